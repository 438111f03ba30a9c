"""The NAIC designations, best first, and the agency ratings that they stand for."""

from adequa.engine.errors import InputError

# "exempt" is the full faith and credit of the United States.
_SCALE = """exempt UST Treasury, 1.A AAA Aaa, 1.B AA+ Aa1, 1.C AA Aa2, 1.D AA- Aa3, 1.E A+ A1, 1.F A A2,
1.G A- A3, 2.A BBB+ Baa1, 2.B BBB Baa2, 2.C BBB- Baa3, 3.A BB+ Ba1, 3.B BB Ba2, 3.C BB- Ba3, 4.A B+ B1,
4.B B B2, 4.C B- B3, 5.A CCC+ Caa1, 5.B CCC Caa2, 5.C CCC- Caa3, 6 CC C D SD RD Ca"""
_NAMES = [grade.split() for grade in _SCALE.split(",")]

DESIGNATIONS = tuple(names[0] for names in _NAMES)
_NOTCHES = {name.upper(): notch for notch, names in enumerate(_NAMES) for name in names}


def notch(rating: str) -> int:
    """The place in DESIGNATIONS of a designation or agency rating: 0 is exempt, 1 is AAA, 20 is class 6."""
    try:
        return _NOTCHES[rating.strip().upper()]
    except KeyError:
        raise InputError(
            f"{rating!r} is no rating. Write a designation such as 1.F, a rating such as Baa2, or exempt."
        ) from None

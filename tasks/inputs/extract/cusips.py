"""Cleans CUSIPs: hyphens, placeholders, and the damage that a spreadsheet does."""

import re

_CHARACTERS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*@#"
_FORM = re.compile(r"[0-9A-Z*@#]{8}[0-9]")
_PLACEHOLDER = re.compile(r"0+|9{9}|X{3,}|N/?A|NONE|NULL|TBD|[-.]*")
SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?E\+([0-9]{1,3})")


def check_digit(first_eight: str) -> str:
    """The modulus 10 "double add double" digit."""
    values = (_CHARACTERS.index(character) * (1 + place % 2) for place, character in enumerate(first_eight))
    return str(-sum(value // 10 + value % 10 for value in values) % 10)


def is_valid(cusip: str) -> bool:
    return bool(_FORM.fullmatch(cusip)) and check_digit(cusip[:8]) == cusip[8]


def bare(text: str) -> str:
    """Without hyphens, spaces, or the wrapping that keeps a spreadsheet from reading it as a number."""
    return re.sub(r"^'|^=\"|\"$|[-\s]|(?<=[0-9]{5})\.0$", "", text.upper())


def is_placeholder(cusip: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(cusip))


def restored(cusip: str) -> str | None:
    """The one valid CUSIP that a spreadsheet could have turned into this number."""
    if re.fullmatch(r"[0-9]{5,8}", cusip):
        return cusip.zfill(9) if is_valid(cusip.zfill(9)) else None
    found = SCIENTIFIC.fullmatch(cusip)
    # Three digits are what a spreadsheet shows after rounding: the rest are lost.
    if not found or len(digits := found[1] + (found[2] or "")) <= 3:
        return None
    candidates = []
    for zeros in range(8 - len(digits)):
        exponent = int(found[3]) - len(digits) + 1 - zeros
        for width in range(len(digits) + zeros, 8) if exponent >= 0 else ():
            candidates.append(f"{(digits + '0' * zeros).zfill(width)}E{str(exponent).zfill(8 - width)}")
    valid = [candidate for candidate in candidates if is_valid(candidate)]
    return valid[0] if len(valid) == 1 else None

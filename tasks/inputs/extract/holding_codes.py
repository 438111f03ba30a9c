"""The codes of holdings files: asset classes, designations, ratings and payment frequencies."""

import re

from adequa.engine.errors import InputError
from adequa.engine.ratings import DESIGNATIONS, notch
from adequa.tasks.inputs.extract.dates import month_number

# The first that matches wins: a mortgage-backed security is no mortgage, and a first mortgage bond is a bond.
_CLASS_WORDS = {
    "structured": r"\b(abs|[rc]?mbs|cmo|c[ldb]o|lbss|remic|tba)s?\b|pass ?(through|thru)"
    r"|(asset|mortgage|loan|equity|lease) ?backed|structured|securiti[sz]ed|collaterali[sz]ed"
    r"|home equity|\bhelocs?\b|(agency|gnma|fnma|fhlmc) (mortgage|mtg|pool)|mortgage (pool|securit|related)"
    r"|\b(auto|student) (loan|lease)|credit card|receivables|manufactured housing",
    "floater": r"\bfloat|\bfrns?\b|\b(bank|term|leveraged|syndicated) loan",
    "cash": r"\bcash\b|money market|short ?term|commercial paper|\b(stif|repo|mmf|cp)\b|repurchase",
    "bond": r"\b(bond|note|bill|debenture|corp|corporate|gov|govt|government|muni|municipal|sovereign|ico|ust"
    r"|tip|strip|cd)s?\b|treasur|agenc|fixed rate|issuer (credit )?obligation|private placement"
    r"|\bdebt\b|certificates? of deposit|high yield|investment grade|credit tenant",
    "mortgage": r"mortgage|\b(cml|rml|mtg)s?\b|\b(whole|commercial|residential|farm|real estate) loan",
    "stock": r"stock|equit|\b(common|preferred|pfd|share|etf|reit|adr)s?\b|mutual fund",
    "real_estate": r"real ?estate|propert",
    "other_invested": r"partnership|joint venture|hedge fund|venture capital|\b(alternative|residual|lp)s?\b",
}
_SCHEDULE_BA = r"\bsch(ed|edule)? ?ba\b|^ba( assets?)?$|other (long ?term )?invested"
# The first that matches wins: a commercial mortgage-backed security is neither a loan nor residential.
_DEAL_WORDS = {
    "clo": r"\bc[ldb]os?\b|collaterali[sz]ed (loan|debt|bond)",
    "cmbs": r"\b(a?cmbs|sasb|conduit|dus)\b|(commercial|multi ?family).*(backed|mbs|securit)",
    "agency_rmbs": r"(?<!non )\b(agency|agcy|gnma|fnma|fhlmc)\b|\b(umbs|tba)\b|pass ?(through|thru)",
    "rmbs": r"\b(r?mbs|cmo|remic|non ?agency|non ?qm|alt a|subprime|heloc)s?\b|home equity|mortgage backed",
    "commercial_loan": r"\bcmls?\b|(commercial|farm|agricultural|multi ?family) (\w+ )*(loan|mortgage)",
    "home_loan": r"\brmls?\b|(home|residential|single family) (\w+ )?(loan|mortgage)",
    "consumer_abs": r"\b(consumer|auto|automobile|card|student|time ?share)s?\b",
    "other_abs": r"\b(abs|aircraft|equipment|container|railcar|franchise)\b|(asset|lease|equity) ?backed"
    r"|whole business",
}
DEAL_TYPES = tuple(_DEAL_WORDS)
_MIDDLE_OF_CLASS = {"1": "1.F", "2": "2.B", "3": "3.B", "4": "4.B", "5": "5.B"}
# The designation whose bond C-1 factor is nearest to that of each commercial mortgage category.
_MORTGAGE_CATEGORIES = dict(zip("1234567", ("1.F", "2.B", "3.A", "3.B", "4.A", "4.C", "4.C"), strict=True))
_UNRATED = re.compile(r"(NR|WR|WD|N/?R|N/?A|ND|NONE|NOT RATED|UNRATED|NULL|Z|0)\W*")
_FREQUENCIES = {
    "0": "0 mat maturity atmaturity atmat zero zerocoupon z",
    "1": "1 a ann annual annually yearly",
    "2": "2 s sa semi semiannual semiannually halfyearly jj fa ms ao mn jd af sm oa nm dj",
    "4": "4 q qtr qtly qtrly quarterly jajo fman mjsd",
    "12": "12 m mon mo mth mthly mtly monthly",
}
_PAYMENTS = {word: count for count, words in _FREQUENCIES.items() for word in words.split()}


def class_in(text: str) -> str | None:
    """The asset class that some words name, if any."""
    words = re.sub(r"[\W_]+", " ", text[:200].casefold())
    if re.fullmatch(r"(us )?corporate (common |preferred )?(stock|equit)\w*", words):
        return "stock"
    if re.search(_SCHEDULE_BA, words):
        return "other_invested"
    return next((name for name, pattern in _CLASS_WORDS.items() if re.search(pattern, words)), None)


def asset_class(text: str) -> str | None:
    """Fixed income covers several classes, so it leaves the choice to the other columns."""
    if re.fullmatch(r"(?i)fixed[ _-](income|maturit\w+)", text):
        return None
    if found := class_in(text):
        return found
    raise KeyError(text)


def deal_type_in(text: str) -> str | None:
    """The deal type that some words name, if any."""
    words = re.sub(r"[\W_]+", " ", text[:200].casefold())
    return next((name for name, pattern in _DEAL_WORDS.items() if re.search(pattern, words)), None)


def deal_type(text: str) -> str:
    if found := deal_type_in(text):
        return found
    raise KeyError(text)


def pledge(text: str) -> str | None:
    """Yes is "100%" and no is "0%". A bare number is left for its column to show whether it is a percent."""
    word = text.casefold().replace(" ", "")
    if word in ("yes", "y", "true", "t", "x", "pledged", "restricted", "encumbered"):
        return "100%"
    if word in ("no", "n", "false", "f", "notpledged", "unpledged", "unrestricted", "unencumbered", "free"):
        return "0%"
    word = word.replace(",", ".")
    if re.fullmatch(r"(\d{1,3}(\.\d*)?|\.\d+)%?", word) and float(word.rstrip("%")) <= 100:
        return word
    raise KeyError(text)


def agency_rating(text: str) -> str | None:
    """The designation for a rating, without its marks of watch and the like. A split takes the lower."""
    word = text.upper().replace("\u2212", "-").replace("\u2013", "-")
    if re.fullmatch(r"[A-C]+[-+1-3]? ?/ ?[A-C]+[-+1-3]?", word):
        return max((str(agency_rating(part.strip())) for part in word.split("/")), key=notch)
    if _UNRATED.fullmatch(word):
        return None
    if word in ("AGY", "GOVT", "TSY", "AGENCY"):
        return "1.A" if word.startswith("AG") else "exempt"
    word = re.sub(r"\s*\(?(HIGH|\(H)\)?", "+", re.sub(r"\s*\(?(LOW|\(L)\)?", "-", word))
    word = re.sub(r"^\(P\)|\s*/?\*[-+]?$|\s*\(?(SF|EXP|U|PI)\)?$|\s+(?=[-+1-3]$)", "", word)
    # Moody's letters without a digit, and a fund's composite such as BBB2.
    word = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CC/C/D": "D"}.get(word, word)
    if found := re.fullmatch(r"(BBB|BB|CCC)([123])", word):
        word = found[1] + {"1": "+", "2": "", "3": "-"}[found[2]]
    try:
        return DESIGNATIONS[notch(word)]
    except InputError:
        raise KeyError(text) from None


def designation(text: str) -> str | None:
    """A designation, or a bare class ("2") or mortgage category ("CM2") for `nearest_designation`."""
    word = re.sub(r"^NAIC[ -]*", "", text.upper())
    if re.fullmatch(r"6([.\s]\D*|\.0|[A-Z*]*)", word):
        return "6"
    if found := re.fullmatch(r"CM[ -]?([1-7])", word):
        return f"CM{found[1]}"
    # Without a dot, 1FE is class 1 with the symbol FE, but 1F is the designation 1.F.
    found = re.fullmatch(r"([1-5])(?:[.,]\s?([A-G])[A-Z*\s.-]*|[ -]?([A-G])(?:[\s*]+[A-Z*]*)?)", word)
    if found and f"{found[1]}.{found[2] or found[3]}" in DESIGNATIONS:
        return f"{found[1]}.{found[2] or found[3]}"
    if found := re.fullmatch(r"([1-5])(\.0|\.?\s*(FE|FM|AM|PL|PLGI|GI|YE|IF|RT|Z|S|\*)*\*?)", word):
        return found[1]
    return agency_rating(text)


def nearest_designation() -> dict[str, str]:
    """The designations that stand in for a class with no letter, and for a mortgage category."""
    return _MIDDLE_OF_CLASS | {f"CM{number}": name for number, name in _MORTGAGE_CATEGORIES.items()}


def payments_a_year(text: str) -> str | None:
    """Takes a count, a word or a When Paid code, which is the initials of the months."""
    word = re.sub(r"\.0+$|[\W_]", "", text.casefold())
    if word in ("", "na", "none", "null", "xxx", "nan"):
        return None
    if word in _PAYMENTS:
        return _PAYMENTS[word]
    if month_number(word):
        return "1"
    # Quarterly codes may begin at any of their months, and some filers add the day: JJ15.
    letters = word.rstrip("0123456789")
    if len(letters) == 4 and any(letters in 2 * code for code in ("jajo", "fman", "mjsd")):
        return "4"
    return _PAYMENTS[letters if len(letters) > 1 else word]

"""What a security's name and maturity date suggest of its deal.

Printed schedules cut names short, mix their case and may lose their spaces. So every pattern here is sought
in the name in capitals, with all but its letters, digits and hyphens taken out.
"""

from datetime import date

import pandas as pd

NAME, DATES = "name", "dates"

# A series, as in 2021-1A, 2019-BN17 or ABC_19-31A. A date such as 2030-06-15 is none.
_YEAR = r"(?:19[89]|20[0-4])\d"
_SERIES = rf"({_YEAR})-(?![01]\d-[0-3]\d|20\d\d(?!-))(?=[A-Z]{{0,4}}\d)"
_LETTERED_SERIES = rf"({_YEAR})-(?=[A-Z])"
_SHORT_SERIES = r"_(\d\d)-\w"
_VEHICLE = r"TRUST|FUNDING|ISSU|RECEIVABLES|SECURITI[SZ]ATION|MORTGAGE|COMMERCIALM|LOAN|LLC|LTD"
_COMPANY = r"LTD|LIMITED|LLC|DAC|BV|LP|INC|CORP"

_CLO = (
    rf"(?<!CY)C(?:LO|DO|BO)S?(?:$|[\d-]|{_COMPANY}|FUND|TRUST|ISSUER|SERIES|CLASS|DESIG|ABS"
    rf"|[IVXL]+(?:$|[\d-]|{_COMPANY}))|COLLATERALI[SZ]ED(?:LOAN|DEBT|BOND)"
)
_CLO_VEHICLE = r"LOAN(?:FUND|MANAGEMENT|ADVISORS)|CREDIT(?:FUNDING|OPPORTUNITIES|PARTNERS)|MIDDLEMARKET|BSL"
_AGENCY = (
    r"^(?:FNMA|FHLMC|GNMA|UMBS|FANNIE|FREDDIE|GINNIE|FEDERALNATIONAL|FEDERALHOMELOANM|GOVERNMENTNATIONAL"
    r"|FED(?:NATL|HOMELN|HMLN)|GOVTNAT|(?:FN|FG|FR|G2|GN)[A-Z0-9]{2}\d{4}|(?:FHR|FNR|GNR|FNA|FHMS)K?\d)"
)
_AGENCY_DEBT = r"UNSECURED|DEBENTURE|NOTE|BOND|BND|STRIP|MTN|BENCHMARK"
_RISK_TRANSFER = rf"STACR|CONNECTICUTAVE|STRUCTUREDAGENCYCREDIT|CAS{_YEAR}-"
_COMMERCIAL_SHELVES = (
    "COMM BANK BANK5 BMARK BMO BBCMS BX BXP CD CGCMT CSAIL DBJPM DBGS GSMS JPMBB JPMCC JPMDB MSBAM MSC UBSCM "
    "WFCM WFRBS FREMF"
)
_COMMERCIAL_FLOATER = rf"{_YEAR}-(?:FL|CRE)\d|CRECLO"
_COMMERCIAL = (
    rf"CMBS|COMMERCIALM(?:$|O|TG)|COMM?L?MO?RT|COMM?L?MTG|MULTI-?FAM|MULTIMBS|FHMS|FNA\d|MAE-?ACES"
    rf"|{_COMMERCIAL_FLOATER}|(?:{'|'.join(_COMMERCIAL_SHELVES.split())})(?:TRUST)?{_YEAR}-"
    rf"|{_YEAR}-(?:BNK?|5C|5YR)\d"
)
_RESIDENTIAL = (
    rf"RMBS|WHOLECMO|HOMEEQ|HELOC|ALTERNATIVELOAN|HOMELOAN|MORTGAGELOAN|RESIDENTIAL(?!SOLAR)|{_RISK_TRANSFER}"
    rf"|{_YEAR}-(?:N?QM|INV|CES|RPL|NPL|HE|AR|RTL|DSC)\d"
)
_CONSUMER = (
    r"AUTO(?:MOBILE|MOTIVE)?(?:REC|LOAN|OWNER|LEAS|TRUST|SEC|CREDIT|FUND|ISSU|ABS)|CREDITCARD|CARD(?:MASTER|ISSU)"
    r"|STUDENT|EDUCATION(?:LOAN|REFI|FUND)|CONSUMER|TIMESHARE|VACATION|PERSONALLOAN|FINANC(?:E|IAL)ISSUANCE"
)
_OTHER = (
    r"AIRCRAFT|AVIATION|AIRFINANC|CONTAINER|RAIL|EQUIPMENT|FLEET|SOLAR|DATACENT|TOWER|FIBER|ROYALT|FRANCHIS"
    r"|MASTER(?:ISSUER|FINANCE|FUNDING)|NETLEASE"
)
_POOL = (
    r"PASS-?THR|REMIC|(?:ASSET|MORTGAGE)-?BACKED|[RC]MBS|(?:AGENCY|WHOLE)CMO|ABSABS"
    r"|(?<!WHIRL|LIVER)POOL[A-Z]{0,2}\d{4}"
)
_AIRLINE = r"AIRLINES|AIRWAYS|EETC|PTT"
_COUPON_OR_DATE = r"\d\d?/\d\d?/\d{2,4}|\d\.\d{1,3}"
_POOL_WORD = r"(?i)(?:\b|_)(?:C[LD]O|MBS|ABS|CMO|POOL(?! CORP))(?:\b|_)"
_INDEX = r"(?:SOFR|LIBOR|EURIBOR)\d"
_FLOATER = rf"FLOAT|FLTG|FRN(?:$|\d)|{_RISK_TRANSFER}|{_COMMERCIAL_FLOATER}|{_INDEX}"
# Banks' notes are fixed until their first call date, and are named for the index that would follow it.
_FIXED_FIRST = rf"(?:FIXED|FIX|FXD|TO)(?:RATE)?-?(?:FLOAT|FLT|FRN)|VAR(?:IABLE)?(?:RATE|RT)?\d*{_INDEX}"
# The agencies give the floating classes of a series names that start with F.
_AGENCY_FLOATER = rf"(?:{_YEAR}-\d+|FHR\d{{4}})(?:CLASS|CL)?F[A-Z]?$"
_LOAN = (
    r"TERMLOAN|REVOLVER|DELAYEDDRAW|DDTL|(?:1ST|2ND|FIRST|SECOND)LIEN(?:TL|TERM)"
    rf"|(?:{_COMPANY})TL[A-C]?\d*$"
)
# A CLO's legal maturity is its last quarterly payment date, some 12 or 13 years from its issue.
_CLO_MONTHS, _CLO_DAYS, _CLO_YEARS = (1, 4, 7, 10), (15, 30), (4, 15)
_RESIDENTIAL_DAY, _COMMERCIAL_DAYS = 25, (5, 19)


class Names:
    """The descriptions and maturities of one file's holdings."""

    def __init__(self, frame: pd.DataFrame, today: date) -> None:
        self._written = frame["description"].fillna("").str.slice(0, 200)
        self._bare = self._written.str.upper().str.replace(r"[^A-Z0-9-]", "", regex=True)
        self._maturity, self._today = frame["maturity_date"].dt, today
        self.years = self._maturity.year - today.year + (self._maturity.month - today.month) / 12

    def _has(self, pattern: str) -> "pd.Series[bool]":
        return self._bare.str.contains(pattern)

    def _year(self, pattern: str) -> "pd.Series[float]":
        years = self._bare.str.extract(pattern, expand=False).astype("float64")
        return years.where(years <= self._today.year + 1)

    def vintage(self) -> "pd.Series[float]":
        """The year in the name of the deal's series."""
        short = self._written.str.extract(_SHORT_SERIES, expand=False).astype("float64")
        short = (2000 + short).where(2000 + short <= self._today.year + 1)
        return self._year(_SERIES).fillna(self._year(_LETTERED_SERIES)).fillna(short)

    def clo(self) -> "pd.Series[bool]":
        camel_case = self._written.str.contains(r"(?:\b|_|[a-z\d])(?:Clo(?:[A-Z\d_]|\b)|CLO[A-Z][a-z])")
        return self._has(_CLO) | camel_case | self._written.str.contains(r"(?i)(?:\b|_)CLO(?:\b|_)")

    def floater(self) -> "pd.Series[bool]":
        worded = self._has(_FLOATER) | self._written.str.contains(r"(?i)\b(?:FRN|FLT)\b")
        return (worded & ~self._has(_FIXED_FIRST)) | (self._has(_AGENCY) & self._has(_AGENCY_FLOATER))

    def european(self) -> "pd.Series[bool]":
        """Such companies issue Europe's CLOs and mortgage deals, which nearly all float."""
        return self._has(r"(?:\d|EURO|CLO|[IVX]{2})(?:DAC|BV|PLC)")

    def loan(self) -> "pd.Series[bool]":
        return self._has(_LOAN) | self._written.str.contains(r"\bTL ?[A-C]?\b")

    def structured(self) -> "pd.Series[bool]":
        """An agency's pools mature on its payment days. Its debentures are named as such, or seldom do."""
        pooled = self._has(_AGENCY) & ~self._has(_AGENCY_DEBT) & self._maturity.day.isin([1, 15, 16, 20, 25])
        numbered = self._written.str.replace(_COUPON_OR_DATE, "/", regex=True).str.contains(r"\d{4}")
        pooled &= numbered | self._has(r"^(?:GNMA|GINNIE|GOV)") | self._maturity.day.isin([1, 20, 25])
        lettered = self.vintage().notna() & self._has(_VEHICLE) & ~self._has(r"HOUSING|AUTH|REVENUE|NTS|BDS")
        worded = self._has(_POOL) | self._written.str.contains(_POOL_WORD) | self.clo()
        return pd.Series(pooled | lettered | worded | self._year(_SERIES).notna(), dtype=bool)

    def deal_types(self) -> pd.DataFrame:
        """`deal_type` and its `basis`, supposing that each is a structured security. The first rule wins."""
        day, commercial = self._maturity.day, self._has(_COMMERCIAL)
        quarterly = self._maturity.month.isin(_CLO_MONTHS) & day.between(*_CLO_DAYS)
        within = self.years.between(*_CLO_YEARS)
        # Home loans of before the crisis have as long to run as a new CLO.
        recent = ~(self.vintage() < self._today.year - _CLO_YEARS[1])
        mortgages = self._has(r"MORTGAGE|MTG")
        trust = self._has(rf"TRUST{_YEAR}-") & ~self._has(r"ABS|RECEIVABLES|FINANC|FUNDING")
        rules = (
            ("cmbs", NAME, commercial),
            ("clo", NAME, self.clo()),
            ("agency_rmbs", NAME, self._has(_AGENCY) & ~self._has(_RISK_TRANSFER)),
            ("consumer_abs", NAME, self._has(_CONSUMER)),
            ("other_abs", NAME, self._has(_OTHER) & ~mortgages),
            ("rmbs", NAME, self._has(_RESIDENTIAL) | (mortgages & (day > _COMMERCIAL_DAYS[1]))),
            ("cmbs", NAME, mortgages & day.between(*_COMMERCIAL_DAYS)),
            ("clo", NAME, self._has(_CLO_VEHICLE) & within),
            ("clo", DATES, quarterly & within & recent & ~self._has(_AIRLINE)),
            ("clo", DATES, self.european() & within),
            ("rmbs", DATES, (day == _RESIDENTIAL_DAY) & self.vintage().notna() & ~self._has(r"LLC|LTD|ABS")),
            ("cmbs", DATES, day.between(*_COMMERCIAL_DAYS) & (self.years > _CLO_YEARS[1] / 2) & trust),
        )
        found = pd.DataFrame(index=self._bare.index, columns=["deal_type", "basis"], dtype="str")
        for name, basis, rows in reversed(rules):
            found.loc[rows] = name, basis
        return found

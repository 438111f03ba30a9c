"""Reads holdings: Schedule D, custodians' and funds' lists, mortgage tapes and stock lists."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.engine.ratings import DESIGNATIONS
from adequa.tasks.inputs.extract import cusips
from adequa.tasks.inputs.extract.columns import Matcher, squeezed
from adequa.tasks.inputs.extract.deal_names import NAME, Names
from adequa.tasks.inputs.extract.extract import Extract, join_extracts, standard_frame
from adequa.tasks.inputs.extract.grid import Source, as_source
from adequa.tasks.inputs.extract.holding_amounts import Amounts, with_both_faces
from adequa.tasks.inputs.extract.holding_codes import class_in, nearest_designation
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.holding_deals import pledged_shares, with_loan_rate_as_coupon
from adequa.tasks.inputs.extract.holding_terms import (
    FIXED_RATE,
    FLOATS,
    floating,
    reclassified,
    stated_floating,
)
from adequa.tasks.inputs.extract.inference import BASES, Inference
from adequa.tasks.inputs.extract.last_year import RUN_OFF, class_run_off, require_an_earlier_year
from adequa.tasks.inputs.extract.make_whole import with_make_whole_calls
from adequa.tasks.inputs.extract.schedule_d import categories
from adequa.tasks.inputs.extract.table import RawTable, as_series, read_table
from adequa.tasks.inputs.extract.typed import TypedTable, missing_column, type_table
from adequa.tasks.inputs.extract.unread_headings import HOLDING_WORDS, unread_headings
from adequa.tasks.inputs.findings import Severity, combine, findings, stop_on_errors
from adequa.tasks.study.sources import HoldingsSection, TableSource

_LONGEST_TERM_MONTHS = 2400
_AGENCIES = ["sp_rating", "moodys_rating", "fitch_rating"]
_TREASURY_CUSIP = r"912[78]\w{5}|US912[78]\w{6}"
_AMERICAN_ISIN = r"^(?:US|CA)([0-9A-Z]{9})\d$"
_GINNIE_MAE = r"(?i)^(?:GNMA|Ginnie Mae|Government National Mortgage)"
_MORTGAGE_HEADINGS = re.compile(
    r"^loan(number|id|no)?$|^mortgage|ltv|loantovalue|dscr|recordedinvestment|^cm"
)
_POLICY_HEADINGS = ("sex", "gender", "dob", "issueage", "policyid", "policynumber", "accountvalue")
_STOCK_HEADINGS = re.compile(r"shares|ticker|symbol|beta|dividend")


def read_holdings(source: Source, as_of: date | None = None) -> Extract:
    """Read every holdings file of a study, or one file, into the standard columns."""
    if not isinstance(source, HoldingsSection):
        return _read_one(as_source(source), as_of)
    if source.last_year is None:
        return join_extracts([_read_one(each, as_of) for each in source.sources])
    earlier = _read_last_year(source.last_year, as_of)
    whole = join_extracts([_read_one(each, as_of, earlier.frame) for each in source.sources])
    name, known = next(iter(earlier.headings)), earlier.frame["identifier"].dropna()
    matched = whole.frame["identifier"].isin(known)
    if not matched.any():
        raise InputError(
            f"holdings.last_year: no identifier in {name} is among this year's holdings. "
            "Map its CUSIPs with columns.identifier, or remove the table."
        )
    message = f"{matched.sum():,} of the {len(matched):,} holdings are in last year's file."
    note = findings(
        "holdings", "note", "last_year", message, file=name, amount=whole.frame["book_value"][matched].sum()
    )
    frame = whole.frame.drop(columns=RUN_OFF, errors="ignore")
    frame.insert(list(frame).index("beta"), RUN_OFF, class_run_off(frame, earlier.frame))
    return replace(
        whole, frame=frame, findings=combine([whole.findings, note]), origins=whole.origins + earlier.origins
    )


def _read_last_year(source: TableSource, as_of: date | None) -> Extract:
    """Its errors stop the run, since a misread coupon or par would be false evidence."""
    if as_of is None:
        raise InputError("holdings.last_year needs the valuation date. Give it, as with --as-of.")
    earlier = _read_one(source, (pd.Timestamp(as_of) - pd.DateOffset(years=1)).date())
    stop_on_errors(earlier.findings)
    require_an_earlier_year(earlier.frame, next(iter(earlier.headings)), as_of)
    return earlier


def _read_one(source: TableSource, as_of: date | None, earlier: pd.DataFrame | None = None) -> Extract:
    raw = read_table(source, Matcher(HOLDING_COLUMNS, source.columns).recognise, as_of)
    adapted = with_loan_rate_as_coupon(raw, with_both_faces(raw, source))
    table = type_table(raw, HOLDING_COLUMNS, adapted, "holdings", as_of)
    valued = table.given & {"fair_value", "quantity"} and table.given & {
        "identifier",
        "description",
        "issuer",
    }
    if not valued and not table.given & {"book_value", "par_value", "outstanding_par"}:
        book_value = next(column for column in HOLDING_COLUMNS if column.name == "book_value")
        raise InputError(missing_column(table.name, book_value, [*table.others, *table.headings.values()]))
    if len(of_policies := [name for name in table.others if squeezed(name) in _POLICY_HEADINGS]) > 1:
        raise InputError(f"{table.name} looks like policies, not holdings: it has {', '.join(of_policies)}.")
    if table.frame.empty:
        raise InputError(f"{table.name} has headings but no holdings. Check the export.")
    holdings = _Holdings(table)
    category = categories(table, as_of)
    holdings.clean_identifiers()
    words = _class_words(raw, table, source)
    holdings.classify(category["asset_class"], as_of or date.today())
    holdings.hold_classes_against_terms(words, as_of)
    holdings.find_floaters(words)
    holdings.fill_amounts(source)
    holdings.fill_terms(as_of)
    holdings.infer(
        Inference(table, holdings.frame, holdings.inferred, as_of or date.today(), earlier),
        source,
        words,
        category,
    )
    holdings.designate(category["exempt"])
    holdings.check_currency()
    holdings.frame["coupon_frequency"] = holdings.frame["coupon_frequency"].astype("float64")
    holdings.frame["pledged"] = pledged_shares(holdings.frame["pledged"])
    holdings.frame = with_make_whole_calls(holdings.frame, as_of)
    frame = standard_frame(table, holdings.frame, HOLDING_COLUMNS)
    frame = frame.rename(columns={name: f"{name} (text)" for name in BASES})
    for name in (FLOATS, *BASES):
        if holdings.inferred[name].notna().any():
            frame = frame.drop(columns=name, errors="ignore")
            frame.insert(list(frame).index("beta"), name, holdings.inferred[name])
    nothing = frame.iloc[:0].assign(reason=pd.Series(dtype="str"))
    found = combine([table.findings, unread_headings(table, source, HOLDING_WORDS), *holdings.found])
    return Extract(frame, found, table.control_totals, nothing, {table.name: table.headings}, [table.origin])


def _class_words(raw: RawTable, table: TypedTable, source: TableSource) -> "pd.Series[str]":
    """The file's words for each holding's class. They are blank where the study gives the class."""
    frame = table.frame
    words = frame["security_type"].where(frame["asset_class"].isna())
    if "asset_class" in table.headings:
        cells = as_series(raw.columns[raw.headings.index(table.headings["asset_class"])].text)
        written = frame["line"].map(dict(zip(raw.lines, cells, strict=True))).astype("str")
        words = written.where(frame["asset_class"].notna(), words)
    translated = [word.casefold() for word in source.codes.get("asset_class", {})]
    return words.mask(words.str.casefold().isin(translated))


def _classes_in(words: "pd.Series[str]") -> "pd.Series[str]":
    return words.map({text: class_in(text) for text in words.dropna().unique()}).astype("str")


class _Holdings:
    """Works the standard columns out from whatever the file gives, and says how."""

    def __init__(self, table: TypedTable) -> None:
        self.table, self.frame = table, table.frame.copy(deep=False)
        self.found: list[pd.DataFrame] = []
        self.inferred = pd.DataFrame(index=self.frame.index, columns=[FLOATS, *BASES], dtype="str")
        self._on_loan_line = self._stated_floating = pd.Series(False, self.frame.index)

    def _amounts(self) -> "pd.Series[float]":
        return self.frame["book_value"].fillna(self.frame["fair_value"]).fillna(self.frame["par_value"])

    def _summarise(
        self, severity: Severity, rule: str, rows: "pd.Series[bool]", what: str, fix: str | None = None
    ) -> None:
        if rows.any():
            message = f"{rows.sum():,} of the holdings {what}."
            self.found.append(
                self.table.report(severity, rule, message, fix, amount=self._amounts()[rows].sum())
            )

    def _list(self, rule: str, column: str, rows: "pd.Series[bool]", message: str, fix: str) -> None:
        cells = {"value": self.table.frame[column], "amount": self._amounts()}
        self.found.append(self.table.report("warning", rule, message, fix, column=column, rows=rows, **cells))

    def clean_identifiers(self) -> None:
        written = self.frame["identifier"]
        bare = written.map(cusips.bare, na_action="ignore").astype("str")
        placeholder = bare.map(cusips.is_placeholder, na_action="ignore").eq(True)
        self._summarise("note", "placeholder_identifier", placeholder, "have a placeholder for an identifier")
        bare = bare.mask(placeholder)
        valid = bare.map(cusips.is_valid, na_action="ignore").eq(True)
        within = bare.str.extract(_AMERICAN_ISIN, expand=False)
        self.frame["issuer"] = self.frame["issuer"].fillna(
            within.str.slice(0, 6).where(within.map(cusips.is_valid, na_action="ignore").eq(True))
        )
        named = "cusip" in self.table.headings.get("identifier", "").casefold()
        if not named and valid.sum() <= bare.count() / 2:
            self.frame["identifier"] = written.mask(placeholder)
            return
        restored = bare.mask(valid).map(cusips.restored, na_action="ignore").astype("str")
        fix = "Format the column as text before saving."
        message = "A spreadsheet turned the CUSIP into a number. It is restored by its check digit."
        self._list("cusip_restored", "identifier", restored.notna(), message, fix)
        lost = bare.str.fullmatch(cusips.SCIENTIFIC.pattern) & restored.isna()
        message = "A spreadsheet turned the CUSIP into a number and lost digits. It is read as blank."
        self._list("cusip_lost", "identifier", lost, message, fix)
        wrong = bare.notna() & ~valid & restored.isna() & ~lost
        wrong &= named | (bare.str.len() == 9)
        self._list("cusip_check_digit", "identifier", wrong, "The CUSIP fails its check digit.", "Check it.")
        cleaned = restored.fillna(bare.where(valid | wrong)).fillna(written)
        self.frame["identifier"] = cleaned.mask(placeholder | lost)
        self.frame["issuer"] = self.frame["issuer"].fillna(
            cleaned.str.slice(0, 6).where(valid | restored.notna())
        )

    def classify(self, by_subtotal: "pd.Series[str]", today: date) -> None:
        frame = self.frame
        known = frame["asset_class"].fillna(_classes_in(frame["security_type"]))
        what = "take their asset class from a subtotal or a title"
        self._summarise("note", "asset_class_from_layout", known.isna() & by_subtotal.notna(), what)
        self._on_loan_line = known.isna() & (by_subtotal == "floater")
        known = known.fillna(by_subtotal)
        of_deal = frame["deal_type"].mask(frame["deal_type"].notna(), "structured")
        known = known.fillna(
            of_deal.mask(frame["deal_type"].isin(["home_loan", "commercial_loan"]), "mortgage")
        )
        self.inferred["class_basis"] = self.inferred["class_basis"].mask(known.isna(), NAME)
        fix = "To say otherwise, give an asset_class column, or constants.asset_class."
        usual = self._class_of_file()
        if usual == "bond":
            modelled = frame["svo_symbol"].str.upper().eq("FM") | _classes_in(frame["industry"]).eq(
                "structured"
            )
            named = known.isna() & (modelled | Names(frame, today).structured())
            what = "have no asset class, and are read as structured by their name, sector or SVO symbol"
            self._summarise("warning", "asset_class_assumed", named, what, fix)
            known = known.mask(named, "structured")
        what = f"have no asset class, and are read as {usual}"
        self._summarise("warning", "asset_class_assumed", known.isna(), what, fix)
        frame["asset_class"] = known.fillna(usual)

    def hold_classes_against_terms(self, words: "pd.Series[str]", as_of: date | None) -> None:
        self.frame["asset_class"], found = reclassified(self.table, self.frame, words, as_of)
        self.found += found

    def find_floaters(self, words: "pd.Series[str]") -> None:
        frame = self.frame
        floats, unknown = floating(self.table, frame, words)
        self.found.append(unknown)
        self._stated_floating = stated_floating(frame, floats, self._on_loan_line)
        frame["asset_class"] = frame["asset_class"].mask(floats & (frame["asset_class"] == "bond"), "floater")
        # Tapes write a margin of zero on fixed-rate loans.
        fixed = frame["coupon_type"].str.contains(FIXED_RATE) | (
            frame["floating_margin"].eq(0) & (frame["asset_class"] != "floater") & ~floats
        )
        fixed &= frame["floating_margin"].notna()
        self._summarise(
            "note", "fixed_rate", fixed, "have a margin of zero or a fixed rate, and do not float"
        )
        frame["floating_margin"] = frame["floating_margin"].mask(fixed)
        pools = frame["asset_class"].isin(["structured", "mortgage"])
        unpriced = floats & pools & frame["floating_margin"].isna()
        self.inferred[FLOATS] = self.inferred[FLOATS].mask(unpriced, "yes")
        what = "are pools or loans that float, at their coupon less the bill rate"
        self._summarise("note", "floating_rate", unpriced, what)

    def infer(
        self, inference: Inference, source: TableSource, words: "pd.Series[str]", layout: pd.DataFrame
    ) -> None:
        inference.classes_of_last_year()
        inference.deal_types(words, layout["deal_type"], source.constants.get("deal_type") != "")
        inference.floaters(self._stated_floating, self._on_loan_line)
        inference.paydowns()
        self.found += inference.found

    def _class_of_file(self) -> str:
        headings = [squeezed(name) for name in (*self.table.headings.values(), *self.table.others)]
        if any(map(_MORTGAGE_HEADINGS.search, headings)):
            return "mortgage"
        debt = self.table.given & {"maturity_date", "par_value"}
        return "stock" if not debt and any(map(_STOCK_HEADINGS.search, headings)) else "bond"

    def fill_amounts(self, source: TableSource) -> None:
        frame, given = self.frame, self.table.given
        by_share = frame["asset_class"].isin(["stock", "real_estate", "other_invested"])
        if "par_value" not in given:
            counted = frame["quantity"].notna() & ~by_share
            self._summarise("note", "par_from_quantity", counted, "take their par from the quantity")
            frame["par_value"] = frame["quantity"].where(counted)
        elif "share" in self.table.headings.get("par_value", "").casefold():
            frame["quantity"] = frame["quantity"].fillna(frame["par_value"])
            frame["par_value"] = frame["par_value"].mask(by_share)
        amounts = Amounts(self.table, source, frame)
        amounts.take_current_par()
        amounts.check_sizes()
        if "fair_value" in given:
            amounts.separate_accrued_interest()
        else:
            debt = frame["par_value"] * frame["price"] / amounts.price_unit
            frame["fair_value"] = debt.mask(by_share, frame["quantity"] * frame["price"])
            self._summarise(
                "note",
                "value_from_price",
                frame["fair_value"].notna(),
                "take their fair value from the price",
            )
        self.found += amounts.found
        if "book_value" not in given:
            self._fill_book_values()

    def fill_terms(self, as_of: date | None) -> None:
        frame = self.frame
        frame["amortisation_years"] = frame["amortisation_years"].fillna(frame["amortisation_months"] / 12)
        months = frame["months_to_maturity"].fillna((12 * frame["years_to_maturity"]).round())
        termed = frame["maturity_date"].isna() & months.between(0, _LONGEST_TERM_MONTHS)
        if as_of and termed.any():
            ends = {
                term: pd.Timestamp(as_of) + pd.DateOffset(months=int(term))
                for term in months[termed].unique()
            }
            frame["maturity_date"] = frame["maturity_date"].mask(termed, months.map(ends))
            self._summarise(
                "note", "derived_column", termed, "take their maturity date from their remaining term"
            )
        unread = [name for name in self.table.others if "amort" in name.casefold()]
        loans = (frame["asset_class"] == "mortgage") & frame["amortisation_years"].isna()
        if unread and not self.table.given & {"amortisation_years", "amortisation_months"}:
            fix = f"If {unread[0]!r} is the term left, map it as amortisation_years or amortisation_months."
            self._summarise("warning", "interest_only", loans, "are read as interest only", fix)

    def _fill_book_values(self) -> None:
        """Loans are carried at their balance and stock at market. A bond's book value is not guessed."""
        frame = self.frame
        loans = frame["par_value"].where(frame["asset_class"] == "mortgage")
        frame["book_value"] = loans.fillna(
            frame["fair_value"].where(frame["asset_class"].isin(["stock", "cash", "other_invested"]))
        )
        what = "have no book value, and are carried at the loan balance or, for stock and cash, at fair value"
        self._summarise("warning", "book_value_assumed", frame["book_value"].notna(), what)
        if frame["book_value"].isna().any():
            book_value = next(column for column in HOLDING_COLUMNS if column.name == "book_value")
            message = missing_column("The file", book_value, self.table.others)
            self.found.append(self.table.report("warning", "missing_column", message))

    def designate(self, exempt_line: "pd.Series[bool]") -> None:
        frame = self.frame
        lettered = frame["designation"] + "." + frame["designation_modifier"].str.upper()
        stated = lettered.where(lettered.isin(DESIGNATIONS), frame["designation"])
        rated = self._by_agencies().fillna(frame["rating"])
        # A rating gives the letter that a bare class lacks, if the two agree on the class.
        refined = stated.isin(list("12345")) & (rated.str.slice(0, 1) == stated)
        from_rating = (stated.isna() & rated.notna()) | refined
        self._summarise("note", "designation_from_rating", from_rating, "take their designation from ratings")
        found = stated.mask(from_rating, rated)
        treasury = frame["identifier"].str.fullmatch(_TREASURY_CUSIP)
        ginnie_mae = frame["description"].str.contains(_GINNIE_MAE)
        exempt = (exempt_line | treasury | ginnie_mae) & (found.isna() | found.isin(["1", "1.A", "1.B"]))
        what = "are exempt, as obligations of the United States by their CUSIP, name or subtotal"
        self._summarise("note", "exempt", exempt, what)
        found = found.mask(exempt, "exempt")
        for code, nearest in nearest_designation().items():
            what = f"have the class or category {code}, which is read as {nearest}"
            fix = "To choose another, translate it under codes.designation."
            self._summarise("warning", "designation_assumed", found == code, what, fix)
        frame["designation"] = found.replace(nearest_designation())

    def _by_agencies(self) -> "pd.Series[str]":
        """The NAIC's filing-exempt rule: the only rating, the lower of two, or the second lowest of three."""
        places = {name: float(place) for place, name in enumerate(DESIGNATIONS)}
        notches = np.sort(np.column_stack([self.frame[name].map(places).astype(float) for name in _AGENCIES]))
        chosen = pd.Series(np.where(np.isnan(notches[:, 1]), notches[:, 0], notches[:, 1]))
        return chosen.map({place: name for name, place in places.items()}).astype("str")

    def check_currency(self) -> None:
        currencies = self.frame["currency"].str.upper().replace("-", None)
        if currencies.nunique() > 1:
            home = "USD" if currencies.eq("USD").any() else currencies.mode()[0]
            foreign = currencies.notna() & (currencies != home)
            message = f"The holding is in another currency than {home}. Its amounts are read as they stand."
            self._list(
                "other_currency", "currency", foreign, message, "Check that they are in the study's currency."
            )

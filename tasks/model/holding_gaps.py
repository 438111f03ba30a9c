"""The rules that meet gaps and oddities in holdings, and the means of applying one and noting its use."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats
from adequa.tasks.model.rules import RulesApplied, numbers

_CREDIBLE_YIELD = "its effective rate or, if that is missing or above 15%, its rating's yield."
_AT_BOOK = f"Par is taken as book value, and the coupon as {_CREDIBLE_YIELD}"
_FOR_UNKNOWN_TERM = "Runs for {} years, by assets.unknown_term."

_TREATMENTS = {
    "no_book_value": "Carried at nothing.",
    "no_fair_value": "Fair value is taken as book value.",
    "no_value": "With no book or fair value, it pays nothing.",
    "negative_value": "Settled in cash, at book value.",
    "other_invested_as_bond": "A Schedule BA holding with a coupon and a maturity is projected as a bond.",
    "other_invested_as_equity": "A Schedule BA holding earns the return of assets.other_invested.",
    "pledged": "The share of it that is pledged cannot be sold.",
    "pledged_cash": "Pledged cash is invested like any other, and what it buys can be sold.",
    "cash_at_book": "Cash is worth its book value.",
    "equity_at_market": "Written up or down to its fair value in the first step.",
    "no_rating": "Rated {}, by {}.",
    "certain_default": "Its rating's default rate is 100%, so it defaults at once. See defaults.costs.",
    "just_matured": "Repaid on the next day.",
    "past_maturity": _FOR_UNKNOWN_TERM,
    "no_maturity": _FOR_UNKNOWN_TERM,
    "far_maturity": "Repaid after {} years.",
    "no_par": _AT_BOOK,
    "book_far_above_par": _AT_BOOK,
    "no_usable_coupon": f"The coupon is taken as {_CREDIBLE_YIELD}",
    "impaired": f"Its discount is not all earned back. Par is cut, so that it yields about {_CREDIBLE_YIELD}",
    "life_from_price": "Its price is too low for its assumed life, so it is given a longer one.",
    "price_implies_default": "Its price implies default. It pays only what that price supports, and the rest "
    "of its book value is lost in the first step.",
    "price_above_terms": "Its price is far above what its terms promise. It is valued at Treasury yields.",
    "yield_differs": "Its terms give a book yield over a point from its effective rate. The terms are used.",
    "no_amortisation": "An amortisation period of 0 is read as interest only.",
    "no_margin": "The margin is today's coupon less the bill rate.",
    "floats_by_name": "Named as a CLO in a file with no margins, it floats at its coupon less the bill rate.",
    "guessed_floating": "Guessed to float, at its coupon less the bill rate. See floating_basis in holdings.",
    "too_low_to_float": "It looks like a floater but for its low coupon, so it is fixed.",
    "taken_as_fixed": "Its file gives no floating margins, so its coupon is fixed.",
    "no_coupon_dates": "Pays twice a year, counting back from maturity.",
    "no_call_price": "Callable at par.",
    "no_call_date": "With no call date in the file, it cannot be called.",
    "make_whole": "Its call is make-whole, which costs the holder nothing, so it is never called.",
    "make_whole_until_call": "Make-whole, and not called, until its call date. Then callable at its price.",
    "call_date_is_notice": "Priced above all that its call within weeks would pay, it is callable at once.",
    "book_above_call_price": "Callable at once below its book value, it is written down to the call price.",
    "no_sinking_date": "Sinks from its next coupon date.",
    "sinking_not_modelled": "Paid whole at maturity, with its interest.",
    "call_not_modelled": "A pool or floater repays by its own rules, not by call or sinking terms.",
    "paid_monthly": "A pool or floater pays interest monthly, whatever its payment dates.",
    "structured_as_pool": "Projected as a pool that amortises and prepays, not from its deal's waterfall.",
    "no_average_life": "An average life of {:g} years, by assets.structured.average_life.",
    "average_life_not_reached": "Its legal maturity and the base prepayment rate make its life shorter.",
    "column_not_used": "Its {} has no part in the projection of {}.",
}


class Gaps:
    """Holdings that are being completed. Indexing gives a column as floats."""

    def __init__(self, holdings: pd.DataFrame, rules: RulesApplied):
        self.frame, self._rules = holdings.reset_index(drop=True), rules
        self.book = numbers(holdings, "book_value", 0.0)

    def note(self, rule: str, chosen: Flags, *details: object) -> None:
        self.note_as(rule, _TREATMENTS[rule].format(*details), chosen)

    def note_as(self, rule: str, treatment: str, chosen: Flags) -> None:
        self._rules.note("holdings", rule, treatment, self.frame, chosen, self.book)

    def fill(self, rule: str, chosen: Flags, column: str, values: object, *details: object) -> None:
        self.note(rule, chosen, *details)
        self.put(chosen, column, values)

    def put(self, chosen: Flags, column: str, values: object) -> None:
        if chosen.any():
            given = pd.DataFrame({column: values}, index=self.frame.index)
            self.frame[column] = self.frame[column].mask(chosen, given[column])

    def blank(self, column: str) -> Flags:
        return np.asarray(self.frame[column].isna())

    def of_class(self, *classes: str) -> Flags:
        return np.asarray(self.frame["asset_class"].isin(classes))

    def __getitem__(self, column: str) -> Floats:
        return numbers(self.frame, column)

"""What an actuary should know of a model before relying on it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from adequa.tasks.model.company import Model
from adequa.tasks.output.words import listed
from adequa.tasks.projection.new_york_rules import NOT_APPLIED
from adequa.tasks.projection.structured_warnings import structured_doubts

# A computed balance further than this from the extract's draws a warning.
_TOLERANCE = 0.05
_LEAST_TAX_SHARE = 0.85


class Doubt(NamedTuple):
    """One warning."""

    source: str
    rule: str
    message: str
    fix: str
    amount: float


def model_warnings(
    model: Model, values: pd.DataFrame, starting: pd.DataFrame, new_york: pd.DataFrame, others: list[Doubt]
) -> pd.DataFrame:
    found = [
        *_starting_assets(model, starting),
        *_holdings(values, model.study.allocation.method == "duration"),
        *(Doubt("holdings", *doubt) for doubt in structured_doubts(model)),
        *_tax_reserves(model.liabilities.summary),
        *_plans(model.liabilities.summary, model.study.projection.tie_reserves),
    ]
    if _has_idle_default_scenarios(model):
        message = "The scenarios of default rates are not run."
        fix = "Set scenarios.default_trials, or defaults.scenario."
        found.append(Doubt("holdings", "default_scenarios_unused", message, fix, values["book_value"].sum()))
    return warning_table([*found, *_study(model, new_york), *others])


def warning_table(found: list[Doubt]) -> pd.DataFrame:
    return pd.DataFrame(found, columns=list(Doubt._fields)).assign(severity="warning")


def _study(model: Model, new_york: pd.DataFrame) -> Iterator[Doubt]:
    study, reserve = model.study, model.liabilities.summary["held_reserve"].sum()
    for segment in model.company.segments:
        stated = study.segments[segment.name].line
        others = [plan for plan in segment.plans if study.plans[plan.name].facts.line not in (None, stated)]
        if stated and others:
            message = (
                f"Segment {segment.name} is tested as {stated} business, but holds "
                f"{listed([plan.name for plan in others])}."
            )
            fix = "Check that the annual statement reports those plans in that line."
            yield Doubt("study", "line_differs", message, fix, sum(plan.opening_reserve for plan in others))
    guaranteed = [
        plan
        for segment in model.company.segments
        for plan in segment.plans
        if getattr(study.plans[plan.name], "secondary_guarantee", None)
    ]
    if guaranteed and study.projection.ending == "surrender":
        message = (
            f"The policies of {listed(sorted({plan.name for plan in guaranteed}))} surrender at the horizon "
            "and give up their secondary guarantees, so those reserves become surplus."
        )
        fix = 'Owners would keep a guarantee that has value. Use projection.ending = "value".'
        amount = sum(plan.opening_reserve for plan in guaranteed)
        yield Doubt("study", "guarantees_surrendered", message, fix, amount)
    rules = model.rules.summary()
    if study.projection.new_business and len(late := rules[rules["rule"] == "future_issue"]):
        message = "New business that is issued at or after the horizon is left out, also from the run-off."
        yield Doubt("policies", "issued_after_horizon", message, "Lengthen it.", late["amount"].sum())
    for name, sensitivity in study.sensitivities.items():
        if (
            study.projection.profits != "released"
            and sensitivity.changes()
            and study.on_basis(name).projection.profits == "released"
        ):
            message = (
                f"Sensitivity {name} releases profits but also makes losses good, which can improve a result."
            )
            fix = 'To test the dependence on retained profits, set projection.profits = "paid_out".'
            yield Doubt("study", "losses_made_good", message, fix, reserve)
    for rule in new_york[(new_york["status"] == NOT_APPLIED) & study.in_new_york].to_dict("records"):
        message = f"New York's rule is not applied: {rule['requirement']}"
        yield Doubt("study", f"new_york_{rule['rule']}", message, rule["detail"], reserve)


def _starting_assets(model: Model, starting: pd.DataFrame) -> Iterator[Doubt]:
    rounding = 0.01 + 1e-9 * starting["reserve"].abs()
    for row in starting[starting["surplus"] < -rounding].to_dict("records"):
        message = (
            f"Segment {row['segment']} starts with {-row['surplus']:,.0f} below its reserves, IMR and AVR."
        )
        fix = 'The additional reserve includes this gap. Add holdings, or use starting_assets = "pro_rata".'
        yield Doubt("holdings", "assets_below_reserves", message, fix, -row["surplus"])
    for row in starting[starting["surplus"] > rounding].to_dict("records"):
        message = (
            f"Segment {row['segment']} starts with {row['surplus']:,.0f} above its reserves, IMR and AVR."
        )
        fix = 'A test of reserves may not count surplus. Use starting_assets = "pro_rata".'
        if row["basis"] == "pro_rata":
            fix = "No slice is small enough. Check its reserves, policy loans and outside assets."
        yield Doubt("holdings", "assets_exceed_reserves", message, fix, row["surplus"])
    for name, reserve in zip(starting["segment"], starting["reserve"], strict=True):
        section = model.study.segments[name]
        never_sells = section.shortfall == "borrow" and section.borrowing.limit is None
        if never_sells and (section.sale_order != "pro_rata" or section.sell_first):
            message = f"Segment {name} borrows every shortfall, so its order of sales meets none."
            fix = "Set borrowing.limit, or remove sale_order and sell_first."
            yield Doubt("holdings", "sale_order_unused", message, fix, reserve)
    if model.study.holdings is None and (assets := starting["book_assets"].sum()) > 0:
        message = "The study has no holdings, so the reserves start in new purchases."
        yield Doubt("holdings", "no_holdings", message, "Add [holdings].", assets)


def _holdings(values: pd.DataFrame, some_are_surplus: bool) -> Iterator[Doubt]:
    book, used = values["book_value"], values["share_used"]
    if (scaled := used > 1 + 1e-9).any():
        missing = (book * (used - 1))[scaled].sum()
        message = f"The holdings fall short of the reserves by {missing:,.0f}, and were scaled up to them."
        fix = "Check that the files hold all the assets behind these reserves."
        yield Doubt("holdings", "holdings_scaled_up", message, fix, missing)
    if (unused := used == 0).any() and not some_are_surplus:
        message = f"No segment draws on {unused.sum():,} holdings."
        yield Doubt("holdings", "holdings_unused", message, "Name a segment for them.", book[unused].sum())
    if "price_scale" in values and (unfitted := (values["price_scale"] - 1).abs() > 1e-6).any():
        message = (
            f"No spread gives the fair value of {unfitted.sum():,} holdings, so their prices are scaled."
        )
        fix = "See price_scale in holding_values, and check their terms."
        yield Doubt("holdings", "price_scaled", message, fix, book[unfitted].sum())


def _plans(plans: pd.DataFrame, tied: bool) -> Iterator[Doubt]:
    fixes = {
        "reserve": "Check the plan's reserve method, table and rate.",
        "cash_value": "Surrenders are paid the computed value. Check the plan's charges, table and rate.",
    }
    for measure, fix in fixes.items():
        for row in plans.to_dict("records"):
            stated, difference = row[f"extract_{measure}"], row[f"{measure}_difference"]
            if measure == "reserve" and difference > 0 and tied and row["ceded_share"] < 1:
                # Net deferred premiums explain some of it.
                beyond = min(difference, row["unexplained_reserve"] / (1 - row["ceded_share"]))
            else:
                beyond = abs(difference)
            if beyond > _TOLERANCE * abs(stated):
                message = (
                    f"Plan {row['plan']}: the extract's {measure.replace('_', ' ')} is {stated:,.0f}, "
                    f"and the computed one {stated - difference:,.0f}."
                )
                yield Doubt("policies", f"{measure}_differs", message, fix, difference)


def _tax_reserves(plans: pd.DataFrame) -> Iterator[Doubt]:
    """Section 807(d) puts a tax reserve between 92.81% and 100% of most of the statutory one."""
    for row in plans.dropna(subset="extract_tax_reserve").to_dict("records"):
        for_tax = row["computed_tax_reserve"] + row["tax_reserve_difference"]
        reserve = row["computed_reserve"] + np.nan_to_num(row["reserve_difference"])
        usual = _LEAST_TAX_SHARE * reserve <= for_tax <= (1 + _TOLERANCE) * reserve
        if not usual and abs(row["tax_reserve_difference"]) > _TOLERANCE * abs(reserve):
            message = (
                f"Plan {row['plan']}: the extract's tax reserve is {row['extract_tax_reserve']:,.0f}, "
                f"against a reserve of {reserve:,.0f}."
            )
            fix = "Check the column: the gap lowers or raises the projected tax. Leave unknown values blank."
            yield Doubt("policies", "tax_reserve_differs", message, fix, for_tax - reserve)


def _has_idle_default_scenarios(model: Model) -> bool:
    study = model.study
    if not study.defaults.scenarios or study.scenarios.default_trials or study.defaults.scenario:
        return False
    return not any(model.as_stated.on_basis(name).defaults.scenario for name in model.as_stated.sensitivities)

"""Runs the model points of an account value plan through the valuation engine, on a level yield curve.

The engine gives the premiums, benefits and reserves. The profit test's own ledger adds the rest.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Books
from adequa.engine.curves import ParCurve
from adequa.engine.default_draws import Draws
from adequa.engine.durations import level_paths
from adequa.engine.economy import Economy, Inflation
from adequa.engine.errors import InputError
from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, Carried, Line
from adequa.engine.liabilities.plan import Setting
from adequa.engine.market import Market, Valuation
from adequa.engine.mortality import LIFETIME_YEARS, multiplied, step_rates
from adequa.engine.pricing.ledger import Flows
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.inputs.mortality import by_policy_year, death_rates
from adequa.tasks.methods.profit_test.case import Case, Design, Shock
from adequa.tasks.methods.profit_test.points import refuse
from adequa.tasks.model.products import LiabilityBasis, PlanCells, build_product
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.assets import ILLUSTRATIVE_SPREADS, Spreads
from adequa.tasks.study.basis import Multipliers
from adequa.tasks.study.plans import GicPlan, IndexedAnnuityPlan, IndexLinkedAnnuityPlan, UniversalLifePlan

_PREMIUM_SCALE = 10_000.0
"""Stands for the face amount of a contract that has none, to centre the search for its premium."""


class AccountBlock:
    """Deferred annuities, universal life or GICs. The engine adds up its cells, so each point runs alone."""

    linear = False

    def __init__(self, case: Case, design: Design, product: str, points: pd.DataFrame) -> None:
        plan = design.account
        if plan is None or plan.product != product:
            raise InputError(
                f'A {product} needs its terms. Add an [account] table with product = "{product}".'
            )
        if isinstance(plan, UniversalLifePlan) and plan.follows_index:
            raise InputError(
                'A profit test has no path of the index. Set account.index.projection = "budget".'
            )
        self.product: str = product
        self.design, self.points = design, points
        self._case, self._plan = case, plan
        self.sizes = points["face_amount"].fillna(_PREMIUM_SCALE).to_numpy(dtype=float)
        longer = points["premium_years"] > points["term_years"]
        refuse(points, longer, "premium_years is longer than the contract. Shorten it.")
        blank = {column.name: np.nan for column in POLICY_COLUMNS if column.name not in points}
        self._cells = points.assign(**blank).assign(count=1.0, duration_months=0)
        if isinstance(plan, GicPlan):
            if plan.withdrawals and case.step != "monthly":
                raise InputError('A GIC\'s withdrawals leave month by month. Set step = "monthly".')
            self._issued, self._deaths = case.issue_date(), np.zeros((len(points), LIFETIME_YEARS))
        else:
            has_fixed = not isinstance(plan, IndexedAnnuityPlan) or plan.fixed_share > 0
            if isinstance(plan, IndexLinkedAnnuityPlan):
                if design.premium.method == "equivalence" or (
                    not design.premium.method and points["premium"].isna().all()
                ):
                    raise InputError("The equivalence principle leaves out the hedge. Give premium.amount.")
            elif has_fixed and plan.crediting.strategy != "market" and plan.crediting.rate is None:
                blank_rate = points["credited_rate"].isna()
                refuse(points, blank_rate, "there is no first credited rate. Give contract.credited_rate.")
            self._issued = case.issue_date(*plan.mortality_bases.values())
            self._deaths = death_rates(plan.mortality, self._cells, self._issued, LIFETIME_YEARS)

    def flows(self, premiums: Floats, shock: Shock) -> Iterator[tuple[Ints, Flows]]:
        for row, premium in enumerate(premiums):
            cell = self._cells.iloc[[row]]
            paying, term = cell["premium_years"].iloc[0], cell["term_years"].iloc[0]
            single = paying == 1 or (np.isnan(paying) and self.product != "universal_life")
            cell = cell.assign(single_premium=premium * single, annual_premium=premium * (not single))
            timeline = Timeline(LIFETIME_YEARS if np.isnan(term) else int(term), self._case.steps_per_year)
            yield np.array([row]), self._as_flows(self._run(cell, timeline, shock), row, shock)

    def remarks(self, premiums: Floats) -> list[str]:
        """Say what yield was assumed, and name the universal life policies whose funds run out."""
        experience, notes, ended = self.design.experience, [], []
        if experience.market_yield is None and getattr(self._plan, "floating", True) is not None:
            notes.append(
                f"Market yields stay at the first year's earned rate, {experience.earned_rate[0]:.2%}."
            )
        if isinstance(self._plan, IndexLinkedAnnuityPlan):
            notes.append(
                "The index grows at the market yield less its dividends. Interest includes the gains on the "
                f"options, which are priced at a volatility of {experience.equity.implied_volatility:.1%}."
            )
        if isinstance(self._plan, IndexedAnnuityPlan):
            notes.append(
                "The indexed account is credited what its options cost, with a year's interest. They are "
                f"priced at a volatility of {experience.equity.implied_volatility:.1%}."
            )
        for rows, flows in self.flows(premiums, Shock()) if self.product == "universal_life" else ():
            last = np.flatnonzero(flows.in_force[0])[-1]
            if not (flows.surrender_claims + flows.maturity_claims)[0, last]:
                year = last // self._case.steps_per_year + 1
                ended.append(f"{self.points['policy_id'].iloc[rows[0]]} in year {year}")
        if ended:
            more = f" and {len(ended) - 5:,} more" if len(ended) > 5 else ""
            notes.append(f"The fund runs out and the policy lapses: {', '.join(ended[:5])}{more}.")
        return notes

    def _run(self, cell: pd.DataFrame, timeline: Timeline, shock: Shock) -> Floats:
        """The plan's ledger as [line, step], from step 0 at issue to the last year with business."""
        experience, spreads = self.design.experience, SpreadCurves(Spreads(current=ILLUSTRATIVE_SPREADS))
        market_yield = (
            experience.earned_rate[0] if experience.market_yield is None else experience.market_yield
        )
        curve = ParCurve(np.array([1.0, 30.0]), np.full(2, market_yield))
        valuation = Valuation(timeline, curve, spreads.curves, frequency=1)
        factors = Multipliers(lapse=shock.surrender_factor, mortality=shock.mortality_factor)
        basis = LiabilityBasis(
            self._issued,
            valuation,
            Setting(timeline, surrender_at_end=True),
            spreads,
            factors,
            options=experience.equity.options,
        )
        plan = self._plan
        if isinstance(plan, GicPlan):
            plan = plan.model_copy(
                update={"withdrawals": min(plan.withdrawals * shock.surrender_factor, 1.0)}
            )
        product = build_product(plan, PlanCells(cell, basis))

        paths = level_paths(curve, 12 * timeline.years, np.array([shock.market_shift]))
        if isinstance(plan, IndexLinkedAnnuityPlan):
            force = np.log1p(market_yield) - experience.equity.dividend_yield
            paths = replace(paths, index=np.exp(force * np.arange(paths.months + 1) / 12)[None])
        economy, ledger, carried = (
            Economy(valuation, paths, Inflation()),
            table(1, LINES),
            table(1, len(Carried)),
        )
        curves = Market(valuation, economy.tenors, economy.treasury, 0.0).curves
        no_defaults = Draws(False, table(1, 1), table(1, 0))
        advance = product.start(Books(economy, curves, no_defaults, ("level",), ledger, carried), ledger)
        earned = by_policy_year(experience.earned_rate, timeline.years) + shock.interest_shift
        lines = np.zeros((LINES, timeline.steps + 1))
        for step, year in enumerate(timeline.year_of_step):
            carried[:, Carried.EARNED_RATE], ledger[:] = earned[year], 0.0
            advance(step)
            lines[:, step] = ledger[0, :, 0]
            if step and step % timeline.steps_per_year == 0 and not lines[Line.POLICIES, step]:
                break
        return lines[:, : step + 1]

    def _as_flows(self, lines: Floats, row: int, shock: Shock) -> Flows:
        closing, opening, steps_per_year = lines[:, None, 1:], lines[:, None, :-1], self._case.steps_per_year
        in_force, claims = opening[Line.POLICIES], closing[Line.DEATH_BENEFITS]
        premiums, nothing = closing[Line.PREMIUMS].copy(), np.zeros_like(in_force)
        premiums[:, 0] += lines[Line.PREMIUMS, 0]
        rates = step_rates(multiplied(self._deaths[row], shock.mortality_factor), steps_per_year)
        # Under a rider, lives go on dying after the fund has nothing left to pay them.
        covered = (claims > 0) | (opening[Line.BENEFIT_BASE] > 0)
        deaths = in_force * np.repeat(rates, steps_per_year)[: in_force.size] * covered
        deaths = np.where(
            opening[Line.BENEFIT_BASE] > 0, np.minimum(deaths, in_force - closing[Line.POLICIES]), deaths
        )
        face, at_risk = nothing, nothing
        if isinstance(self._plan, UniversalLifePlan):
            # A fund that runs out covers only a part of its last step.
            deaths = np.minimum(deaths, claims / self.sizes[row])
            # The fund is credited to the end of the step, so only the amount at risk can be paid before it.
            left = (
                closing[Line.ACCOUNT_VALUE]
                + closing[Line.SURRENDER_BENEFITS]
                + closing[Line.SURRENDER_CHARGES]
            )
            fund_each = (left + closing[Line.MATURITY_BENEFITS]) / np.maximum(in_force - deaths, 1e-300)
            face, at_risk = in_force * self.sizes[row], np.maximum(claims - deaths * fund_each, 0.0)
        # Options that are bought at issue are held from the first step's start.
        cash = closing[Line.HEDGE_PAYOFFS] - closing[Line.HEDGE_PURCHASES]
        held = opening[Line.HEDGE_ASSETS].copy()
        held[:, 0] = lines[Line.HEDGE_PURCHASES, 0]
        return Flows(
            options_held=held,
            option_gains=cash + closing[Line.HEDGE_ASSETS] - held,
            in_force=in_force,
            maintained=in_force,
            deaths=deaths,
            disablements=nothing,
            surrenders=np.maximum(in_force - deaths - closing[Line.POLICIES], 0.0),
            face_in_force=face,
            premiums=premiums,
            death_claims=claims,
            disability_claims=nothing,
            surrender_claims=closing[Line.SURRENDER_BENEFITS],
            maturity_claims=closing[Line.MATURITY_BENEFITS],
            annuity_payments=closing[Line.ANNUITY_BENEFITS],
            bonuses=nothing,
            paid_at_start=nothing,
            paid_on_claim=at_risk,
            reserve=closing[Line.RESERVE],
            opening_fund=opening[Line.ACCOUNT_VALUE],
            closing_fund=closing[Line.ACCOUNT_VALUE],
        )

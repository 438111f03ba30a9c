"""Each asset's yearly rates of default and of early sale, from the study's tables and rules."""

from collections import defaultdict

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.credit import Credit, rates_with_migration
from adequa.engine.default_draws import NOTCHES, DefaultStress, identity
from adequa.engine.prescribed_credit import grading
from adequa.engine.ratings import notch
from adequa.engine.spreads import SpreadCurve
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.credit_tables import default_costs
from adequa.tasks.inputs.mortality import by_policy_year
from adequa.tasks.model.prescribed_costs import PrescribedCosts
from adequa.tasks.model.spreads import at_terms, by_notch
from adequa.tasks.study.defaults import Migration
from adequa.tasks.study.segments import Purchase
from adequa.tasks.study.study import Study

_LONGEST_LIFE = 30
_TYPICAL_LIFE = 5
# Measured at a lower rate, nearly all of the common factor's effect would lie in draws too rare to occur.
_LEAST_TYPICAL_RATE = 1e-4


class CreditBasis:
    """A holding keeps the default rate of its average life on the valuation date."""

    def __init__(
        self,
        study: Study,
        timeline: Timeline,
        default_scenario: str | None,
        trials: bool,
        cap: SpreadCurve | None = None,
        net_spread_adjustment: float = 0.0,
    ):
        """`cap` is any limit on net spreads. The adjustment is VM-20's, for the holdings of one segment."""
        self._section = section = study.defaults
        self._timeline, self._trials, self._multiplier = timeline, trials, study.multipliers.defaults
        chosen = default_scenario or section.scenario
        self._rules = section.scenarios[chosen] if chosen else []
        recovery = section.recovery if isinstance(section.recovery, dict) else {"1.A": section.recovery}
        self._recovery = np.array([figures[1.0] if figures else 0.0 for figures in by_notch(recovery)])
        lives = range(1, _LONGEST_LIFE + 1)
        stated = section.rates or section.costs
        if stated is None:
            table = default_costs().take(np.arange(_LONGEST_LIFE), axis=1, mode="clip")
        else:
            table = np.array([at_terms(figures or {1.0: 0.0}, lives) for figures in by_notch(stated)])
        self._by_life = table if section.rates else table / (1 - self._recovery[:, None])
        self._cap, self._adjustment = cap, net_spread_adjustment
        self.prescribed = PrescribedCosts(study, table) if section.prescribed else None

    @property
    def multiplier(self) -> float:
        return self._multiplier

    @property
    def stress(self) -> DefaultStress:
        rates, _ = self._yearly("bond", "", _TYPICAL_LIFE, 0)
        typical = np.maximum(rates.mean(axis=1), _LEAST_TYPICAL_RATE)
        return DefaultStress(self._section.seed, self._section.rise_above, self._section.correlation, typical)

    @property
    def certain_defaults(self) -> Flags:
        """By notch, whether the default rate is 100% whatever the life, before any scenario."""
        return np.asarray(self._by_life.min(axis=1) * self._multiplier >= 1)

    def of_holdings(self, kind: str, holdings: pd.DataFrame, lives: Floats) -> Credit:
        notches, industries = holdings["notch"].to_numpy(), holdings["industry"].fillna("").to_numpy()
        defaults, sales = np.empty((2, len(holdings), self._timeline.years))
        alike: dict[tuple[str, int], list[int]] = defaultdict(list)
        for row, key in enumerate(zip(industries, _whole(lives).tolist(), strict=True)):
            alike[key].append(row)
        for (industry, life), rows in alike.items():
            yearly = self._yearly(kind, industry, life, 0)
            defaults[rows], sales[rows] = (rates[notches[rows]] for rates in yearly)
        self._remove_usual_rates(defaults, sales, holdings, lives)
        if self._adjustment:
            added = self._multiplier * self._graded(np.full(NOTCHES, self._adjustment))[notches]
            defaults = np.minimum(defaults + added, 1 - sales)
        return self._credit(defaults, sales, notches, holdings["issuer_id"].to_numpy(), self._trials)

    def _graded(self, first_year_costs: Floats) -> Floats:
        """As default rates by [notch, projection year]."""
        return np.outer(first_year_costs / (1 - self._recovery), grading(self._timeline.years))

    def _remove_usual_rates(
        self, defaults: Floats, sales: Floats, holdings: pd.DataFrame, lives: Floats
    ) -> None:
        """A holding whose own flows bear its losses keeps only what a default scenario adds to its rates."""
        basis = holdings["credit_basis"].to_numpy()
        defaults[basis == "none"] = sales[basis == "none"] = 0.0
        notches, whole_lives = holdings["notch"].to_numpy(), _whole(lives)
        for life in np.unique(whole_lives[basis == "own"]).tolist():
            rows = (basis == "own") & (whole_lives == life)
            for rates, usual in zip((defaults, sales), self._yearly(None, "", life, 0), strict=True):
                rates[rows] = np.maximum(rates[rows] - usual[notches[rows]], 0.0)

    def of_purchases(self, purchase: Purchase, life: float, *names: object) -> Credit:
        """One record for each step of purchase. The names set the offer apart from every other issuer."""
        timeline, place, whole_life = self._timeline, notch(purchase.rating), int(_whole(np.array(life)))
        bought_in = np.minimum(np.arange(timeline.steps + 1) // timeline.steps_per_year, timeline.years - 1)
        # Only where ratings migrate does the year of purchase matter.
        years = range(timeline.years if self._section.migration else 1)
        by_year = [self._yearly(purchase.asset_class, purchase.industry or "", whole_life, y) for y in years]
        defaults, sales = np.array(by_year)[np.minimum(bought_in, years[-1]), :, place].transpose(1, 0, 2)
        same = np.ones(len(bought_in), dtype=np.int64)
        return self._credit(defaults, sales, same * place, same * identity("purchase", *names), False)

    def _credit(
        self, defaults: Floats, sales: Floats, notches: Ints, issuers: Ints, by_issuer: bool
    ) -> Credit:
        price, on_par = self._section.weak_credits.price, self._section.salvage == "par"
        return Credit(
            defaults, sales, self._recovery[notches], notches, issuers, price, on_par, self._cap, by_issuer
        )

    def _yearly(self, kind: str | None, industry: str, life: int, first_year: int) -> tuple[Floats, Floats]:
        """Rates of default and of sale by [notch, projection year], for what is held from `first_year`.

        With no `kind` they are the usual rates, outside any default scenario.
        """
        migration, weak = self._section.migration, self._section.weak_credits
        rates = np.repeat(self._by_life[:, 0 if migration else life - 1, None], self._timeline.years, axis=1)
        if self.prescribed:
            rates += self._graded(self.prescribed.spread_related[:, life - 1])
        rates = self._in_scenario(rates, kind, industry)
        rates, downgraded = np.minimum(rates * self._multiplier, 1.0), np.zeros_like(rates)
        if migration:
            sale_notch = notch(migration.sell_at) if migration.sell_at else NOTCHES
            moved = rates_with_migration(_transitions(migration), rates[:, first_year:], sale_notch)
            rates[:, first_year:], downgraded[:, first_year:] = moved
        defaults = rates * (1 - weak.avoided)
        return defaults, np.minimum(downgraded + rates * weak.frequency, 1 - defaults)

    def _in_scenario(self, rates: Floats, kind: str | None, industry: str) -> Floats:
        years = self._timeline.years
        for rule in self._rules if kind else ():
            in_industry = not rule.industries or industry.casefold() in map(str.casefold, rule.industries)
            if in_industry and (not rule.classes or kind in rule.classes):
                rows = [notch(rating) for rating in rule.ratings] if rule.ratings else list(range(1, NOTCHES))
                if rule.rates is not None:
                    rates[rows] = by_policy_year(rule.rates, years)
                elif rule.multipliers is not None:
                    rates[rows] *= by_policy_year(rule.multipliers, years)
        return rates


def _whole(lives: Floats) -> Ints:
    return np.clip(np.floor(lives + 0.5), 1, _LONGEST_LIFE).astype(np.int64)


def _transitions(migration: Migration) -> Floats:
    moves = migration.downgrade * np.eye(NOTCHES, k=1) + migration.upgrade * np.eye(NOTCHES, k=-1)
    moves[0, :] = moves[:, 0] = 0.0
    for start, row in migration.matrix.items():
        moves[notch(start)] = 0.0
        for end, chance in row.items():
            moves[notch(start), notch(end)] = chance * (end != start)
    return np.asarray(moves + np.diag(np.maximum(1 - moves.sum(axis=1), 0.0)))

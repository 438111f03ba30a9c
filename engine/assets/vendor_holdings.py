"""Holdings whose monthly cash flows a vendor projected, scenario by scenario. They can be sold.

A stream is one holding's flows in one scenario. Its book value amortises at the constant yield of those
flows. Its market value is the vendor's price, or else that of the flows still to come on the lane's curve.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.pool_values import carried_values, fit_prices, monthly_flows
from adequa.engine.assets.positions import MOST_EARNED_YIELD, Fit, Positions
from adequa.engine.assets.unit_flows import UNIT_ROWS, Unit, UnitHoldings, UnitRun
from adequa.engine.books import Books, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, packed, rows, table, where
from adequa.engine.market import Curves, Valuation, discount_row

# An interest-only class may still pay when its balance is gone, and must still be able to default.
_LEAST_BALANCE = 1e-12


@dataclass(frozen=True, eq=False)
class VendorFlows:
    """Amounts are for 1 of today's balance, by [month, stream]. `price` is NaN where there is none.

    `owner` is each stream's record. The others give each record a stream: `level` that of today's rates,
    `by_path` that of a rate path, by the `key_of` its name, and `otherwise` that of any other path.
    `priced_in` names the path for which each stream's prices hold.
    """

    interest: Floats
    principal: Floats
    prepayment: Floats
    loss: Floats
    balance: Floats
    price: Floats
    owner: Ints
    level: Ints
    by_path: Mapping[str, Ints]
    otherwise: Ints
    priced_in: tuple[str, ...]
    key_of: Callable[[str], str]


class VendorSchedule(NamedTuple):
    """A stream's `months` start at its row `first`, with the valuation date."""

    holdings: Records
    streams: Records
    months: Records
    months_in_step: int


class Choices(NamedTuple):
    """`lanes` has a row for each group, which is 1 in its lanes. `chosen` is by [group, record]."""

    lanes: Table
    chosen: Records


class VendorHoldings(UnitHoldings):
    def __init__(
        self, kind: str, positions: Positions, accrued: Floats, flows: VendorFlows, valuation: Valuation
    ):
        """A file's interest includes what has accrued, so that is taken out of its first months."""
        self.kind, self._flows, owner, level = kind, flows, flows.owner, flows.level
        earned = np.maximum(np.cumsum(flows.interest, axis=0) - (accrued / positions.par)[owner], 0.0)
        interest, principal = np.diff(earned, axis=0, prepend=0.0), flows.principal + flows.prepayment
        opening = (positions.book_value / positions.par)[owner]
        yields = monthly_flows(interest[1:], principal[1:]).continuous_yields(opening)
        book = carried_values((interest + principal)[1:], yields)
        book[0] = opening
        active = (flows.balance > 0) | (np.roll(interest + principal, -1, axis=0) != 0)
        lasts = np.maximum(len(active) - active[::-1].argmax(axis=0), 1)
        months = np.zeros(len(level), dtype=np.int64)
        np.maximum.at(months, owner, lasts)

        life = flows.balance[:, level].sum(axis=0) / 12
        at_level = monthly_flows(interest[1:, level], principal[1:, level])
        market_yield, spread, scale = fit_prices(at_level, positions, life, valuation)
        self.fit = Fit(accrued, np.expm1(yields[level]), market_yield, spread, scale, life)
        self._lay_out(positions, flows.balance[:, level], months, valuation)

        carried = np.divide(book, flows.balance, out=np.zeros_like(book), where=flows.balance > 0)
        by_month = {
            "interest": interest,
            "principal": flows.principal,
            "prepayment": flows.prepayment,
            "written_off": flows.loss * np.roll(carried, 1, axis=0),
            "cash": interest + principal,
            "balance": np.maximum(flows.balance, _LEAST_BALANCE),
            "book": book,
            "quoted": flows.price * flows.balance,
        }
        lasting = np.arange(len(book)) <= lasts[:, None]
        self._vendor = VendorSchedule(
            records(
                level=level,
                months=months,
                curve=positions.curve,
                life=life,
                monthly_spread=np.exp(-spread / 12),
                price_scale=scale,
            ),
            records(
                first=np.cumsum(lasts + 1) - (lasts + 1),
                months=lasts,
                book_yield=np.clip(np.expm1(yields), -MOST_EARNED_YIELD, MOST_EARNED_YIELD),
            ),
            records(**{name: values.T[lasting] for name, values in by_month.items()}),
            valuation.timeline.months,
        )

    def _choices(self, paths: tuple[str, ...]) -> Choices:
        flows = self._flows
        known = [key if key in flows.by_path else "" for key in map(flows.key_of, paths)]
        groups, priced_in = sorted(set(known)), np.array(flows.priced_in)
        streams = np.array([flows.by_path.get(group, flows.otherwise) for group in groups])
        priced = priced_in[streams] == np.array(groups)[:, None]
        lanes = packed((np.array(known)[:, None] == np.array(groups)).astype(float))
        return Choices(lanes, records(stream=streams, priced=priced))

    def _run(self, books: Books) -> UnitRun:
        schedule, choices, count = self._vendor, self._choices(books.paths), len(self._vendor.holdings)
        on_curve, market = table(books.packs, count), table(books.packs, count)
        discount, lay_out = pinned(discount_streams), pinned(project_streams)

        def project(step: int, units: Table) -> None:
            discount(step, schedule, choices, books.curves, on_curve)
            lay_out(step, schedule, choices, on_curve, units)
            market[:] = units[:, Unit.MARKET :: UNIT_ROWS]

        def value(step: int, curves: Curves, values: Table) -> None:
            """A vendor's price moves as the value of the flows does."""
            discount(step, schedule, choices, curves, values)
            values += market - on_curve

        return UnitRun(project, value)


@formula
def _discounted(
    schedule: VendorSchedule, holding: np.void, stream: np.void, now: int, curves: Curves, pack: int
) -> Lanes:
    """scale * sum of payment * v(t) * exp(-spread * t). v is linear between half-years, so each payment is
    shared between the two nodes around it."""
    count = stream["months"] - now
    if count <= 0:
        return each(0.0)
    first = discount_row(curves, pack, holding["curve"], holding["life"], count / 12)
    discount, value = rows(curves.discount, pack), each(0.0)
    near, far, spread = 0.0, 0.0, holding["price_scale"]
    for month in range(1, count + 1):
        if month % 6 == 0:
            value += discount[first + month // 6 - 1] * near
            near, far = far, 0.0
        spread *= holding["monthly_spread"]
        payment = schedule.months[stream["first"] + now + month]["cash"] * spread
        near, far = near + payment * (1 - month % 6 / 6), far + payment * (month % 6 / 6)
    return value + discount[first + count // 6] * near + discount[first + count // 6 + 1] * far


@lane_kernel
def discount_streams(
    step: int, schedule: VendorSchedule, choices: Choices, curves: Curves, values: Table
) -> None:
    """On the valuation date no lane has left today's rates, so all take the level stream."""
    for pack in range(len(values)):
        value = rows(values, pack)
        for group in range(len(choices.chosen)):
            inside = rows(choices.lanes, pack)[group] > 0
            for record in range(len(schedule.holdings) if anywhere(inside) else 0):
                holding, now = schedule.holdings[record], step * schedule.months_in_step
                stream = schedule.streams[
                    choices.chosen[group, record]["stream"] if step else holding["level"]
                ]
                value[record] = where(
                    inside, _discounted(schedule, holding, stream, now, curves, pack), value[record]
                )


@formula
def _put(unit: Rows, row: int, inside: Lanes, amount: Lanes | float) -> None:
    unit[row] = where(inside, amount, unit[row])


@lane_kernel
def project_streams(
    step: int, schedule: VendorSchedule, choices: Choices, on_curve: Table, units: Table
) -> None:
    """Add up the step's months of each lane's stream. A loss is written off at its book value."""
    end = step * schedule.months_in_step
    start = max(end - schedule.months_in_step, 0)
    for pack in range(len(units)):
        unit = rows(units, pack)
        for group in range(len(choices.chosen)):
            inside = rows(choices.lanes, pack)[group] > 0
            for record in range(len(schedule.holdings) if anywhere(inside) else 0):
                holding, choice, at = (
                    schedule.holdings[record],
                    choices.chosen[group, record],
                    UNIT_ROWS * record,
                )
                if start >= holding["months"]:
                    continue
                stream = schedule.streams[choice["stream"] if step else holding["level"]]
                months = schedule.months[stream["first"] :]
                opening, closing = months[min(start, stream["months"])], months[min(end, stream["months"])]
                interest = repaid = prepaid = written_off = early = 0.0
                for month in range(start + 1, min(end, stream["months"]) + 1):
                    interest += months[month]["interest"]
                    repaid += months[month]["principal"]
                    prepaid += months[month]["prepayment"]
                    written_off += months[month]["written_off"]
                    early += months[month]["cash"] * (end - month) / 12
                market = rows(on_curve, pack)[record]
                if (
                    step > 0
                    and choice["priced"]
                    and end < stream["months"]
                    and not np.isnan(closing["quoted"])
                ):
                    market = each(closing["quoted"])
                _put(unit, at + Unit.OPENING_BALANCE.value, inside, opening["balance"])
                _put(unit, at + Unit.OPENING_BOOK.value, inside, opening["book"])
                _put(unit, at + Unit.INTEREST.value, inside, interest)
                _put(unit, at + Unit.REPAID.value, inside, repaid)
                _put(unit, at + Unit.PREPAID.value, inside, prepaid)
                _put(unit, at + Unit.WRITTEN_OFF.value, inside, written_off)
                _put(unit, at + Unit.EARLY.value, inside, early)
                _put(unit, at + Unit.BOOK.value, inside, closing["book"])
                _put(unit, at + Unit.MARKET.value, inside, market)
                _put(unit, at + Unit.YEARLY_INCOME.value, inside, closing["book"] * stream["book_yield"])

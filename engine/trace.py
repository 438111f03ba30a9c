"""One lane of a projection step by step, and the part that single cells or holdings play in it.

The kernels only keep totals. So a part is followed by a copy: a plan or an asset class made of that part
alone, which runs beside the real segment on its economy, curves and draws, and writes to a ledger of its own.
It sees the segment's earned rate and suffers the segment's sales, and changes nothing in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import AssetClass, Books, empty_lots
from adequa.engine.company.company import Company
from adequa.engine.company.plan_run import start_plan
from adequa.engine.company.posting import Plan
from adequa.engine.company.segment_run import SegmentRun
from adequa.engine.lanes import table
from adequa.engine.ledger import BALANCES, LINES, Carried, Line
from adequa.engine.projection import Batch, CompanyRun


@dataclass(frozen=True, eq=False)
class TracedPart:
    """A plan, or some of the starting holdings of one class, beside the segment with that index."""

    segment: int
    part: Plan | AssetClass
    pledged: bool = False


@dataclass(frozen=True, eq=False)
class Trace:
    """`lines` is [segment, step, Line] and `parts` [part, step, Line], up to the company's horizon."""

    lines: Floats
    parts: Floats
    fault: str | None


def trace(company: Company, batch: Batch, parts: Sequence[TracedPart] = ()) -> Trace:
    """Follow the first lane of the batch."""
    run, timeline = CompanyRun(company, batch, by_step=True), company.valuation.timeline
    followers = [
        (place, follower)
        for place, traced in enumerate(parts)
        for follower in _followers(run.segments[traced.segment], traced, timeline.steps_per_year)
    ]
    lines = np.zeros((len(parts), company.horizon * timeline.steps_per_year + 1, LINES))
    for step in run.steps():
        run.advance(step)
        if step >= lines.shape[1]:
            continue
        for place, follower in followers:
            follower.advance(step)
            lines[place, step] += follower.books.ledger[0, :, 0]
            follower.books.ledger[:] = 0.0
    projection = run.finish()
    return Trace(projection.lines[:, 0], lines, projection.faults.get(0))


def by_year(lines: Floats, steps_per_year: int) -> Floats:
    """Turn [..., step, Line] into [..., year, Line]. Flows are summed, and balances are the last."""
    firsts = np.append(0, np.arange(1, lines.shape[-2], steps_per_year))
    yearly = np.add.reduceat(lines, firsts, axis=-2)
    yearly[..., BALANCES] = lines[..., ::steps_per_year, BALANCES]
    return yearly


def _followers(
    real: SegmentRun, traced: TracedPart, steps_per_year: int
) -> Sequence["_PlanFollower | _HoldingFollower"]:
    """Holdings are followed in the accounts of the segment's treaties too, which make their own sales."""
    part = traced.part
    if isinstance(part, Plan):
        return [_PlanFollower(real, part, steps_per_year)]
    accounts = real.accounts if part.lots["sellable"].all() else []
    return [_HoldingFollower(holder, part, traced.pledged) for holder in (real, *accounts)]


def _own_books(real: SegmentRun) -> Books:
    packs = real.books.packs
    books = replace(real.books, ledger=table(packs, LINES), carried=table(packs, len(Carried)), prices={})
    books.carried[:] = real.books.carried
    return books


class _PlanFollower:
    def __init__(self, real: SegmentRun, plan: Plan, steps_per_year: int):
        self.books, self._real = _own_books(real), real
        self._advance = start_plan(
            plan, self.books, table(self.books.packs, LINES), steps_per_year, real.account_rates
        )

    def advance(self, step: int) -> None:
        """The segment has closed the step, but the plan must see the balances that it opened with."""
        self._advance(step)
        self.books.carried[:] = self._real.books.carried


class _HoldingFollower:
    def __init__(self, real: SegmentRun, assets: AssetClass, pledged: bool):
        self.books, self._real, segment = _own_books(real), real, real.segment
        kinds = [
            (held.kind, type(held), at in segment.pledge.places) for at, held in enumerate(segment.holdings)
        ]
        place = kinds.index((assets.kind, type(assets), pledged))
        rows = {int(matures): row for row, matures in enumerate(segment.holdings[place].lots["matures"])}
        self._real_lots = [segment.first_lots[place] + rows[int(end)] for end in assets.lots["matures"]]
        self._terms, self._lots = assets.lots, empty_lots(self.books.packs, len(assets.lots))
        self._lots.keep[:] = real.lots.keep[:, self._real_lots]
        self._advance = assets.start(self.books, self._lots).advance

    def advance(self, step: int) -> None:
        """A sale takes the same share of every holding in a lot."""
        lots, ledger = self._lots, self.books.ledger
        self._advance(step)
        lots.keep[:] = self._real.lots.keep[:, self._real_lots]
        proceeds = (1 - lots.keep) * lots.market * (1 - self._terms["sale_cost"])[:, None]
        ledger[:, Line.SALES] = proceeds.sum(axis=1)
        ledger[:, Line.CAPITAL_GAINS] += (proceeds - (1 - lots.keep) * lots.book).sum(axis=1)
        balances = {Line.BOOK_ASSETS: lots.book, Line.MARKET_ASSETS: lots.market}
        for line, values in (balances | {Line.ACCRUED_INTEREST: lots.accrued}).items():
            values *= lots.keep
            ledger[:, line] = values.sum(axis=1)

"""Takes a plan through a step, and posts it to its segment and to the accounts of its treaties."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Books
from adequa.engine.company.posting import LOANS, Plan, post
from adequa.engine.compiling import pinned
from adequa.engine.lanes import Table, table
from adequa.engine.ledger import BALANCES, LINES, Carried, Line


def start_plan(
    plan: Plan,
    books: Books,
    ledger: Table,
    steps_per_year: int,
    account_rates: Mapping[str, Floats] | None = None,
    account_ledgers: Mapping[str, Table] | None = None,
) -> Callable[[int], None]:
    """A function that takes the plan through a step and posts it. `ledger` then holds its own lines.

    By treaty, `account_rates` are the earned rates with which the accounts open the step, by [pack, lane].
    """
    if any(cession.keeps_assets or cession.failure for cession in plan.cessions):
        rates, ledgers = account_rates or {}, account_ledgers or {}
        return _PlanUnderTreaties(plan, books, ledger, steps_per_year, rates, ledgers).advance
    advance, post_step = plan.product.start(books, ledger), _start_posting(plan, books, steps_per_year)

    def advance_and_post(step: int) -> None:
        ledger.fill(0.0)
        advance(step)
        post_step(step, ledger, books.ledger)

    return advance_and_post


def _start_posting(plan: Plan, books: Books, steps_per_year: int) -> Callable[[int, Table, Table], None]:
    """A function of the step, the product's lines, which it completes, and the ledger to add them to."""
    market_rates, state = books.economy.market_rate(plan.market_rate).closing, table(books.packs, 3)
    state[:, LOANS], post_step = plan.opening_loans, pinned(post)
    return lambda step, lines, ledger: post_step(
        step, steps_per_year, plan.posting, market_rates, state, lines, books.carried, ledger
    )


class _PlanUnderTreaties:
    """The plan is projected once, and posted both with and without a treaty. The difference is the treaty's.

    So a treaty takes its share of every line, whatever the product, by the line's kind alone.
    """

    def __init__(
        self,
        plan: Plan,
        books: Books,
        ledger: Table,
        steps_per_year: int,
        account_rates: Mapping[str, Floats],
        account_ledgers: Mapping[str, Table],
    ):
        self._books, self._ledger = books, ledger
        self._seen = replace(books, carried=table(books.packs, len(Carried)))
        self._direct, self._other, self._unused = (table(books.packs, LINES) for _ in range(3))
        self._advance = plan.product.start(self._seen, self._direct)

        def without(treaties: list[str]) -> Callable[[int, Table, Table], None]:
            return _start_posting(plan.without(treaties), self._seen, steps_per_year)

        self._post = without([])
        withheld = [cession for cession in plan.cessions if cession.keeps_assets]
        self._accounts = [
            (without([cession.treaty]), account_ledgers[cession.treaty])
            for cession in withheld
            if cession.treaty in account_ledgers
        ]
        held = 1 - plan.posting.ceded + sum(cession.share for cession in withheld)
        self._rates = [(cession.share / held, account_rates[cession.treaty]) for cession in withheld]
        failing = [cession for cession in plan.cessions if cession.failure and not cession.keeps_assets]
        self._failure = failing[0].failure if failing else None
        self._post_recaptured = without([cession.treaty for cession in failing])

    def advance(self, step: int) -> None:
        """The plan credits from the mean earned rate of the assets behind it, weighted by their shares."""
        ledger, other, own_rate = self._ledger, self._other, self._books.carried[:, Carried.EARNED_RATE]
        self._seen.carried[:] = self._books.carried
        for weight, rate in self._rates:
            self._seen.carried[:, Carried.EARNED_RATE] += weight * (rate - own_rate)
        self._direct.fill(0.0)
        self._advance(step)
        ledger[:] = self._direct
        self._post(step, ledger, self._unused)
        for post_without, account in self._accounts:
            other[:] = self._direct
            post_without(step, other, self._unused)
            account += other - ledger
        if self._failure:
            other[:] = self._direct
            self._post_recaptured(step, other, self._unused)
            if step == self._failure.step:
                _recapture(ledger, other, self._failure.recovery)
            elif step > self._failure.step:
                ledger[:] = other
        self._books.ledger[:] += ledger


def _recapture(ledger: Table, recaptured: Table, recovery: float) -> None:
    """A coinsured share comes back at the step's end, with its policy loans and deferred premiums.

        claim    = the share's reserve - its policy loans - its deferred premiums
        received = recovery x claim, or all of a claim that is negative

    The company buys the share's index options anew, at their market value.
    """
    back = recaptured - ledger
    loans = back[:, Line.POLICY_LOANS]
    claim = back[:, Line.RESERVE] - loans - back[:, Line.DEFERRED_PREMIUMS]
    ledger[:, BALANCES] = recaptured[:, BALANCES]
    ledger[:, Line.REINSURANCE] += loans + np.minimum(claim, recovery * claim)
    ledger[:, Line.POLICY_LOAN_ADVANCES] += loans
    ledger[:, Line.HEDGE_PURCHASES] += back[:, Line.HEDGE_ASSETS]

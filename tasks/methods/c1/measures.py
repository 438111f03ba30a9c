"""The tables of a C-1 result: requirements, single-bond quantities, factor tables and the NAIC's charge."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import ndtri

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.risk.c1_defaults import severities, simulate_losses
from adequa.engine.risk.c1_market import capital_charge
from adequa.engine.risk.tail import Estimate, cte_estimate, quantile_estimate, require_tail
from adequa.tasks.inputs.credit_tables import size_factor
from adequa.tasks.methods.c1.case import C1Case, Credit
from adequa.tasks.methods.c1.instruments import uniform_credit
from adequa.tasks.methods.c1.portfolio import CreditRisk, Portfolio, Row

_DEFAULTS_ALONE = ("expected_loss", "standard_deviation", "cte", "cte_standard_error", "market_implied")
_CREDIT_ONLY = dict.fromkeys(["correlation", *_DEFAULTS_ALONE, "floor"])
# The share of the widest possible deviation beyond which a loss is all or nothing, and no beta fits well.
_WIDEST = 0.9


def requirements(portfolio: Portfolio, case: C1Case) -> list[Row]:
    """Each position alone, and then the total. Defaults are simulated together. Other reserves add up."""
    rows: list[Row] = []
    credit = portfolio.credit
    joint = np.zeros((len(_correlations(case)), case.trials)) if len(credit) > 1 else None
    for position in credit:
        losses = _losses(position, case) if joint is not None or not _is_exact(position, case) else None
        if joint is not None and losses is not None:
            joint += losses
        rows += _credit_rows(position, losses, case)
    if joint is not None:
        issuers = {name: exposure for position in credit for name, exposure in position.issuers.items()}
        value, floor = sum(each.value for each in credit), sum(each.floor for each in credit)
        priced = [each.market_implied for each in credit if each.market_implied is not None]
        implied = sum(priced) if len(priced) == len(credit) else None
        together = list(
            _credit_rows(CreditRisk("total", "total", value, issuers, floor, implied), joint, case)
        )
    else:
        together = list(rows) or [_row("total", "total", 0.0, level, 0.0) for level in case.confidence]
    for risk, level in product(portfolio.price, case.confidence):
        rows.append(_row(risk.name, risk.kind, risk.value, level, risk.reserve(float(ndtri(level)))))
    if len(credit) + len(portfolio.price) > 1:
        rows += [_total(row, portfolio) for row in together]
    return [_with_factors(row, case) for row in rows]


def factor_table(case: C1Case, curve: ParCurve) -> list[Row]:
    """Sega's Exhibits 2 and 3. All cells share their random numbers, so that they compare well."""
    if case.table is None:
        return []
    rows = []
    for count, (quality, rate), years in product(
        case.table.counts, case.table.default_rates.items(), case.table.years
    ):
        bonds = Credit(
            name="table", amount=1, count=count, coupon_rate=case.table.coupon_rate, default_rate=rate
        )
        position = uniform_credit(bonds, "bond", years, case.loss_rate, curve)
        losses = None if _is_exact(position, case) else _losses(position, case)
        for row in _credit_rows(position, losses, case):
            cell = {"count": count, "quality": quality, "years": years, "factor": row["reserve"]}
            rows.append(
                cell | {name: row[name] for name in ("confidence", "correlation", "standard_error", "floor")}
            )
    return rows


def bond_quantities(portfolio: Portfolio, case: C1Case) -> list[Row]:
    """Sega's Exhibit 1 for one bond of each uniform position, per 100 of par."""
    rows = []
    for position in portfolio.credit:
        if (bond := position.bond) is None:
            continue
        price = position.value / position.hundreds
        corrected = bond.corrected_yield(bond.risk_premium)
        periods = zip(
            bond.payments.amount,
            bond.default_probabilities,
            bond.losses,
            bond.exposure.probabilities,
            strict=True,
        )
        rows.append(
            {
                "position": position.name,
                "risk_free_rate": bond.risk_free_rate,
                "risk_free_price": bond.risk_free_price,
                "survival": 1 - bond.exposure.probabilities[-1],
                "expected_price": bond.expected_price,
                "expected_yield": bond.expected_yield,
                "risk_premium": bond.risk_premium,
                "default_premium": bond.default_premium,
                "spread": bond.risk_premium + bond.default_premium,
                "promised_yield": bond.promised_yield,
                "fair_price": bond.fair_price,
                "corrected_yield": corrected,
                "corrected_price": bond.price(corrected),
                "break_even_yield": bond.corrected_yield(0),
                "yearly_default_spread": bond.yearly_spread,
                "levels": [
                    {
                        "confidence": level,
                        "downside_price": bond.risk_free_price - bond.reserve(level),
                        "factor": bond.reserve(level) / price,
                        "last_row_factor": bond.last_row_reserve(level) / price,
                    }
                    for level in case.confidence
                ],
                "periods": [
                    {
                        "period": number,
                        "payment": payment,
                        "probability": chance,
                        "value_on_default": bond.risk_free_price - loss,
                        "cumulative_probability": cumulative,
                    }
                    for number, (payment, chance, loss, cumulative) in enumerate(periods, start=1)
                ],
            }
        )
    return rows


def naic_charge(portfolio: Portfolio) -> Row | None:
    """The RBC charge before tax and covariance. The size factor applies to bonds alone."""
    if not portfolio.naic:
        return None
    size = size_factor(portfolio.naic_issuers)
    sums: dict[tuple[str, str], Floats] = {}
    for line in portfolio.naic:
        key = (line.asset_class, line.category)
        sums[key] = sums.get(key, 0) + line.book_value * np.array([1, line.factor])
    lines: list[Row] = [
        {
            "asset_class": asset_class,
            "category": category,
            "book_value": book,
            "factor": charge / book if book else None,
            "charge": charge,
            "adjusted_charge": charge * (size if asset_class == "bond" else 1),
        }
        for (asset_class, category), (book, charge) in sums.items()
    ]
    totals = {name: sum(line[name] for line in lines) for name in ("book_value", "charge", "adjusted_charge")}
    return {"issuers": portfolio.naic_issuers, "size_factor": size, **totals, "lines": lines}


def _correlations(case: C1Case) -> list[float]:
    return sorted({0.0, case.correlation})


def _is_exact(position: CreditRisk, case: C1Case) -> bool:
    return position.bond is not None and len(position.issuers) == 1 and not case.loss_rate_deviation


def _losses(position: CreditRisk, case: C1Case) -> Floats:
    require_tail(case.trials, max(case.confidence), "trials")
    multiples = None
    if deviation := case.loss_rate_deviation:
        rate = position.bond.loss_rate if position.bond else case.loss_rate
        widest = _WIDEST * math.sqrt(rate * (1 - rate))
        if deviation > widest:
            raise InputError(
                f"loss_rate_deviation is {deviation:g}, but {position.name} has a loss rate of {rate:g}, "
                f"which allows at most {math.floor(1000 * widest) / 1000:g}. Lower it."
            )
        multiples = severities(rate, deviation)
    return simulate_losses(position.issuers, _correlations(case), case.trials, case.seed, multiples)


def _row(name: str, kind: str, value: float, level: float, reserve: float) -> Row:
    row = {"position": name, "kind": kind, "value": value, "confidence": level, "reserve": reserve}
    return row | {"standard_error": 0.0, "required": reserve} | _CREDIT_ONLY


def _credit_rows(position: CreditRisk, losses: Floats | None, case: C1Case) -> Iterator[Row]:
    expected_loss = position.expected_loss

    def row(
        correlation: float | None, level: float, deviation: float, reserve: Estimate, cte: Estimate
    ) -> Row:
        return _row(position.name, position.kind, position.value, level, reserve.amount) | {
            "standard_error": reserve.standard_error,
            "required": max(reserve.amount, position.floor),
            "correlation": correlation,
            "expected_loss": expected_loss,
            "standard_deviation": deviation,
            "market_implied": position.market_implied
            if case.curve or case.risk_free_rate is not None
            else None,
            "cte": cte.amount,
            "cte_standard_error": cte.standard_error,
            "floor": position.floor,
        }

    if position.bond and _is_exact(position, case):
        deviation = position.hundreds * position.bond.loss_deviation
        for level in case.confidence:
            exact = (position.bond.reserve(level), position.bond.tail_expectation(level))
            yield row(None, level, deviation, *(Estimate(position.hundreds * each, 0.0) for each in exact))
    elif losses is not None:
        for (correlation, sample), level in product(
            zip(_correlations(case), losses, strict=True), case.confidence
        ):
            estimates = quantile_estimate(sample, level), cte_estimate(sample, level)
            yield row(correlation, level, float(sample.std(ddof=1)), *estimates)


def _total(credit: Row, portfolio: Portfolio) -> Row:
    others = sum(risk.reserve(float(ndtri(credit["confidence"]))) for risk in portfolio.price)
    total: Row = credit | {"position": "total", "kind": "total"}
    if portfolio.price:
        # These describe defaults alone, so they would mislead beside a reserve that covers more.
        total |= dict.fromkeys(_DEFAULTS_ALONE)
    total["value"] += sum(risk.value for risk in portfolio.price if not risk.notional)
    return total | {
        name: total[name] + others for name in ("reserve", "required", "floor") if total[name] is not None
    }


def _with_factors(row: Row, case: C1Case) -> Row:
    if not row["value"]:
        return row | dict.fromkeys(["factor", "required_factor", "capital_charge"])
    required = row["required"] / row["value"]
    return row | {
        "factor": row["reserve"] / row["value"],
        "required_factor": required,
        "capital_charge": capital_charge(required, case.target_return, case.earned_rate),
    }

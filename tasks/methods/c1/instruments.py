"""Sega's rule for each kind of position that a case file can describe."""

from collections.abc import Callable

from adequa.engine.curves import ParCurve
from adequa.engine.risk.c1_bond import RiskyBond
from adequa.engine.risk.c1_defaults import Exposure
from adequa.engine.risk.c1_market import (
    Lognormal,
    basis_factor,
    either_defaults,
    exchange_factor,
    written_option_factor,
)
from adequa.tasks.inputs.credit_tables import c1_factors
from adequa.tasks.methods.c1.case import (
    C1Case,
    Credit,
    Equity,
    Floater,
    Market,
    Position,
    Swap,
    Unhedged,
    WrittenOption,
)
from adequa.tasks.methods.c1.portfolio import CreditRisk, NaicLine, Portfolio, PriceRisk

# A P_Y below this share of P_E draws a warning.
_CREDIBLE = 0.9


def add_instruments(portfolio: Portfolio, case: C1Case, curve: ParCurve) -> None:
    def add_credit(position: Credit, kind: str, years: float, **changes: float | None) -> None:
        modelled = position.model_copy(update=changes)
        risk = uniform_credit(modelled, kind, years, case.loss_rate, curve)
        portfolio.credit.append(risk)
        if risk.bond and not position.price and risk.bond.fair_price < _CREDIBLE * risk.bond.expected_price:
            portfolio.assume(
                f"{position.name}: P_Y is well below P_E because it counts defaults twice, as Cramer showed, "
                "so the factor is overstated. Give the market price",
                position.count,
                modelled.amount,
            )

    for bond in case.bonds:
        add_credit(bond, "bond", bond.years)
    for floater in case.floaters:
        add_credit(floater, "floater", floater.years or 1 / floater.payments_per_year)
        if floater.years is None:
            rule = "at risk for one reset period only, by Sega's rule. Give its years to hold it to maturity"
            portfolio.assume(f"{floater.name}: {rule}", floater.count, floater.amount)
        if floater.index_volatility:
            portfolio.price.append(_index_risk(floater))
    for swap in case.swaps:
        add_credit(swap, "swapped bond", swap.years, default_rate=_swapped_default_rate(swap))
    for convertible in case.convertibles:
        premium = convertible.amount / convertible.conversion_value - 1
        if premium <= convertible.equity_below:
            portfolio.price.append(_equity(convertible, "convertible, as equity", case.equity_market))
        elif premium >= convertible.bond_above:
            add_credit(convertible, "convertible, as a bond", convertible.years)
        else:
            price = convertible.price and convertible.price * convertible.bond_value / convertible.amount
            add_credit(
                convertible,
                "convertible, bond part",
                convertible.years,
                amount=convertible.bond_value,
                price=price,
            )
            option = convertible.amount - convertible.bond_value
            portfolio.price.append(_premium(convertible, "convertible, option part", option))
    portfolio.price += [_equity(stock, "stock", case.equity_market) for stock in case.equities]
    portfolio.price += [_equity(site, "real estate", case.real_estate_market) for site in case.real_estate]
    portfolio.price += [_premium(option, "bought option", option.amount) for option in case.bought_options]
    portfolio.price += [_written(option, case.equity_market) for option in case.written_options]
    portfolio.price += [_unhedged(future, "futures basis", basis_factor) for future in case.futures]
    portfolio.price += [_unhedged(money, "currency", exchange_factor) for money in case.currencies]
    _add_naic_lines(portfolio, case)


def uniform_credit(
    position: Credit, kind: str, years: float, loss_rate: float, curve: ParCurve
) -> CreditRisk:
    """Equal bonds of different issuers."""
    bond = RiskyBond(
        position.coupon_rate,
        round(years * position.payments_per_year) / position.payments_per_year,
        position.default_rate,
        loss_rate if position.loss_rate is None else position.loss_rate,
        float(curve.at(years)),
        position.payments_per_year,
        position.risk_premium,
    )
    hundreds = position.amount / (position.price or bond.fair_price)
    each = Exposure(bond.exposure.probabilities, bond.exposure.stakes * hundreds / position.count)
    issuers = {f"position {position.name} {number}": each for number in range(position.count)}
    implied = hundreds * bond.risk_free_price - position.amount if position.price else None
    floor = position.amount * bond.floor
    return CreditRisk(position.name, kind, position.amount, issuers, floor, implied, bond, hundreds)


def lognormal(market: Market, beta: float, specific_volatility: float = 0.0) -> Lognormal:
    return Lognormal(1 + market.mean_return, market.volatility, beta, specific_volatility)


def _swapped_default_rate(swap: Swap) -> float:
    return either_defaults(swap.default_rate, swap.counterparty_default_rate, swap.payments_per_year)


def _index_risk(floater: Floater) -> PriceRisk:
    index = Unhedged(
        name=floater.name,
        amount=floater.amount,
        volatility=floater.index_volatility,
        years=1 / floater.payments_per_year,
    )
    return _unhedged(index, "floater's index", exchange_factor)


def _equity(position: Equity, kind: str, market: Market) -> PriceRisk:
    value = lognormal(market, position.beta, position.specific_volatility)
    return PriceRisk(
        position.name, kind, position.amount, lambda deviate: position.amount * value.factor(deviate)
    )


def _premium(position: Position, kind: str, premium: float) -> PriceRisk:
    return PriceRisk(position.name, kind, premium, lambda _: premium)


def _written(option: WrittenOption, market: Market) -> PriceRisk:
    underlying = lognormal(market, option.beta, option.specific_volatility)

    def reserve(deviate: float) -> float:
        loss = option.amount * written_option_factor(option.kind, underlying, option.strike, deviate)
        return max(loss - option.premium, 0.0)

    kind = option.kind.replace("_", " ")
    return PriceRisk(option.name, kind, option.amount, reserve, notional=option.kind != "covered_call")


def _unhedged(position: Unhedged, kind: str, factor: Callable[[float, float, float], float]) -> PriceRisk:
    def reserve(deviate: float) -> float:
        return position.amount * factor(position.volatility, position.years, deviate)

    return PriceRisk(position.name, kind, position.amount, reserve, notional=True)


def _add_naic_lines(portfolio: Portfolio, case: C1Case) -> None:
    """A position's market value stands in for its carrying value."""
    factors = c1_factors("bond")
    bonds: list[Credit] = [*case.bonds, *case.floaters, *case.swaps, *case.convertibles]
    for bond in bonds:
        if bond.rating:
            portfolio.naic.append(NaicLine("bond", bond.rating, bond.amount, factors[bond.rating]))
            portfolio.naic_issuers += 0 if bond.rating == "exempt" else bond.count
    covered = [option for option in case.written_options if option.kind == "covered_call"]
    for stock in [*case.equities, *covered]:
        portfolio.charge_equity("stock", stock.amount, stock.beta)
    for site in case.real_estate:
        portfolio.charge_equity("real_estate", site.amount, site.beta)
    left_out = [*(bond for bond in bonds if not bond.rating), *case.bought_options]
    portfolio.assume(
        "Bonds with no rating, and options, are left out of the NAIC charge",
        len(left_out),
        sum(position.amount for position in left_out),
    )

"""Treaties worked out from their terms, a year at a time, where every asset earns one rate."""


def annuity_under_quota_share(form, share, allowance, years, fails=None, recovery=0.0, earned=0.05):
    """The cedant's yearly statements for a fund of 1,000 that credits 3%, lapses 10% and costs 10 a policy.

    The reinsurer may fail at the end of the year `fails`.
    """
    fund, policies, ceded, statements = 1000.0, 1.0, share, []
    assets = fund * (1 - share if form == "coinsurance" else 1)
    for year in range(1, years + 1):
        opening, expenses = fund, 10 * policies
        surrenders = 0.1 * 1.03 * opening
        fund, policies = 1.03 * opening - surrenders, 0.9 * policies
        received = ceded * (surrenders + allowance * expenses)
        if form != "coinsurance":
            # The cedant hands over what the treaty's assets earn, and the fall in the reserve behind them.
            received -= ceded * (earned * opening + opening - fund)
        if year == fails:
            received, ceded = received + recovery * ceded * fund * (form == "coinsurance"), 0.0
        assets += earned * assets - surrenders - expenses + received
        reserve = fund * (1 if form == "modco" else 1 - ceded)
        withheld = ceded * fund * (form == "funds_withheld")
        statements.append(
            {
                "reinsurance": received,
                "book_assets": assets,
                "reserve": reserve,
                "funds_withheld": withheld,
                "modco_reserve": ceded * fund * (form == "modco"),
                "ceded_reserve": fund - reserve,
                "surplus": assets - reserve - withheld,
            }
        )
    return statements


def yearly_renewable_term(
    faces, retention, share, death_rates, premium_rates, lapse, fund_of=lambda year: 0.0
):
    """By year, the premiums and the recoveries. Each policy cedes a fixed part of its amount at risk."""
    flows, alive = [], 1.0
    for year, (dying, rate) in enumerate(zip(death_rates, premium_rates, strict=True), 1):
        at_risk = sum(share * max(face - retention, 0) / face * (face - fund_of(year)) for face in faces)
        flows.append((alive * rate * at_risk, alive * dying * at_risk))
        alive *= (1 - dying) * (1 - lapse)
    return flows

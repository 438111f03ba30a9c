"""The standard columns of indexed accounts and of lifetime withdrawal riders."""

from adequa.tasks.inputs.extract.columns import Column, names

INDEXED_COLUMNS = (
    Column(
        "fixed_account_value",
        "money",
        "The part of an indexed contract's account value that is in its fixed account.",
        names("fixed account, fixed account balance, fixed AV, fixed fund value, fixed strategy value"),
        keeps_text=True,
    ),
    Column(
        "index_rate",
        "rate",
        "The cap, spread, trigger rate or monthly cap of the current term: the one that the plan declares.",
        names("cap rate, current cap, current cap rate, index cap, declared cap, trigger rate, index spread"),
        keeps_text=True,
    ),
    Column(
        "participation_rate",
        "price",
        "The participation of the current term, where the plan declares that.",
        names("current participation rate, index participation rate, participation"),
        keeps_text=True,
    ),
    Column(
        "option_budget",
        "rate",
        "What the current term's options cost, as a share of the indexed fund. It gives a missing rate.",
        names("hedge budget, current option budget"),
        keeps_text=True,
    ),
    Column(
        "index_ratio",
        "price",
        "The index today, over its level when the current term began.",
        names("index level ratio"),
        keeps_text=True,
    ),
    Column(
        "minimum_value",
        "money",
        "The guaranteed minimum surrender value of the nonforfeiture law.",
        names("""MGSV, MGSV amount, MGV, GMSV, minimum guaranteed value, minimum guaranteed surrender value,
        guaranteed minimum value, guaranteed minimum surrender value, nonforfeiture value"""),
        keeps_text=True,
    ),
    Column(
        "reference_yield",
        "rate",
        "The yield from which the market value adjustment is measured, as it stood at issue or renewal.",
        names("MVA reference yield, MVA ref yield at issue, MVA index rate, initial reference rate"),
        keeps_text=True,
    ),
    Column(
        "benefit_base",
        "money",
        "The amount on which a lifetime withdrawal rider's income and fee are set. 0 is no rider.",
        names("""GLWB benefit base, GLWB base, GMWB benefit base, rider benefit base, income base,
        income benefit base, income account value, withdrawal base"""),
        keeps_text=True,
    ),
    Column(
        "rollup_base",
        "money",
        "The amount on which a simple roll-up is earned. By default it is the single premium.",
        names("GLWB rollup base"),
        keeps_text=True,
    ),
    Column(
        "rollup_rate",
        "rate",
        "The yearly roll-up of the benefit base, where it is not the plan's.",
        names("GLWB rollup, GLWB rollup rate, rider rollup rate, rollup"),
        keeps_text=True,
    ),
    Column(
        "rider_fee",
        "rate",
        "The rider's yearly fee as a share of the benefit base, where it is not the plan's.",
        names("GLWB fee, GLWB fee rate, GLWB charge rate, rider fee rate, rider charge rate"),
        keeps_text=True,
    ),
    Column(
        "payout_rate",
        "rate",
        "The share of the benefit base that a rider pays each year, once its income has started.",
        names("GLWB payout rate, GLWB withdrawal rate, lifetime withdrawal rate, rider payout rate"),
        keeps_text=True,
    ),
)

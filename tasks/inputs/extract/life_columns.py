"""The standard columns of secondary guarantees and of paid-up additions."""

from adequa.tasks.inputs.extract.columns import Column, names

LIFE_COLUMNS = (
    Column(
        "secondary_guarantee",
        "flag",
        "Whether a universal life policy has its plan's secondary guarantee. A blank says that it has.",
        names("""NLG indicator, NLG flag, NLG, no lapse guarantee, no lapse guarantee indicator,
        secondary guarantee indicator, secondary guarantee flag, SG indicator"""),
        lenient=True,
        keeps_text=True,
    ),
    Column(
        "guarantee_to_age",
        "number",
        "The age at which the secondary guarantee ends.",
        names("guarantee age, NLG age, NLG end age, NLG to age, secondary guarantee age, no lapse age"),
        keeps_text=True,
    ),
    Column(
        "shadow_account",
        "money",
        "The balance of the secondary guarantee's shadow account, before loans. It may be negative.",
        names("""shadow account value, shadow account balance, shadow fund, shadow fund value, shadow AV,
        NLG value, NLG account value, no lapse guarantee value, sg_pp_init"""),
        keeps_text=True,
    ),
    Column(
        "required_premium",
        "money",
        "The premium for a year that keeps a secondary guarantee.",
        names("annual NLG premium, annual no lapse premium, NLG annual premium, required annual premium"),
        keeps_text=True,
    ),
    Column(
        "premiums_paid",
        "money",
        "Premiums to date less withdrawals, with any interest that the secondary guarantee gives them.",
        names("cumulative premium, cumulative premiums, cumulative premiums paid, cum_prem_init"),
        keeps_text=True,
    ),
    Column(
        "paid_up_additions",
        "money",
        "The face amount of paid-up additions, which is not in `face_amount`.",
        names("PUA face, PUA face amount, PUA amount, paid up additions face, paid up additions amount"),
        keeps_text=True,
    ),
)

LIFE_AMOUNTS = tuple(column.name for column in LIFE_COLUMNS if column.kind == "money")

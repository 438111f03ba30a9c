"""A trial of each key of guarantees, indexed accounts, withdrawals and paid-up additions.

The last key of each change is the one on trial. Any before it are what it needs.
"""

_SHADOW = {
    "secondary_guarantee": {"rate": 0.05, "cost_of_insurance": {"table": "2017_cso", "multiplier": 0.5}}
}
_SHADOW |= {"valuation_rate": 0.04}
_REQUIRED = _SHADOW | {"secondary_guarantee": {"design": "required_premium", "premium_per_1000": 5}}
_INDEXED = {"index": {"cap": 0.1, "renewal": "earned"}}


def _each(needs, prefix="", **keys):
    return [needs | {prefix + key: value} for key, value in keys.items()]


_TERMS = {"rate": 0.03, "cost_of_insurance": "1980_cso", "load": 0.1, "fee": 50, "fee_per_1000": 1}
_TERMS |= {"to_age": 70, "years": 13, "lapses_when_empty": 0.5, "x_factors": 0.5, "valuation_lapses": False}
LIFE_CHANGES = {
    "universal_life": [
        *_each({}, fee_per_1000=2, withdrawals=0.1, withdrawal_amount=600, monthly_rate="twelfth"),
        *_each({}, amount_at_risk="discounted", surrender_charges_fall="monthly"),
        *_each({"withdrawal_amount": 600}, withdrawal_fee=25, withdrawals_reduce_face=False),
        *_each(_SHADOW, "secondary_guarantee.", **_TERMS),
        *_each(_REQUIRED, "secondary_guarantee.", premium_per_1000=30),
        *_each(
            _REQUIRED | {"secondary_guarantee.premium_per_1000": 30}, "secondary_guarantee.", catch_up=True
        ),
        *_each(_INDEXED, indexed_share=0.5),
        *_each(_INDEXED, "index.", cap=0.05, less=0.02, renewal="kept", projection="budget"),
        *_each(_INDEXED | {"index.less": 0.04}, "index.", guaranteed=0.1),
        *_each(_INDEXED, "index.hedge.", ratio=0.8, leakage=0.1),
        {"index": {"cap": 0.1, "renewal": "budget", "budget": 0.03}, "index.budget": 0.02},
    ],
    "traditional_life": [
        *_each({}, cash_values_per_1000=[10, 30, 60], addition_values_per_1000=[500, 520]),
        *_each({}, dividend_option="paid_up_additions", additions_participate=False),
    ],
}
# test_life_keys.py has these in closed form, or shows that they are refused.
_OTHERS = "method participation spread trigger monthly_cap".split()  # noqa: SIM905
LIFE_KEYS = {product: {[*change][-1] for change in changes} for product, changes in LIFE_CHANGES.items()}
LIFE_KEYS["universal_life"] |= {"secondary_guarantee.design", *(f"index.{key}" for key in _OTHERS)}

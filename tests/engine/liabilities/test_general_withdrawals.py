"""Tulin and Deakins' general withdrawal function, shared among lapses, suspensions and loans."""

import pytest

from adequa.engine.errors import InputError
from support.studies import case, policy

# The market rate is 4% and 3% is credited, so withdrawals are 10% + 5 x 1 point = 15%.
GENERAL = {"formula": "general", "base": 0.1, "linear": 5, "surrender_charge": 0.2}
LIFE = {
    "product": "universal_life",
    "mortality": "none",
    "cost_of_insurance": "none",
    "crediting": {"strategy": "fixed"},
}


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize(("charge", "loans_per_lapse"), [(0.0, 0.5), (0.05, 1.0)])
def test_a_surrender_charge_turns_lapses_into_loans(step, charge, loans_per_lapse):
    keys = {"plans.P.lapses": GENERAL | {"to_loans": 0.5}, "plans.P.surrender_charges": [charge] * 20}
    years = case(keys | {"projection.step": step, "projection.compounding": "annual"}).years()
    lapses = 0.15 / (1 + loans_per_lapse)
    assert years.policies[3] == pytest.approx((1 - lapses) ** 3)
    assert years.policy_loans[3] / years.cash_value[3] == pytest.approx(1 - (1 - 0.15 + lapses) ** 3)


def test_loans_stop_at_their_maximum():
    keys = {"plans.P.lapses": GENERAL | {"to_loans": 5}, "plans.P.loans.maximum": 0.3}
    years = case(keys).years()
    assert years.policy_loans[8] == pytest.approx(0.3 * years.cash_value[8])


def test_universal_life_projects_as_with_the_two_rates_that_are_its_shares():
    def projected(**rates):
        keys = {
            "plans.P": LIFE | {"surrender_charges": [0.05] * 20} | rates,
            "projection.compounding": "annual",
        }
        return case(keys, policies=[policy(face_amount=5000, annual_premium=100)]).years()

    # A charge of 5 points doubles the weight, so two stop their premiums for each that lapses.
    general = projected(lapses=GENERAL | {"to_suspension": 1})
    apart = projected(lapses={"base": 0.05}, suspension={"base": 0.10})
    for line in ("premiums", "policies", "surrender_benefits"):
        assert general[line].tolist() == pytest.approx(apart[line].tolist())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plans.P.lapses": GENERAL}, "Give to_suspension or to_loans"),
        ({"plans.P.lapses": {"to_loans": 1}}, "to_loans has no effect"),
        ({"plans.P.lapses": GENERAL | {"to_suspension": 1}}, "no suspension of premiums"),
        ({"plans.P": LIFE | {"lapses": {}, "suspension": GENERAL}}, "set general under lapses"),
        (
            {"plans.P": LIFE | {"lapses": GENERAL | {"to_suspension": 1}, "suspension": {"base": 0.1}}},
            "suspension has no effect",
        ),
    ],
)
def test_withdrawals_that_have_nowhere_to_go_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case(keys)

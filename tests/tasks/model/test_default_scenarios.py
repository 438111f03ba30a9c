"""A chosen scenario of default rates together with a chosen scenario of interest rates (Buff, 1991-92)."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.projection.description import checked
from support.studies import bond, case

RISKY = {"defaults.rates": {"A": 0.01}, "defaults.scenarios.slump": [{"multipliers": [5]}]}


def test_a_default_scenario_holds_on_any_rates_for_the_study_or_for_a_sensitivity():
    expected = case({"defaults.rates": {"A": 0.05}}).years("ny4")
    whole = case(RISKY | {"defaults.scenario": "slump"})
    apart = case(RISKY | {"sensitivities.bad": {"set": {"defaults.scenario": "slump"}, "scenarios": ["ny4"]}})
    for found in (whole.years("ny4"), apart.years("bad.ny4")):
        assert found.surplus.tolist() == pytest.approx(expected.surplus.tolist())
    assert apart.years("ny4").default_losses[1] < expected.default_losses[1] / 4
    assert "default_scenarios_unused" not in str(
        checked(apart.projector.model())["model_findings"].to_numpy().tolist()
    )


def test_trials_on_other_rates_strike_the_same_bonds_and_recover_what_those_rates_leave():
    keys = RISKY | {"defaults.rates": {"A": 0.1}, "projection.step": "annual"}
    keys |= {"scenarios.default_trials": 1, "scenarios.default_trials_on": ["ny1", "ny4"]}
    built = case(
        keys | {"segments.main.starting_assets": "as_given"}, [bond(issuer=str(n)) for n in range(20)]
    )
    level, risen = (built.years(name).loc[1] for name in ("c1.slump.00001", "c1.slump.ny4.00001"))
    assert level.recoveries + level.default_losses == pytest.approx(risen.recoveries + risen.default_losses)
    assert 0 < risen.recoveries < 0.9 * level.recoveries


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"defaults.scenario": "boom"}, "The study has: slump"),
        ({"scenarios.default_trials_on": ["ny4"]}, "without default_trials"),
        (
            {"scenarios.default_trials": 1, "scenarios.default_trials_on": ["up"]},
            "'up' is not a deterministic",
        ),
    ],
)
def test_unknown_names_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case(RISKY | keys).named()

from datetime import date

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.study.reading import MissingFilesError, check_keys, parse_settings
from adequa.tasks.study.study import Study, load_study

STUDY = """
name = "Société"
valuation_date = 2025-12-31
policies.file = "policies.csv"
curve.rates = { "1" = 0.04 }

[plans.SPDA]
product = "deferred_annuity"
crediting = { strategy = "earned", less = 0.015 }
lapses = { base = 0.1 }

[segments.main]
buy = [{ term = 5, weight = 0.5 }, { term = 10, weight = 0.5 }]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "policies.csv").touch()
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "study.toml"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("projecton.years=10", "projecton: unknown key. Did you mean projection?"),
        ("plans.SPDA.lapses.curve=2", "plans.SPDA.lapses.curve: unknown key. Did you mean curved?"),
        ("segments.main.buy.2.ratng=A", "segments.main.buy.2.ratng: unknown key. Did you mean rating?"),
        (
            "plans.SPDA.crediting.less=5",
            "plans.SPDA.crediting.less: 5 is not a decimal between -0.2 and 0.4. For 5%, write 0.05.",
        ),
        (
            "plans.SPDA.surrender_charges=[0.08, 7]",
            "plans.SPDA.surrender_charges.2: 7 is not a decimal between 0 and 1. For 7%, write 0.07.",
        ),
        ("plans.SPDA.lapses.base=[0.1, 15]", "plans.SPDA.lapses.base.2: 15 is not a decimal"),
        ("tax.rate=21", "For 21%, write 0.21."),
        ("spreads.current={A = 1.2}", "current.1.F: 1.2 is not a decimal spread. For 1.2%, write 0.012."),
        ("tax.rate=true", "tax.rate: should be a number"),
        ('tax.rate="21%"', "For 21%, write 0.21."),
        ("tax.rate=nan", "tax.rate: should be a finite number"),
        ("policies.file=polices.csv", "policies.file: there is no file"),
        (
            "projection.step=weekly",
            "projection.step: should be 'monthly', 'quarterly' or 'annual', but it is 'weekly'.",
        ),
        ("valuation_date=20251231", "Write it as 2025-12-31."),
        ("plans.SPDA.product=annuity", "plans.SPDA.product: should be one of 'deferred_annuity'"),
        ("plans.NEW.segment=main", "plans.NEW.product: this key is required."),
        ("plans.SPDA.segment=life", "there is no segment 'life'. Use one of: main."),
        ("segments.main.buy.1.weight=0.4", "the weights add to 0.9 in year 1"),
        ("segments.main.buy.3.term=1", "no table or list item to hold '3'"),
        ("segments.main.buy.1.rating=Z", "'Z' is no rating"),
        ("segments.total={}", '"total" cannot name a segment'),
        ("discounting.rate=0.05", 'rate has no effect unless method is "fixed"'),
        ("discounting.method=fixed", "needs a rate"),
        ("segments.main.borrowing.limit=0.1", "limit has no effect"),
        ("sensitivities.x={}", "it changes nothing"),
        (
            'sensitivities.x={set = {"tax.rat" = 0.3}}',
            "sensitivities.x cannot be used:\n  tax.rat: unknown key. Did you mean rate?",
        ),
        ('sensitivities.x={set = {"curve.rates" = {"1" = 0.03}}}', "is part of the inputs"),
        ('sensitivities.x={combine = ["x"]}', "'x' is not another sensitivity"),
        ('sensitivities.x={set = {"defaults.costs" = "none.csv"}}', "defaults.costs: there is no file"),
    ],
)
def test_a_fault_names_its_key_and_the_fix(path, setting, message):
    with pytest.raises(InputError) as raised:
        load_study(path, parse_settings([setting]))
    assert message in str(raised.value)


def test_all_faults_come_at_once(path):
    with pytest.raises(InputError) as raised:
        load_study(path, {"tax.rate": 21, "projection.yeers": 5, "policies.file": "gone.csv"})
    assert len(str(raised.value).splitlines()) == 4
    assert not isinstance(raised.value, MissingFilesError)


def test_paths_take_the_valuation_date(path):
    wanted = {"policies.file": "{year}q{quarter}_{yyyymmdd}.csv", "valuation_date": date(2026, 9, 30)}
    with pytest.raises(MissingFilesError, match=r"2026q3_20260930\.csv"):
        load_study(path, wanted)
    (path.parent / "2026q3_20260930.csv").touch()
    assert load_study(path, wanted).policies.file == path.parent / "2026q3_20260930.csv"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_by_notepad_reads_the_same(path, encoding):
    expected = load_study(path)
    path.write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert load_study(path) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [(STUDY.encode("cp1252"), "line 2: the text is not UTF-8"), (b"rate = 5%", r"not valid TOML.*line 1")],
)
def test_a_file_that_cannot_be_parsed_says_where(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_study(path)


def test_a_frozen_study_reads_back_without_its_files(path):
    study = load_study(path)
    (path.parent / "policies.csv").unlink()
    assert check_keys(Study, study.model_dump(mode="json", exclude_unset=True), "frozen", None) == study


def test_sensitivities_combine_their_keys_and_multiply_their_factors(path):
    sensitivities = {
        "lapses": {"lapse": 1.5},
        "market": {"set": {"plans.SPDA.crediting": {"strategy": "market"}}},
        "all": {"combine": ["lapses", "market"], "lapse": 2, "set": {"tax": {"rate": 0.28}}},
    }
    study = load_study(path, {"sensitivities": sensitivities, "multipliers.lapse": 1.1, "tax.dac": False})
    changed = study.on_basis("all")
    assert changed.multipliers.lapse == pytest.approx(1.1 * 1.5 * 2)
    assert (changed.tax.rate, changed.tax.dac) == (0.28, False)
    assert (changed.plans["SPDA"].crediting.strategy, changed.plans["SPDA"].crediting.less) == ("market", 0)
    assert study.tax.rate == 0.21

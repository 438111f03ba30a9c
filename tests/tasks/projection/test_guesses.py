"""The verdict if the guesses about the holdings were wrong, and their first year beside their files."""

import pytest

from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.projection.description import checked
from adequa.tasks.projection.preview import preview
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from support.input_files import study_on_files
from support.studies import bond, case, policy
from support.tiny_company import concluded_run, load_and_publish, plain_rows, write_company

CLO = bond(asset_class="structured", description="Elm Clo 4 Ltd", coupon_rate=0.05213)
POOL = bond(asset_class="structured", description="Oak Funding", coupon_rate=0.0475)


def previewed(folder, holdings, credited_rate=0.03):
    study = study_on_files(folder, {}, holdings, [policy(credited_rate=credited_rate)])
    inputs = extract_inputs(study)
    return preview(Projector(study, inputs), list_scenarios(study, inputs.curve))


@pytest.mark.parametrize(
    ("guess", "holding", "said"),
    [
        ("floating", CLO, {"coupon_type": "fixed"}),
        ("fixed", POOL, {"coupon_type": "floating"}),
        ("deal_type", CLO, {"description": "Oak Funding"}),
    ],
)
def test_the_other_verdict_is_that_of_a_file_that_says_otherwise(tmp_path, guess, holding, said):
    tables = previewed(tmp_path, [holding])
    other = tables["guess_verdict"].set_index("guess").loc[guess]
    own, stated = (one["verdict"].iloc[-1] for one in (tables, previewed(tmp_path, [holding | said])))
    assert other["amount"] == pytest.approx(1000)
    assert other["margin"] == pytest.approx(stated["margin"]) and abs(other["margin"] - own["margin"]) > 1
    assert "guesses" in set(tables["disclosures"]["kind"])


def test_a_verdict_that_turns_on_a_guess_is_a_warning(tmp_path):
    # The pool's fixed 4.75% covers the 4% credited when rates fall, and a floating coupon does not.
    tables = previewed(tmp_path, [POOL | {"deal_type": "cmbs", "expected_maturity_date": "2035-12-31"}], 0.04)
    assert tables["verdict"]["adequate"].all()
    assert "turns_on_guesses" in set(tables["result_findings"]["rule"])


def test_a_slight_guess_is_disclosed_but_not_projected(tmp_path):
    slight = POOL | dict.fromkeys(["book_value", "par_value", "fair_value"], 5)
    table = previewed(tmp_path, [bond(book_value=995), slight])["guess_verdict"]
    assert list(table["amount"]) == pytest.approx([5]) and table["margin"].isna().all()
    assert "guess_verdict" not in previewed(tmp_path, [bond()])


def test_a_coupon_near_the_bill_rate_is_not_guessed_to_float(tmp_path):
    rules = previewed(tmp_path, [POOL | {"coupon_rate": 0.04213}])["approximations"]["rule"]
    assert "too_low_to_float" in set(rules) and "guessed_floating" not in set(rules)


def test_a_run_stores_the_guesses_and_last_years_file(tmp_path):
    study = write_company(tmp_path)
    head = "id,description,book_value,par_value,fair_value,coupon_rate,effective_rate,maturity_date\n"
    head = head.replace("id,", "identifier,")
    (tmp_path / "now.csv").write_text(head + "A,Elm Clo 4,9e6,9e6,9e6,5.213,5.3,2035-07-20\n")
    (tmp_path / "then.csv").write_text(head + "A,Elm Clo 4,1e7,1e7,1e7,5.913,6,2035-07-20\n")
    settings = ["holdings.file=now.csv", "holdings.last_year.file=then.csv", "scenarios.stochastic={}"]
    concluded_run(study, tmp_path / "out", [one.replace("file=", f"file={tmp_path}/") for one in settings])
    load_and_publish(tmp_path / "out")

    def rows(sql):
        return plain_rows(tmp_path / "out" / "warehouse.duckdb", sql)

    assert rows("SELECT deal_type, deal_type_basis, floating_basis FROM holdings") == [
        ("clo", "name", "last_year")
    ]
    assert rows("SELECT guess, margin NOT NULL FROM guess_verdict") == [("deal_type", True)]
    assert rows("SELECT count(*) FROM disclosures WHERE kind = 'guesses'") == [(1,)]
    assert rows("SELECT round(observed_run_off) FROM first_year_holdings") == [(900_000,)]
    assert rows("SELECT count(*) FROM sources WHERE path LIKE '%then.csv'") == [(1,)]


def test_the_first_year_is_set_beside_the_files_own_figures():
    soon = bond(maturity_date="2026-12-31", effective_rate=0.05)
    loan = bond(asset_class="mortgage", deal_type="home_loan", effective_rate=0.08, prepayment_speed=0.95)
    tables = checked(
        case(
            {"projection.step": "monthly"}, [soon, soon | {"maturity_date": "2035-12-31"}, loan]
        ).projector.model()
    )
    bonds = tables["first_year_holdings"].set_index("holding_class").loc["bond"]
    assert list(bonds[["model_income", "model_run_off", "maturing"]]) == pytest.approx([100, 1000, 1000])
    assert bonds["filed_income"] == pytest.approx(0.05 * (2000 - 1000 / 24), rel=1e-3)
    found = tables["model_findings"].query("rule in ['income_differs', 'run_off_differs']")
    assert len(found) == 2 and found["message"].str.contains("home_loan").all()
    assert checked(case().projector.model())["first_year_holdings"].empty

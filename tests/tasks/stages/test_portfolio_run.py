"""A run with derivatives, a pledge and an allocation, from its files to the warehouse."""

import json

import pytest
from typer.testing import CliRunner

from adequa.cli.app import build_app
from adequa.engine.errors import InputError
from adequa.tasks.projection.projector import Projector
from adequa.tasks.storage.folder.frozen import read_inputs, read_study
from support.tiny_company import concluded_run, load_and_publish, plain_rows, write_company

DERIVATIVES = """\
Derivatives at year-end
Trade ID;Type;Direction;Notional ($000);Fixed rate (%);Effective date;Maturity;Carrying value ($);Counterparty
S1;Interest Rate Swap;Receiver;200;4,25;15.06.2024;15.06.2034;0;North
C1;Cap;;500;5,5;31.12.2025;31.12.2030;4000;South
"""
SETTINGS = ["derivatives.file=hedges.csv", "scenarios.stochastic.count=0"]


def adequa(*arguments):
    return json.loads(
        CliRunner().invoke(build_app(), [*map(str, arguments), "--json"], catch_exceptions=False).stdout
    )


@pytest.fixture
def study(tmp_path):
    study = write_company(tmp_path / "company")
    (study.parent / "hedges.csv").write_text(DERIVATIVES)
    heading, short, long = (study.parent / "holdings.csv").read_text().splitlines()
    (study.parent / "holdings.csv").write_text(f"{heading},pledged\n{short},no\n{long},yes\n")
    return study


def test_inspect_shows_how_a_table_of_derivatives_is_read(study):
    shown = adequa("inspect", "derivatives", study.parent / "hedges.csv", "--as-of", "2025-12-31")
    assert (shown["count"], shown["notional"], shown["book_value"]) == (2, 700_000, 4000)
    first = shown["sample_rows"][0]
    assert (first["position"], first["strike"], first["maturity_date"]) == (
        "receive_fixed",
        0.0425,
        "2034-06-15",
    )
    assert shown["unread_columns"] == ["Counterparty"]


def test_a_run_keeps_its_derivatives_and_its_allocation_and_shows_them_in_the_warehouse(study, tmp_path):
    kept, out = study.parent / "kept.csv", tmp_path / "results"
    told = adequa("allocate", study, "--to", kept, "--set", SETTINGS[0])
    assert told["segments"][0]["book_value"] == pytest.approx(1_000_000 - 4000)
    run = concluded_run(study, out, [*SETTINGS, "allocation.file=kept.csv"])
    kept.unlink()
    (study.parent / "hedges.csv").unlink()
    assert len(Projector(read_study(run), read_inputs(run)).model().derivatives.rows) == 2
    load_and_publish(out)

    def rows(sql):
        return plain_rows(out / "warehouse.duckdb", sql)

    assert rows("SELECT identifier, hedges, notional FROM derivative_values ORDER BY line") == [
        ("S1", "assets", 200_000),
        ("C1", "liabilities", 500_000),
    ]
    assert rows("SELECT lending_value FROM pledged_assets") == [(680_000 * 0.9,)]
    shares = dict(rows("SELECT holding, share FROM allocation"))
    assert shares == pytest.approx({row["holding"]: row["share"] for row in told["allocation"]})
    assert {("derivatives.file",), ("allocation.file",)} <= set(rows("SELECT source FROM sources"))
    assert ("Counterparty",) in rows("SELECT \"column\" FROM findings WHERE source = 'derivatives'")


def test_bad_terms_stop_a_run_at_validation(study, tmp_path):
    (study.parent / "hedges.csv").write_text(DERIVATIVES.replace("Receiver", ""))
    with pytest.raises(InputError, match=r"(?s)column Direction: The contract needs this.*line 3"):
        concluded_run(study, tmp_path / "results", SETTINGS)

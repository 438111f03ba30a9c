"""Queries, on SQLite and on a real PostgreSQL server."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
import traceback
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.sources import PoliciesSection
from support.outside import require
from support.tables import YEAR_END, errors

PASSWORD = "p@ss/w:rd %s"
SETUP = """
create table policies (policy_id text, account_value numeric(14, 3), issue_date date,
    smoker boolean, as_of date);
insert into policies values ('007', 1.234, '2020-06-30', true, '2025-12-31'),
    ('a:b', null, '2025-12-31', false, '2025-12-31'), ('old', 5, '2020-06-30', true, '2024-12-31');
"""
QUERY = "select * from policies where as_of = :valuation_date and policy_id not like ':x%' order by 1"


def assert_policies(extract):
    rows = extract.frame[["line", "policy_id", "account_value", "duration_months", "smoker"]].fillna(0)
    assert rows.to_numpy().tolist() == [[1, "007", 1.234, 66, True], [2, "a:b", 0, 0, False]]
    assert errors(extract) == []


@pytest.fixture(scope="module")
def postgres():
    programs = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")) or [shutil.which("pg_ctl")]
    folder = Path(require(programs[-1], "PostgreSQL")).parent
    # The server refuses to run as root.
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as home:
        Path(home, "password").write_text(PASSWORD)
        for path in (home, Path(home, "password")) if user else ():
            shutil.chown(path, user)

        def run(program, *arguments):
            command = [folder / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=home, user=user, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "-U",
            "actuary",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        )
        run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "-w", "start")
        try:
            with psycopg.connect(
                host="127.0.0.1", port=port, user="actuary", password=PASSWORD, dbname="postgres"
            ) as db:
                db.execute(SETUP)
            yield f"postgresql://actuary@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "-w", "stop")


def test_postgresql_with_a_password_from_the_environment(postgres, monkeypatch):
    monkeypatch.setenv("ADMIN_PASSWORD", PASSWORD)
    query = QUERY.replace("as_of =", "as_of::date =")
    section = PoliciesSection(url=postgres, query=query, password_variable="ADMIN_PASSWORD")
    extract = read_policies(section, YEAR_END)
    assert_policies(extract)
    assert "p@ss" not in f"{extract.origins} {extract.findings.to_csv()} {section.model_dump_json()}"


@pytest.mark.parametrize(
    ("password", "query", "message"),
    [
        ("wrong-secret", QUERY, "authentication failed"),
        (PASSWORD, "select * from absent", "does not exist"),
        (PASSWORD, "delete from policies returning *", "failed"),
    ],
)
def test_a_failed_query_names_its_cause_but_not_the_password(postgres, monkeypatch, password, query, message):
    monkeypatch.setenv("ADMIN_PASSWORD", password)
    with pytest.raises(InputError, match=message) as caught:
        read_policies(
            PoliciesSection(url=postgres, query=query, password_variable="ADMIN_PASSWORD"), YEAR_END
        )
    assert password not in "".join(traceback.format_exception(caught.value))


def test_sqlite_is_found_beside_the_study_and_never_changed(tmp_path):
    def read(query, name="admin.db"):
        keys = {"url": f"sqlite:///{name}", "query": query}
        return read_policies(check_keys(PoliciesSection, keys, "study.toml", tmp_path), YEAR_END)

    with closing(sqlite3.connect(tmp_path / "admin.db")) as database:
        database.executescript(SETUP)
    with pytest.raises(InputError, match="readonly"):
        read("drop table policies")
    assert_policies(read(QUERY))
    assert read(QUERY).origins[0].sha256 != read("select * from policies").origins[0].sha256
    with pytest.raises(InputError, match="no database"):
        read(QUERY, "absent.db")
    assert not (tmp_path / "absent.db").exists()


@pytest.mark.parametrize(
    "url", ["postgresql://me:hunter2@127.0.0.1/db", "postgresql://127.0.0.1/db?password=hunter2"]
)
def test_a_password_in_the_study_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="password_variable") as caught:
        check_keys(PoliciesSection, {"url": url, "query": "select 1"}, "study.toml", None)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "sqlite://", "password_variable": "ADEQUA_UNSET"}, "is not set"),
        ({"url": "no url"}, "Check url"),
    ],
)
def test_unusable_connections(keys, message):
    with pytest.raises(InputError, match=message):
        read_policies(PoliciesSection(query="select 1", **keys))

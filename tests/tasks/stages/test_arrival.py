"""The valuation date of a scheduled run, and the wait for its files."""

from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.stages import arrival
from adequa.tasks.stages.arrival import await_extracts, dated_settings
from support.tiny_company import write_company


@pytest.mark.parametrize(
    ("period", "today", "expected"),
    [
        ("year", date(2027, 1, 1), "2026-12-31"),
        ("year", date(2026, 12, 31), "2025-12-31"),
        ("quarter", date(2026, 3, 31), "2025-12-31"),
        ("quarter", date(2026, 4, 1), "2026-03-31"),
        ("quarter", date(2026, 11, 15), "2026-09-30"),
    ],
)
def test_the_date_is_the_last_period_end_before_the_day(period, today, expected):
    assert dated_settings(["name=x"], period, today) == [f"valuation_date={expected}", "name=x"]


def test_a_stated_date_is_kept():
    assert dated_settings(["valuation_date=2020-06-30"], "year", date(2027, 1, 1)) == [
        "valuation_date=2020-06-30"
    ]


@pytest.fixture
def clock(monkeypatch):
    """Time passes only in sleep, which then calls `clock.tick`."""
    clock = SimpleNamespace(now=0.0, tick=lambda: None)

    def sleep(seconds):
        clock.now += seconds
        clock.tick()

    monkeypatch.setattr(arrival, "time", SimpleNamespace(monotonic=lambda: clock.now, sleep=sleep))
    return clock


@pytest.mark.parametrize("seconds", [0, 120])
def test_a_missing_extract_is_named_when_the_time_is_up(tmp_path, clock, seconds):
    with pytest.raises(InputError, match=r"there is no file .*p_20251231\.csv"):
        await_extracts(write_company(tmp_path), ["policies.file=p_{yyyymmdd}.csv"], seconds, print)
    assert clock.now == seconds


def test_a_file_is_awaited_until_it_stops_growing(tmp_path, clock):
    study = write_company(tmp_path)
    clock.tick = lambda: 20 <= clock.now <= 40 and (tmp_path / "late.csv").write_text("x" * int(clock.now))
    await_extracts(study, ["policies.file=late.csv"], 600, print)
    assert clock.now == 45
    clock.tick = lambda: (tmp_path / "late.csv").write_text("x" * int(clock.now))
    with pytest.raises(InputError, match="still changing"):
        await_extracts(study, ["policies.file=late.csv"], 60, print)


def test_a_copy_that_has_its_full_size_but_is_still_locked_is_awaited(tmp_path, clock, monkeypatch):
    """As on Windows."""
    study, opening = write_company(tmp_path), Path.open

    def locked_until_30(path, *arguments, **options):
        if path.name == "policies.csv" and clock.now < 30:
            raise PermissionError("The file is being used by another process")
        return opening(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", locked_until_30)
    with pytest.raises(InputError, match="could not be opened"):
        await_extracts(study, [], 10, print)
    clock.now = 0
    await_extracts(study, [], 600, print)
    assert clock.now == 35


def test_a_folder_of_scenarios_is_awaited_until_its_files_stop_growing(tmp_path, clock):
    study, growing = write_company(tmp_path), tmp_path / "paths" / "UST_1y.csv"
    growing.parent.mkdir()
    growing.touch()
    clock.tick = lambda: clock.now <= 20 and growing.write_text("x" * int(clock.now))
    settings = ["scenarios.stochastic.generator=file", "scenarios.stochastic.file.path=paths"]
    await_extracts(study, settings, 600, print)
    assert clock.now == 25


def test_another_fault_of_the_study_is_not_waited_for(tmp_path, clock):
    with pytest.raises(InputError, match="unknown key"):
        await_extracts(write_company(tmp_path), ["policies.file=late.csv", "nmae=x"], 600, print)
    assert clock.now == 0

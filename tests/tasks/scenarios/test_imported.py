import gzip

import numpy as np
import pandas as pd
import pytest

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.tasks.scenarios import layouts
from adequa.tasks.scenarios.catalogue import list_scenarios, rate_paths
from adequa.tasks.scenarios.files import convert_scenario_file, inspect_scenarios
from adequa.tasks.scenarios.review import review_tables
from support.outside import shared_file
from support.scenario_studies import CURVE, TENORS, all_paths, stochastic_study

COUNT, YEARS = 20, 3
LABELS = ["3m", "6m", "1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y"]
STEPS = np.random.default_rng(1).normal(0, 0.001, (COUNT, 12 * YEARS + 1, 10)) * (np.arange(37) > 0)[:, None]
PATHS = (CURVE.yields + STEPS.cumsum(axis=1)).round(6)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(layouts, "_BLOCK_BYTES", 20_000)


def wide():
    index = pd.MultiIndex.from_product(
        [range(1, COUNT + 1), range(12 * YEARS + 1)], names=["scenario", "month"]
    )
    return pd.DataFrame(PATHS.reshape(-1, 10), index, LABELS).reset_index()


def long():
    return wide().melt(["scenario", "month"], var_name="tenor", value_name="rate")


def saved(frame, folder, name="set.csv", **options):
    frame.to_csv(folder / name, index=False, **options)
    return folder / name


def academy_folder(folder, step=1):
    for place, label in enumerate(LABELS):
        np.savetxt(folder / f"UST_{label}.csv", PATHS[:, ::step, place], "%.6f", ",")
    return folder


def goes_file(folder):
    table, columns = wide(), {}
    terms = {"1 Month": 1 / 12, "3 Month": 0.25, "6 Month": 0.5} | {
        f"{year} Year": year for year in range(1, 31)
    }
    for kind, offset in (("Spot", 0.01), ("Coupon", 0)):
        for label, term in terms.items():
            rates = [np.interp(term, TENORS, curve) for curve in PATHS.reshape(-1, 10)]
            columns[f"US Treasury {label} Yield - {kind}"] = np.array(rates) + offset
    heads = {"Scen": table["scenario"], "TIME": table["month"]}
    return saved(pd.DataFrame(heads | columns | {"Large Cap Price ": 0.01}), folder)


def parquet_file(folder):
    long().assign(tenor=lambda table: table["tenor"].map(dict(zip(LABELS, TENORS, strict=True)))).to_parquet(
        folder / "set.parquet"
    )
    return folder / "set.parquet"


def titled_report(folder):
    text = long().assign(rate=lambda table: table["rate"].map("{:.4%}".format)).to_csv(index=False, sep="\t")
    (folder / "set.txt").write_text(f"Year-end scenarios\n\n{text}\t\t\t\n", encoding="utf-16")
    return folder / "set.txt"


def workbook(folder):
    wide().to_excel(folder / "set.xlsx", index=False)
    return folder / "set.xlsx"


def file_study(path, years=YEARS, count=COUNT, **keys):
    return stochastic_study(years, count=count, generator="file", file={"path": path, **keys})


WRITERS = {
    "Academy folder": academy_folder,
    "one Academy file": lambda folder: academy_folder(folder) / "UST_1y.csv",
    "Academy combined": lambda folder: saved(wide(), folder, "UST.csv", header=False),
    "GOES": goes_file,
    "long, by tenor": lambda folder: saved(long(), folder),
    "long, shuffled": lambda folder: saved(long().sample(frac=1, random_state=1), folder),
    "long, in percent": lambda folder: saved(long().eval("rate = 100 * rate"), folder),
    "long, Parquet": parquet_file,
    "wide, gzip": lambda folder: saved(wide(), folder, "set.csv.gz"),
    "wide, from Excel": lambda folder: saved(
        wide(), folder, sep=";", encoding="utf-8-sig", lineterminator="\r\n"
    ),
    "wide, decimal commas": lambda folder: saved(wide(), folder, sep=";", decimal=","),
    "wide, workbook": workbook,
    "long, titled, with percent signs, in UTF-16": titled_report,
    "wide, named paths": lambda folder: saved(
        wide().astype({"scenario": str}).replace({"1": "base"}), folder
    ),
}


@pytest.mark.parametrize("layout", WRITERS)
def test_every_layout_gives_the_paths_that_were_written(layout, tmp_path):
    assert np.abs(all_paths(file_study(WRITERS[layout](tmp_path))) - PATHS).max() < 1e-15


def test_the_goes_field_tests_own_headings_are_understood(tmp_path):
    names = pd.read_csv(shared_file("regulation/goes_columns_2022_field_test.csv"))["header"]
    rates = [0.03 if "Coupon" in name else 0.07 for name in names[2:]]
    found = inspect_scenarios(
        saved(pd.DataFrame([[1, month, *rates] for month in range(13)], columns=names), tmp_path)
    )
    assert (found["layout"], found["highest_rate"], found["tenors"]) == ("GOES", 0.03, [1 / 12, *TENORS])


def test_yearly_files_are_ramped_between_their_times(tmp_path):
    by_year = wide().query("month % 12 == 0").eval("month = month / 12").rename(columns={"month": "year"})
    for study in (
        file_study(saved(by_year, tmp_path)),
        file_study(academy_folder(tmp_path, 12), months_per_step=12),
    ):
        assert all_paths(study)[:, 15] == pytest.approx(0.75 * PATHS[:, 12] + 0.25 * PATHS[:, 24])
    with pytest.raises(InputError, match="Remove months_per_step"):
        all_paths(file_study(tmp_path / "set.csv", months_per_step=12))


def test_a_run_keeps_one_compact_copy_and_any_batch_reads_from_it(tmp_path):
    source = saved(long(), tmp_path)
    study = convert_scenario_file(file_study(source, years=1), tmp_path / "run")
    source.unlink()
    assert study.scenarios.stochastic.file.path.parent == tmp_path / "run"
    assert convert_scenario_file(study, tmp_path / "run") == study
    scenarios = list_scenarios(study, CURVE)
    batch = rate_paths(study, CURVE, [scenarios[place] for place in (19, 2, 16, 2)], 12).yields
    assert np.abs(batch - PATHS[[19, 2, 16, 2], :13]).max() < 1e-15
    assert "20 in set.csv (long table layout" in review_tables(study, CURVE)["scenario_notes"]["note"][0]


def test_a_changed_file_is_read_again(tmp_path):
    before = all_paths(file_study(saved(wide(), tmp_path), count=1))
    after = all_paths(file_study(saved(wide().query("scenario > 1"), tmp_path), count=1))
    assert (before, after) == (pytest.approx(PATHS[:1]), pytest.approx(PATHS[1:2]))


def test_a_short_file_is_refused_unless_its_last_curve_is_to_be_held(tmp_path):
    path = saved(wide(), tmp_path)
    with pytest.raises(InputError, match=r"too short: it runs to month 36, and the projection to month 48"):
        list_scenarios(file_study(path, years=4), CURVE)
    assert all_paths(file_study(path, years=4, hold_last=True))[:, 48] == pytest.approx(PATHS[:, 36])
    with pytest.raises(InputError, match="count is 21, but the file holds only 20"):
        list_scenarios(file_study(path, count=21), CURVE)


def test_a_file_from_another_curve_is_refused(tmp_path):
    path, moved = saved(wide(), tmp_path), ParCurve(TENORS, CURVE.yields + 0.002 * (TENORS == 7))
    with pytest.raises(InputError, match=r"another curve: its 7-year yield is 3\.940%.* is 4\.140%"):
        list_scenarios(file_study(path), moved)
    assert (all_paths(file_study(path, start_tolerance=0.002), moved)[:, 0] == moved.yields).all()


def test_percents_near_zero_need_their_unit(tmp_path):
    path = saved(long().assign(rate=0.15), tmp_path)
    low = ParCurve(TENORS, np.full(10, 0.0015))
    with pytest.raises(InputError, match="another curve"):
        list_scenarios(file_study(path), low)
    assert all_paths(file_study(path, unit="percent"), low) == pytest.approx(0.0015)


def test_inspect_describes_and_reviews_a_file(tmp_path):
    table = wide()
    table.loc[(table["scenario"] == 4) & (table["month"] == 24), "3m"] = -0.001
    found = inspect_scenarios(saved(table, tmp_path))
    assert (found["layout"], found["count"], found["months"], found["unit"]) == (
        "wide table",
        20,
        36,
        "decimal",
    )
    assert (found["starting_rates"]["10"], found["lowest_rate"], found["unreasonable_paths"]) == (
        0.0418,
        -0.001,
        1,
    )
    assert found["ten_year_yield"][2]["mean"] == pytest.approx(PATHS[:, 24, 7].mean())


def test_the_academys_fund_file_is_refused_with_the_reason():
    with pytest.raises(InputError, match="accumulation factors, which start at 1, and not interest rates"):
        inspect_scenarios(shared_file("samples/airg_fund_factors.csv"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04workbook", "set.csv"),
        (b"PAR1 cut short", "cannot be read"),
        (b"cusip,par\nA,1\n", "is headed cusip, par"),
        (b"0.03,0.04\n", "no headings"),
        (b"scenario,month,1y\n", "no yields at time 0"),
        (b"scenario,month,1y\n1,1,0.03\n", "no yields at time 0"),
        (b"scenario,month,1y,12m\n1,0,0.03,0.03\n", "two columns for one tenor"),
        (b"scenario,month,1y\n1,0,0.03\n1,0,0.04\n", "scenario 1 twice at month 0"),
        (
            b"scenario,month,1y\n1,0,0.03\n1,1,0.04\n2,0,0.03\n",
            "lacks the 1-year yield of scenario 2 at month 1",
        ),
        (b"scenario,month,1y\n1,0,0.03\n1,1,high\n", "line 3: 'high'"),
        (b"scenario,month,1y\n1,0,3%\n1,1,3.1\n", "line 3: 1y lacks the % sign"),
        (b"scenario,month,1y\n1,0,0.03\n1,1\n", "line 3"),
        (b"scenario,month,1y\n1,0,\n", "line 2: 1y is blank"),
        (b"scenario,month,1y\n1,0,nan\n", "no number"),
        (b"scenario,month,1y\n1,0.5,0.03\n", r"time of 0\.5 months"),
        (b"scenario,month,1y\n1,-1,0.03\n", "time of -1 months"),
        (b"scenario,month,1y\n1,0,348\n", r"to 348\.0%"),
        (b"scenario,month,tenor,rate\n1,0,long,0.03\n", "'long' is no tenor"),
        (b"Scen,TIME,US Treasury 1 Year Yield - Spot\n1,0,0.03\n", "spot yields only"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(content, message, tmp_path):
    (tmp_path / "set.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        inspect_scenarios(tmp_path / "set.csv")


def test_a_file_too_large_to_tidy_must_be_plain(tmp_path, monkeypatch):
    monkeypatch.setattr(layouts, "_TIDIED_BYTES", 10)
    (tmp_path / "set.csv").write_text("scenario,month,1y\n1,0,0.03\n1,1,3%\n")
    with pytest.raises(InputError, match=r"column 3.*invalid value '3%'"):
        inspect_scenarios(tmp_path / "set.csv")


def test_inspect_takes_the_keys_that_change_the_reading(tmp_path):
    found = inspect_scenarios(academy_folder(tmp_path, 12), {"months_per_step": 12, "file.unit": "percent"})
    assert (found["months"], found["starting_rates"]["10"]) == (36, pytest.approx(0.000418))
    with pytest.raises(InputError, match="hold_last does not apply"):
        inspect_scenarios(tmp_path, {"hold_last": True})


def test_the_notes_say_when_a_file_lacks_long_tenors_and_when_a_table_is_idle(tmp_path):
    file = {"path": saved(wide().drop(columns=["20y", "30y"]), tmp_path)}
    study = stochastic_study(YEARS, count=COUNT, generator="file", file=file, academy={"floor": 0.001})
    notes = " ".join(review_tables(study, CURVE)["scenario_notes"]["note"])
    assert "7, 10 years. Outside them the curve turns flat" in notes and "academy table is not used" in notes


def test_missing_and_truncated_files_are_refused(tmp_path):
    (academy_folder(tmp_path) / "UST_7y.csv").unlink()
    (tmp_path / "cut.csv.gz").write_bytes(gzip.compress(wide().to_csv(index=False).encode())[:5000])
    faults = {"": "Check those for 7 years", "cut.csv.gz": "cannot be read", "absent.csv": "cannot be read"}
    for name, message in faults.items():
        with pytest.raises(InputError, match=message):
            inspect_scenarios(tmp_path / name)

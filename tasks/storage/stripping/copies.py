"""Takes a run's personal values out of each kind of file that holds them."""

import html
import json
import shutil
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from xml.sax import saxutils

import pandas as pd

from adequa.tasks.inputs.extract.personal_values import HIDDEN
from adequa.tasks.storage.folder import reports
from adequa.tasks.storage.folder.files import replace_within, unfinished_beside, write_whole
from adequa.tasks.storage.stripping.plan import POLICY_ID, Stripping
from adequa.tasks.storage.warehouse.connection import attach, quoted_path
from adequa.tasks.storage.warehouse.store import log_of

_OF_POLICIES = ("policies", "cells")
# A page shows this much of a finding's value.
_SHOWN = 60


def strip_inputs(plan: Stripping) -> None:
    """The policies go last, so that a stripping that was cut short finds its work again."""
    folder, frames = plan.run.frozen / "inputs", {}
    found = pd.read_parquet(folder / "findings.parquet")
    frames["findings"] = found.assign(value=found["value"].mask(found.index.isin(plan.quoted.index), HIDDEN))
    for name in reversed(_OF_POLICIES):
        rows = pd.read_parquet(folder / f"{name}.parquet").drop(columns=plan.columns, errors="ignore")
        ids = rows[POLICY_ID]
        frames[name] = rows.assign(policy_id=ids.mask(ids.isin(list(plan.ids)), ids.map(plan.ids)))
    for name, frame in frames.items():
        replace_within(plan.run.frozen, f"inputs/{name}.parquet", partial(frame.to_parquet, index=False))


def adequas_reports(plan: Stripping) -> list[str]:
    known = {*reports.written(plan.run.path), "report.html", "report.xlsx"}
    return [name for name in reports.documents(plan.run) if name in known]


def strip_reports(plan: Stripping) -> None:
    """Each quoted value is blanked where it stands. Every other word stays, even the user's edits."""
    for name in adequas_reports(plan) if len(plan.quoted) else ():
        path = plan.run.path / name
        reports.rewrite_report(path, partial(_blank_file, path, plan.quoted))


def strip_warehouse(path: Path, plans: Sequence[Stripping]) -> None:
    """Of a file that an analyst edited. It is copied table by table, since freed space keeps its bytes."""
    work = unfinished_beside(path)
    try:
        for source, copy in ((path, work), (log_of(path), log_of(work))):
            if source.exists():
                shutil.copyfile(source, copy)
        write_whole(path, partial(_stripped_copy, work, plans))
        log_of(path).unlink(missing_ok=True)
    finally:
        work.unlink(missing_ok=True)
        log_of(work).unlink(missing_ok=True)


def _stripped_copy(work: Path, plans: Sequence[Stripping], target: Path) -> None:
    target.unlink()
    with attach(work, "READ_WRITE") as connection:
        for plan in plans:
            run_id, gone = plan.run.run_id, json.dumps(dict.fromkeys(plan.columns))
            for table in _OF_POLICIES:
                connection.execute(
                    f"UPDATE {table} SET other_columns = json_merge_patch(other_columns, ?) "
                    "WHERE run_id = ? AND other_columns IS NOT NULL",
                    [gone, run_id],
                )
                connection.execute(
                    f"UPDATE {table} SET policy_id = safe FROM "
                    "(SELECT unnest(?::VARCHAR[]) AS personal, unnest(?::VARCHAR[]) AS safe) "
                    "WHERE run_id = ? AND policy_id = personal",
                    [list(plan.ids), list(plan.ids.values()), run_id],
                )
            connection.execute(
                "UPDATE findings SET value = ? WHERE run_id = ? AND value IN (SELECT unnest(?::VARCHAR[]))",
                [HIDDEN, run_id, plan.quoted["value"].tolist()],
            )
        connection.execute(
            f"ATTACH {quoted_path(target)} AS stripped (TYPE duckdb, STORAGE_VERSION 'v1.0.0')"
        )
        connection.execute("COPY FROM DATABASE warehouse TO stripped; CHECKPOINT stripped")


def _blank_file(path: Path, quoted: pd.DataFrame, draft: Path) -> None:
    if not zipfile.is_zipfile(path):
        draft.write_bytes(_blanked(path.read_bytes(), quoted))
        return
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(draft, "w") as new:
        for member in old.infolist():
            contents = old.read(member)
            new.writestr(member, _blanked(contents, quoted) if member.filename.endswith(".xml") else contents)


def _blanked(markup: bytes, quoted: pd.DataFrame) -> bytes:
    """A value is known by the place that precedes it in a sentence, or as the whole of a workbook's cell.

    So a short value, such as a year of birth, is never taken for part of a figure.
    """
    for row in quoted.drop_duplicates(["file", "line", "column", "value"]).to_dict("records"):
        value, line = row["value"], None if pd.isna(row["line"]) else f"line {row['line']}"
        place = ", ".join(str(part) for part in (row["file"], line, row["column"]) if not pd.isna(part))
        for escape in (saxutils.escape, html.escape, _as_jinja_does):
            for shown, blank in (
                (escape(f"{place}, {value[:_SHOWN]}"), escape(f"{place}, {HIDDEN}")),
                (f">{escape(value)}</t>", f">{HIDDEN}</t>"),
            ):
                markup = markup.replace(shown.encode(), blank.encode())
    return markup


def _as_jinja_does(text: str) -> str:
    return saxutils.escape(text, {"'": "&#39;", '"': "&#34;"})

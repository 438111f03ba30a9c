"""Drafts a study and its workbook from a company's own files. What they do not say is left as "?"."""

import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.extract import Extract
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.findings import describe
from adequa.tasks.output.spreadsheets import LaidOutSheet, write_workbook, writing
from adequa.tasks.study.plan_keys import PLAN_KEYS
from adequa.tasks.study.reading import TO_FILL_IN, check_keys, split_path, with_overrides
from adequa.tasks.study.sources import PolicySource, TableSource

STUDY, WORKBOOK = "study.toml", "assumptions.xlsx"

_ASKED = {
    "product": "The kind of plan.",
    "mortality": "The table of expected deaths: one of these, an SOA table id, or a file.",
    "mortality.multiplier": "The multiple of that table. 0.9 is 90%.",
    "reserve": "The statutory reserve's method. The study reference says which each product has.",
    "crediting.strategy": "What the credited rate follows.",
    "crediting.less": "The spread that is kept. Write n/a for the fixed strategy.",
    "lapses.curved": "Points of extra lapse for each squared point of market rate above the credited rate.",
    "free_withdrawal": "The share of the fund that may be taken each year without charge.",
    "market_value_adjustment": "Y or N.",
    "load": "Universal life: the share of each premium that is kept.",
    "cost_of_insurance": "Universal life: the table of the rates that are charged.",
    "cover": "Traditional life: the kind of cover.",
    "interest": "Investment contracts: whether interest stays until maturity.",
    "expenses.per_policy": "Money a year for each policy.",
    "reinsurance.share": "The share that is ceded by coinsurance, or 0.",
}
_ASKED_IF_NOT_IN_EXTRACT = {
    "valuation_rate": "The reserve's rate of interest, or n/a if the reserve is the fund or cash value.",
    "guaranteed_rate": "The least rate that may be credited, or 0.",
}
_FACTS = {"Rows in force": "count", "Extract reserve": "reserve", "Extract fund": "account_value"}
_SCHEDULES = {"Lapses": "lapses.base", "Charges": "surrender_charges"}
_YEARS, _MOST_CODES = 20, 100


@dataclass(frozen=True)
class Draft:
    study: Path
    workbook: Path
    plans: list[str]
    open_keys: int
    """The keys of the study that are still to be filled in."""


def write_draft(
    folder: Path,
    policies: Sequence[Path],
    holdings: Sequence[Path],
    curve: Path | None,
    as_of: date | None,
    overrides: Mapping[str, Any],
) -> Draft:
    """The files stay where they are. No existing file is replaced."""
    for path in overrides:
        if split_path(path)[0] not in ("policies", "holdings"):
            raise InputError(f"--set {path}: init takes only keys of policies and holdings. Edit the draft.")
    taken = [name for name in (STUDY, WORKBOOK) if os.path.lexists(folder / name)]
    if taken:
        raise InputError(
            f"{folder} already holds {', '.join(taken)}. Nothing was written: name a new folder."
        )
    if curve is not None and not curve.is_file():
        raise InputError(f"There is no file {curve}. Correct --from-curve.")
    files = {"holdings": holdings, "policies": policies}
    keys = with_overrides({name: _file_keys(paths) for name, paths in files.items()}, overrides)
    lines = [
        f'# A draft from your own files. Replace every "{TO_FILL_IN}" here and in {WORKBOOK}: until then,',
        "# `adequa check` lists them and does not pass. Rates are decimals.",
        "# docs/study-reference.md has every key.",
        "",
        f"valuation_date = {as_of or _toml(TO_FILL_IN) + '  # Such as 2025-12-31, without quotes.'}",
    ]
    in_force = []
    for name in files:
        if not (isinstance(keys[name], dict) and isinstance(more := keys[name].pop("more", []), list)):
            raise InputError(f"--set {name}: set a key within it, such as {name}.sheet.")
        for place, given in enumerate([keys[name], *more]):
            lines += ["", f"[[{name}.more]]" if place else f"[{name}]"]
            if not given:
                lines.append(f"file = {_toml(TO_FILL_IN)}  # Schedule D Part 1, or any list of the holdings.")
                continue
            source = check_keys(PolicySource if name == "policies" else TableSource, given, name, Path.cwd())
            extract = (read_policies if name == "policies" else read_holdings)(source, as_of)
            lines += _source_lines(given | {"file": _relative(Path(given["file"]), folder)}, extract)
            in_force += [extract.frame] * (name == "policies")
    rows = pd.concat(in_force, ignore_index=True)
    if rows["plan"].isna().all():
        raise InputError(
            "No policy in force has a plan code. Name its heading, with --set policies.columns.plan=HEADING, "
            "or one code for all, as in --set policies.constants.plan=SPDA."
        )
    lines += _other_lines(_relative(curve, folder) if curve else TO_FILL_IN, set(rows["segment"].dropna()))
    sheets = _sheets(rows)
    write_workbook(folder / WORKBOOK, sheets)
    with writing(folder / STUDY), (folder / STUDY).open("x", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")
    open_keys = sum(f"= {_toml(TO_FILL_IN)}" in line for line in lines)
    return Draft(folder / STUDY, folder / WORKBOOK, list(sheets["Plans"].frame["Plan"]), open_keys)


def _file_keys(paths: Sequence[Path]) -> dict[str, Any]:
    each = [{"file": str(path)} for path in paths]
    return each[0] | {"more": each[1:]} if each else {}


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(inner)}" for key, inner in value.items()) + " }"
    text = str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(plain, 110, initial_indent="# ", subsequent_indent="#   ")


def _source_lines(given: Mapping[str, Any], extract: Extract) -> Iterator[str]:
    """The headings that were found are only comments: a key would vouch for them, and end the checks."""
    for key, value in given.items():
        if isinstance(value, Mapping):
            yield from (f"{key}.{name} = {_toml(inner)}" for name, inner in value.items())
        else:
            yield f"{key} = {_toml(value)}"
    (headings,), found = extract.headings.values(), extract.findings
    read_as = {heading: name for name, heading in reversed(headings.items())}
    yield "# These headings were found. To correct one, take away its # and edit it."
    for heading, name in reversed(read_as.items()):
        if name not in given.get("columns", {}):
            yield from _comment(f"columns.{name} = {_toml(heading)}")
    unknown = found[(found["rule"] == "unknown_code") & found["column"].isin(read_as)]
    for column, rows in unknown.groupby("column", sort=False):
        name, counts = read_as[str(column)], rows["value"].value_counts().head(_MOST_CODES)
        yield from _comment(f"{column!s} has codes that are not known. {rows['fix'].iloc[0]}")
        if name not in given.get("codes", {}):
            for code, count in counts.items():
                yield f"codes.{name}.{_toml(code)} = {_toml(TO_FILL_IN)}  # {count:,} rows"
    near = found[found["rule"] == "near_heading"]
    asked = set(given.get("columns", {}))
    for heading, fix in zip(near["column"], near["fix"].fillna(""), strict=True):
        if (named := re.search(r"columns\.(\w+)", fix)) and named[1] not in asked:
            asked.add(named[1])
            yield from _comment(
                f'{heading} is not read, but may hold this. Write {_toml(heading)}, or "" if not.'
            )
            yield f"columns.{named[1]} = {_toml(TO_FILL_IN)}"
    others = found[(found["severity"] == "error") & (found["rule"] != "unknown_code")]
    for line in describe(others, examples=2).splitlines():
        yield from _comment(line)


def _other_lines(curve: str, segments: set[str]) -> list[str]:
    unknown = _toml(TO_FILL_IN)
    lines = ["", "[curve]", f"file = {_toml(curve)}  # The Treasury's daily par yields, as downloaded."]
    for segment in sorted(segments) or ["main"]:
        lines += ["", f"[segments.{_toml(segment) if segments else segment}]"]
        lines += [f'buy = {unknown}  # What new cash buys, such as [{{ rating = "A", term = 7 }}].']
    tables = {"Plans": f"ignore = {_toml(list(_FACTS))}"}
    tables |= {sheet: f"key = {_toml(key)}" for sheet, key in _SCHEDULES.items()}
    for sheet, own in tables.items():
        lines += ["", f"[tables.{sheet.lower()}]", f'file = "{WORKBOOK}"', f'sheet = "{sheet}"', own]
        lines += [f"source = {unknown}  # Where these figures come from."]
    return lines


def _sheets(policies: pd.DataFrame) -> dict[str, LaidOutSheet]:
    totals = policies.assign(count=1.0).groupby("plan")[list(_FACTS.values())].sum(min_count=1)
    codes = pd.DataFrame({"Plan": totals.index})
    facts = {heading: totals[column].to_numpy() for heading, column in _FACTS.items()}
    plans = codes.assign(**facts, Family="", set_aside="", **dict.fromkeys(_ASKED, TO_FILL_IN))
    asked = dict(_ASKED)
    for key, meaning in _ASKED_IF_NOT_IN_EXTRACT.items():
        lacking = policies[key].isna().groupby(policies["plan"]).any()
        if lacking.any():
            plans[key], asked[key] = lacking.map({True: TO_FILL_IN, False: ""}).to_numpy(), meaning
    years = {str(year): TO_FILL_IN if year == 1 else "" for year in range(1, _YEARS + 1)}
    meanings = {
        "Family": "Optional: a name for plans that share keys, under [families] in the study.",
        "set_aside": "To leave a plan's policies out, give the reason. The rest of its row is then not used.",
        **asked,
    }
    choices = [sorted(map(str, PLAN_KEYS[key].choices)) if key in PLAN_KEYS else [] for key in meanings]
    choices = [
        sorted(map(str, PLAN_KEYS[f"{key}.table"].choices)) if f"{key}.table" in PLAN_KEYS else own
        for key, own in zip(meanings, choices, strict=True)
    ]
    guide = {
        "Heading": list(meanings),
        "Meaning": list(meanings.values()),
        "Choices": map(", ".join, choices),
    }
    asks = f"Replace each {TO_FILL_IN} that the plan's product has a use for. Write n/a to take the default."
    return {
        "Plans": LaidOutSheet(
            plans, [asks, "Add a column for any other plan key, headed by that key."], keys=1
        ),
        "Lapses": LaidOutSheet(
            codes.assign(**years), ["Yearly lapse rates by policy year. The last continues."], keys=1
        ),
        "Charges": LaidOutSheet(
            codes.assign(**years), ["Surrender charges by policy year. For none, write 0."], keys=1
        ),
        "Guide": LaidOutSheet(pd.DataFrame({name: list(column) for name, column in guide.items()})),
    }

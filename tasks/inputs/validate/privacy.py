"""Decides which of a policy file's own columns are stored with a run, and lists each decision."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import nearest, squeezed
from adequa.tasks.inputs.extract.personal_columns import personal_columns, personal_ids
from adequa.tasks.inputs.extract.policy_columns import own_columns
from adequa.tasks.inputs.findings import KEPT, LEFT_OUT, combine, findings
from adequa.tasks.inputs.validate.suite import Headings
from adequa.tasks.study.sources import PoliciesSection

_ID = "policy_id"


class Privacy:
    """`in_use` and `checked` are the columns that the rest of the study names, each with its key."""

    def __init__(
        self,
        policies: pd.DataFrame,
        headings: Headings,
        section: PoliciesSection | None,
        in_use: Mapping[str, str],
        checked: Mapping[str, str],
    ) -> None:
        self._headings, self._own = headings, own_columns(policies.columns)
        self.personal = personal_columns(policies)
        keep, leave_out, sources = (
            (section.keep, section.leave_out, section.sources) if section else ((), (), [])
        )
        self._keep = self._listed("keep", keep)
        if leave_out == "all":
            self._leave = {name for name in self._own if name not in in_use and name not in self._keep}
        else:
            self._leave = self._listed("leave_out", leave_out)
        needed = dict.fromkeys(self._keep, "policies.keep") | dict(in_use)
        for name in sorted(self._leave & needed.keys()):
            raise InputError(f"policies.leave_out has {name!r}, which {needed[name]} names. Remove one.")
        mapped = {
            squeezed(heading): f"columns.{column}"
            for source in sources
            for column, heading in source.columns.items()
        }
        self._named = {name: mapped[squeezed(name)] for name in self._own if squeezed(name) in mapped}
        self._named |= dict(checked) | needed
        self.left_out = [
            name
            for name in self._own
            if name in self._leave or (name in self.personal and name not in self._named)
        ]

    def _listed(self, key: str, wanted: tuple[str, ...]) -> set[str]:
        """A misspelt heading is refused, since the column that it meant would be stored."""
        read = {heading: name for names in self._headings.values() for name, heading in names.items()}
        known = {squeezed(heading): name for heading, name in read.items()} | {squeezed(_ID): _ID}
        known |= {squeezed(name): name for name in self._own}
        chosen = set()
        for heading in wanted:
            name = heading if heading in self._own else known.get(squeezed(heading))
            if name is None:
                raise InputError(
                    f"policies.{key}: no policy file has the heading {heading!r}. "
                    f"{nearest([heading], [*self._own, *read])}"
                )
            if key == "leave_out" and name not in (*self._own, _ID):
                raise InputError(
                    f"policies.leave_out: {heading!r} is read as {name}. "
                    f'To leave it out, also set columns.{name} = "".'
                )
            chosen.add(name)
        return chosen

    def with_safe_ids(self, policies: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The policies with each personal id replaced by the place of its first row, and the findings.

        A digest would not do: there are few enough tax ids to try them all.
        """
        ids, found = policies[_ID], []
        replaced = pd.Series(False, policies.index)
        for file, names in self._headings.items() if _ID not in self._keep else ():
            heading = names.get(_ID, _ID)
            personal = ids.notna() if _ID in self._leave else personal_ids(ids, heading)
            chosen = personal & (policies["file"] == file)
            replaced |= chosen
            if chosen.any() and _ID not in self._leave:
                message = f"{chosen.sum():,} policy ids look personal, and are replaced by file and line."
                fix = 'If they are not, add "policy_id" to policies.keep.'
                place = {"file": file, "column": heading}
                found.append(findings("policies", "warning", "personal_id", message, fix, **place))
        if not replaced.any():
            return policies, combine()
        rows = policies[replaced]
        places = (rows["file"] + ":" + rows["line"].astype("str")).groupby(rows[_ID]).transform("first")
        return policies.assign(policy_id=ids.mask(replaced, places)), combine(found)

    def decisions(self) -> pd.DataFrame:
        """A note for each of the files' own columns."""
        notes = []
        said: tuple[str, str, str | None]
        for name in sorted({_ID} & self._leave) + self._own:
            looks = f"Looks like {self.personal[name]}" if name in self.personal else None
            if name in self._leave:
                said = (LEFT_OUT, "Left out of the results, as policies.leave_out asks.", None)
            elif name in self.left_out:
                fix = "To store it, add it to policies.keep."
                said = (LEFT_OUT, f"{looks}, so it is left out of the results.", fix)
            elif looks:
                message = f"{looks}, but is kept in the results, because {self._named[name]} names it."
                said = (KEPT, message, "If the model does not need it, add it to policies.leave_out.")
            else:
                said = (KEPT, "Kept in the results as text.", None)
            notes.append((name, *said))
        names, rules, messages, fixes = zip(*notes, strict=True) if notes else ((),) * 4
        return findings("policies", "note", "", messages, fixes, column=names).assign(
            rule=pd.Series(rules, dtype="str")
        )


def stored_columns(found: pd.DataFrame) -> dict[str, list[Any]]:
    """The headings that the findings list as kept and as left out."""
    rules = {"kept": KEPT, "left_out": LEFT_OUT}
    return {key: found["column"][found["rule"] == rule].tolist() for key, rule in rules.items()}

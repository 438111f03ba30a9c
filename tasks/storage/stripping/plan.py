"""What is personal in a run's frozen inputs, by the rules that a new run follows."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from adequa.tasks.inputs.extract.personal_columns import personal_heading
from adequa.tasks.inputs.extract.personal_values import HIDDEN, without_personal_values
from adequa.tasks.inputs.extract.policy_columns import own_columns
from adequa.tasks.inputs.validate.privacy import Privacy
from adequa.tasks.storage.folder.frozen import read_inputs, read_study
from adequa.tasks.storage.folder.run_folder import RunFolder
from adequa.tasks.study.named_columns import columns_checked, columns_in_use

POLICY_ID = "policy_id"


@dataclass(frozen=True, eq=False)
class Stripping:
    run: RunFolder
    columns: list[str]
    """The policy files' own columns that go."""
    kept: list[str]
    """Those that look personal, but that the study names."""
    ids: dict[str, str]
    """Each personal policy id, and the place in its file that replaces it."""
    quoted: pd.DataFrame
    """The findings whose values go, under their row numbers."""
    headings: list[str]
    """All the files' own columns that the run has."""

    def __bool__(self) -> bool:
        return bool(self.columns or self.ids or len(self.quoted))

    def __str__(self) -> str:
        return (
            f"Columns: {', '.join(self.columns) or 'none'}. Policy ids: {len(self.ids):,}. "
            f"Values in findings: {len(self.quoted):,}."
        )


def plan_stripping(run: RunFolder, also: Collection[str] = ()) -> Stripping:
    """`also` are further headings to take out, or policy_id for every id."""
    study, inputs = read_study(run), read_inputs(run)
    policies, headings = inputs.policies, inputs.headings.get("policies", {})
    own, section = own_columns(policies.columns), study.policies
    if section:
        read = {
            heading for names in headings.values() for name, heading in names.items() if name == POLICY_ID
        }
        further = tuple(name for name in also if name in (*own, POLICY_ID))
        keep = tuple(
            name for name in section.keep if name in (*own, *read, POLICY_ID) and name not in further
        )
        section = section.model_copy(update={"keep": keep, "leave_out": further})
    privacy = Privacy(policies, headings, section, columns_in_use(study), columns_checked(study))
    before, after = policies[POLICY_ID], privacy.with_safe_ids(policies)[0][POLICY_ID]
    replaced = before.notna() & (before != after)
    ids = dict(zip(before[replaced], after[replaced], strict=True))

    found = inputs.findings[inputs.findings["source"] == "policies"]
    private = {*privacy.personal, *privacy.left_out}
    private |= {heading for heading in found["column"].dropna() if personal_heading(heading)}
    hidden = without_personal_values(found, private)["value"] == HIDDEN
    hidden |= found["value"].isin(list(ids)) | ((found["rule"] == "ragged_row") & bool(private))
    quoted = found[hidden & found["value"].notna() & ~found["value"].isin([HIDDEN, ""])]
    kept = [name for name in privacy.personal if name not in privacy.left_out]
    return Stripping(run, privacy.left_out, kept, ids, quoted, own)

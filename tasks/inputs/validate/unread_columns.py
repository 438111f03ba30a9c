"""Lists the columns of a policy file that vary but are not read, with the business that each touches."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from adequa.tasks.inputs.extract.columns import heading_words
from adequa.tasks.inputs.extract.policy_columns import own_columns
from adequa.tasks.inputs.findings import UNREAD, combine, findings
from adequa.tasks.inputs.validate.suite import Headings

# What systems write where a feature does not apply.
_NOTHING = r"(?i)[-0.,/ $%]*|n|no|false|none|null|na|n/a|nan"
_CONTRACT_TERMS = re.compile(
    r"\b(g[lm]?[wdia]b|libr|rider|roll ?up|nlg|shadow|no lapse|sec\w* guar\w*|ben\w* base|income base|mgsv|"
    r"bonus|reins\w*|ceded|treaty|trty|table rating|flat extra|substandard)\b"
)


def unread_columns(policies: pd.DataFrame, headings: Headings, used: Collection[str]) -> pd.DataFrame:
    """A note for each column and plan. Its amount is the reserve of the rows that have a value there.

    A row with no reserve counts its account value. A heading that names a benefit or treaty also warns.
    """
    read = {heading for names in headings.values() for heading in names.values()}
    reserve = policies["reserve"].fillna(policies["account_value"])
    plans, found = policies["plan"].fillna("(no plan)"), []
    for name in own_columns(policies.columns):
        if name in read or name in used:
            continue
        codes, values = pd.factorize(policies[name].fillna(""))
        touched = ~pd.Series(values, dtype="str").str.fullmatch(_NOTHING).to_numpy(dtype=bool)[codes]
        if len(values) > 1 and touched.any():
            by_plan = reserve[touched].groupby(plans[touched]).sum(min_count=1).sort_values(ascending=False)
            message = "This varies, but is not read, so it changes no result."
            fix = "If it should, map it under columns, or allow for it in the plans."
            place: dict[str, Any] = {"column": name, "value": by_plan.index, "amount": by_plan.to_numpy()}
            found.append(findings("policies", "note", UNREAD, message, fix, **place))
            if _CONTRACT_TERMS.search(heading_words(name)):
                message = "This seems to hold a benefit, a guarantee or a treaty, but it is not read."
                place = {"column": name, "amount": by_plan.sum(min_count=1)}
                fix = "Allow for it in the plans, or say in the memorandum why it does not matter."
                found.append(findings("policies", "warning", "unread_contract_term", message, fix, **place))
    return combine(found)


def unread_by_plan(found: pd.DataFrame) -> pd.DataFrame:
    """Those notes as a table of column, plan and reserve."""
    rows = found.loc[found["rule"] == UNREAD, ["column", "value", "amount"]]
    return rows.rename(columns={"value": "plan", "amount": "reserve"}).reset_index(drop=True)

"""Warns of an unread heading that seems to hold a column whose absence changes results without an error."""

import re
from collections.abc import Mapping

import pandas as pd

from adequa.tasks.inputs.extract.columns import heading_words
from adequa.tasks.inputs.extract.typed import AS_TEXT, TypedTable
from adequa.tasks.inputs.findings import combine
from adequa.tasks.study.sources import TableSource

# Each key is the columns of which any one would do. Each value is sought in a heading's lower-case words.
HOLDING_WORDS = {
    "accrued_interest": r"\baccr(ued)?\b",
    "fair_value price": r"\b(fair|market|mkt) val",
    "designation rating sp_rating moodys_rating fitch_rating": r"\b(naic|svo|rating|rtg)\b",
    "make_whole_spread make_whole call_type": r"\bmake ?whole\b",
    "call_date par_call_date": r"\bcall (\w+ )?(date|dt)\b|\bcallable\b",
    "floating_margin": r"\b(flt|float\w*|reset|index|sofr|libor) (\w+ )?(spread|sprd|margin)\b|^spread\b",
    "sinking_rate": r"\bsink",
    "average_life": r"\bav\w+ life\b|\bwal\b",
}
_SECOND_LIFE = r"^(?=.*\b(joint|jt|jnt|spouse|survivor|surv|secondary|2nd)\b)"
POLICY_WORDS = {
    "status": r"(?<!marital )\b(status|sts)\b|\bin ?force (flag|ind)",
    "termination_date status": r"\b(term|terminat\w+|lapse|surr|surrender|death|cancel\w*) (date|dt)\b",
    "smoker risk_class": r"smok|\bsmk|tobac",
    "risk_class smoker": r"\b(risk|uw|underwriting|rate|rating|prem\w*) cla?ss?\b",
    "count": r"\b(count|cnt)\b",
    "reserve": r"\b(reserves?|rsv|resv)\b",
    "loan_balance": r"\b(loan|ln) (?!rate|int)",
    "guaranteed_rate": r"\b(guar\w*|gtd|min\w*) (\w+ )?(rate|rt)\b",
    "guarantee_end_date guarantee_months": r"\b(guar\w*|gtd|gtee) (\w+ )?(end|exp)",
    "guarantee_months guarantee_end_date": r"\b(guar\w*|gtd|gtee) (period|term)",
    "term_to_age term_years term_months maturity_date": r"\b(maturity|mat|expiry|exp) age\b",
    "premiums_to_age premium_years premium_months": r"\b(paid up|pay to) age\b",
    "premium_years premium_months premiums_to_age": r"\b(paid up|pay to) date\b",
    "certain_months certain_years": r"\bcert(ain)?\b.*\b(mos?|mths?|months)\b",
    "certain_years certain_months": r"\bcertain\b",
    "payout_option life_contingent": r"\b(payout|annuity|ann|income|settle\w*) (\w+ )?(opt|option|form)\b",
    "payment_increase": r"\bcola\b|escalat",
    "birth_date issue_age attained_age age": r"^(?!.*\b(joint|jt|jnt|spouse)\b).*\b(dob|birth|brth)",
    "joint_birth_date joint_issue_age": rf"{_SECOND_LIFE}.*\b(dob|birth|brth|born)",
    "joint_sex": rf"{_SECOND_LIFE}.*\b(sex|gender|gndr)\b",
    "survivor_share": rf"{_SECOND_LIFE}.*\b(pct|percent\w*|share|fraction)\b",
    "joint_issue_age joint_birth_date": rf"{_SECOND_LIFE}.*\bage\b",
}


def unread_headings(table: TypedTable, source: TableSource, words: Mapping[str, str]) -> pd.DataFrame:
    said = {*table.headings.values(), *table.findings["column"][table.findings["rule"] == "near_heading"]}
    unread = {
        heading: heading_words(heading)
        for heading in table.others
        if heading not in said and not heading.startswith(AS_TEXT)
    }
    found = []
    for names, pattern in words.items():
        name = names.split()[0]
        heading = next((heading for heading, text in unread.items() if re.search(pattern, text)), None)
        if heading and not {*names.split()} & {*table.given, *source.columns}:
            del unread[heading]
            message = f"This is not read, but it may hold {name}, which the file does not otherwise give."
            fix = f'Map it with columns.{name}, or set that to "" to leave it.'
            found.append(table.report("warning", "near_heading", message, fix, column=heading))
    return combine(found)

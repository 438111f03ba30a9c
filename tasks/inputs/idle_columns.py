"""The columns of an extract that only some features read, and that a study without them can do without."""

from collections.abc import Iterator
from dataclasses import replace

from adequa.tasks.inputs.extract.extract import Extract
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.study.plans import BasePlan
from adequa.tasks.study.study import Study

_OF_INDEX = "fixed_account_value index_rate participation_rate option_budget index_ratio"
_OF_GUARANTEE = "secondary_guarantee guarantee_to_age shadow_account required_premium premiums_paid"
_READ_WITH = {
    "index": f"{_OF_INDEX} reference_yield",
    "rider": "benefit_base rollup_base rollup_rate rider_fee payout_rate minimum_value",
    "nonforfeiture": "minimum_value",
    "floating": "floating_margin",
    "secondary_guarantee": _OF_GUARANTEE,
}
_READ_BY = {
    "indexed_annuity": "benefit_base",
    "payout_annuity": "refund reduces_on",
    "traditional_life": "paid_up_additions",
}


def _columns_read(plan: BasePlan) -> Iterator[str]:
    for key, columns in _READ_WITH.items():
        if getattr(plan, key, None) is not None:
            yield from columns.split()
    yield from _READ_BY.get(getattr(plan, "product", ""), "").split()
    if getattr(getattr(plan, "market_value_adjustment", None), "reference", None) is not None:
        yield "reference_yield"


def with_idle_columns_excused(study: Study, extract: Extract) -> Extract:
    """A fault in a column that no plan reads changes no result, so it only warns.

    Keys that vary within a plan can turn a feature on, and those of a sensitivity can too.
    """
    found = extract.findings
    errors = found["severity"] == "error"
    if not errors.any():
        return extract
    bases = [study, *map(study.on_basis, study.sensitivities)]
    read = {name for basis in bases for plan in basis.plans.values() for name in _columns_read(plan)}
    for keys in study.variations.values():
        for key in keys:
            read |= {*_READ_WITH.get(key.split(".")[0], "").split()}
            read |= {"reference_yield"} if key.startswith("market_value_adjustment.reference") else set()
    idle = {column.name for column in POLICY_COLUMNS if column.keeps_text} - read
    excused = errors & False
    for file, headings in extract.headings.items():
        of_file = [heading for name, heading in headings.items() if name in idle]
        excused |= errors & (found["file"] == file) & found["column"].isin(of_file)
    return replace(
        extract,
        findings=found.assign(
            severity=found["severity"].mask(excused, "warning"),
            message=found["message"].mask(excused, found["message"] + " No plan reads this column."),
        ),
    )

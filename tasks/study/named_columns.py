"""The columns of the policy files that a study names, each with the key that names it."""

from adequa.tasks.study.resolved import CONDITIONS, columns_varied_by
from adequa.tasks.study.study import Study
from adequa.tasks.study.treaties import treaty_column


def columns_in_use(study: Study) -> dict[str, str]:
    """The columns that the model works from. They are stored with the run, whatever they hold."""
    varied_by = dict.fromkeys(columns_varied_by(study.variations.values()), "tables")
    varied_by |= {CONDITIONS: "tables"} if study.variations else {}
    for name, treaty in study.treaties.items():
        named = [*treaty.where, treaty_column(name)] * treaty.is_by_policy
        varied_by |= dict.fromkeys(named, f"treaties.{name}")
    return varied_by | dict.fromkeys(study.grouping.by, "grouping.by")


def columns_checked(study: Study) -> dict[str, str]:
    """The columns of the study's own expectations. They are stored unless `policies.leave_out` has them."""
    return {
        column: f"validation.expectations.{number}"
        for number, expectation in enumerate(study.validation.expectations, start=1)
        if expectation.source == "policies"
        for column in (*expectation.columns, *expectation.where)
    }

"""The [validation] table: what may be set aside, control totals, and the user's own expectations."""

from typing import Any, Literal

from pydantic import Field, JsonValue, field_validator
from pydantic_core import to_jsonable_python

from adequa.tasks.study.section import Amount, Section, Share


class Expectation(Section):
    """One of the user's own Great Expectations checks."""

    source: Literal["holdings", "policies", "curve"]
    """The input to check. Its standard columns, and the other columns of its file, can be named."""
    expect: str
    """The name of the expectation, such as "expect_column_values_to_be_between"."""
    arguments: dict[str, JsonValue] = Field(default_factory=dict)
    """The expectation's arguments, such as {column = "issue_age", max_value = 85}."""
    where: dict[str, str | list[str]] = Field(default_factory=dict)
    """Check only the rows whose columns hold these texts, such as {plan = ["WL", "TERM20"]}."""
    severity: Literal["error", "warning"] = "error"
    """An error makes a row bad. A warning is only listed."""
    message: str | None = None
    """What a finding says. By default it names the expectation and its arguments."""
    fix: str = "Correct the file, or change this expectation in the study."
    """What a finding tells its reader to do."""

    @field_validator("arguments", mode="before")
    @classmethod
    def _plain_values(cls, arguments: Any) -> Any:
        if isinstance(arguments, dict) and {"row_condition", "condition_parser"} & arguments.keys():
            # The library evaluates a row condition as code, and a study is only data.
            raise ValueError(
                'row_condition is not taken. Choose rows with where, such as where = {plan = "WL"}.'
            )
        return to_jsonable_python(arguments)

    @property
    def columns(self) -> list[str]:
        """The columns that the arguments name."""
        given = [self.arguments.get(key) for key in ("column", "column_A", "column_B", "column_list")]
        names = [name for item in given for name in (item if isinstance(item, list) else [item])]
        return [str(name) for name in names if name is not None]


class HoldingTotals(Section):
    """What the file of [holdings] should add up to."""

    rows: Amount | None = None
    """The number of holdings."""
    book_value: Amount | None = None
    """Book value, in money."""
    par_value: Amount | None = None
    """Par value, in money."""
    fair_value: Amount | None = None
    """Fair value without accrued interest, in money."""
    accrued_interest: Amount | None = None
    """Accrued interest, in money."""


class PolicyTotals(Section):
    """What the file of [policies] should add up to, with any terminated policies that it lists."""

    rows: Amount | None = None
    """The number of rows."""
    count: Amount | None = None
    """The number of policies, where a row can stand for several."""
    reserve: Amount | None = None
    """Statutory reserve, in money."""
    tax_reserve: Amount | None = None
    """Tax reserve, in money."""
    account_value: Amount | None = None
    """Account value, in money."""
    cash_value: Amount | None = None
    """Cash surrender value, in money."""
    face_amount: Amount | None = None
    """Face amount, in money."""
    annual_premium: Amount | None = None
    """Premiums, in money a year."""
    single_premium: Amount | None = None
    """Single premiums, in money."""
    annual_payment: Amount | None = None
    """Annuity payments, in money a year."""
    loan_balance: Amount | None = None
    """Policy loans, in money."""


class ControlTotals(Section):
    """Totals from the ledger or the annual statement. A file that misses one stops the run."""

    holdings: HoldingTotals = HoldingTotals()
    """Totals of the holdings."""
    policies: PolicyTotals = PolicyTotals()
    """Totals of the policies."""
    more: dict[str, dict[str, Amount]] = Field(default_factory=dict)
    """The same totals for each further file, by its name, as in `"mortgages.csv" = { book_value = 1e8 }`."""
    tolerance: Amount = 1.0
    """How far a total of money may be from its control, in money. Counts must agree exactly."""


class ValidationSection(Section):
    """How the inputs are checked."""

    materiality: Share = 0.0
    """Bad rows of an input are set aside, and listed, while they hold at most this share of each of its
    main totals. Past it, and so by default, they stop the run."""
    control_totals: ControlTotals = ControlTotals()
    """Totals that the files must meet."""
    expectations: tuple[Expectation, ...] = ()
    """Your own checks, run beside the built-in ones."""

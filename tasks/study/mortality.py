"""The keys that choose a mortality basis."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from adequa.tasks.study.section import AmountsByYear, InputPath, Rate, Section, Share

ShippedTable = Literal["2012_iam", "2012_iam_basic", "2012_iar", "2017_cso", "1980_cso", "a1967_70", "none"]

FileKey = Literal[
    "table", "male", "female", "male_smoker", "female_smoker", "improvement_scale", "female_improvement_scale"
]


def _kind_of_table(value: Any) -> str:
    if type(value) is int or (isinstance(value, str) and value.isdecimal()):
        return "<id>"
    if isinstance(value, str) and value.startswith("soa:"):
        return "<part>"
    is_file = isinstance(value, Path) or (isinstance(value, str) and any(mark in value for mark in "./\\"))
    return "<file>" if is_file else "<name>"


_SoaId = Annotated[int, Field(gt=0), Tag("<id>")]
_SoaPart = Annotated[str, Field(pattern=r"^soa:[0-9]{1,6}(/[0-9]{1,2})?$"), Tag("<part>")]
_File = Annotated[InputPath, Tag("<file>")]
TableReference = Annotated[
    Annotated[ShippedTable, Tag("<name>")] | _SoaId | _SoaPart | _File, Discriminator(_kind_of_table)
]
ScaleReference = Annotated[
    Annotated[Literal["g2"], Tag("<name>")] | _SoaId | _SoaPart | _File, Discriminator(_kind_of_table)
]


class Mortality(Section):
    """A mortality basis. A bare name, file or SOA id stands for `{ table = ... }`."""

    table: TableReference | None = None
    """The table of every life that no key below covers: a file, an SOA table id, or one of `2012_iam`,
    `2012_iam_basic`, `2012_iar`, `2017_cso`, `1980_cso`, `a1967_70` and `none`, which follow each sex."""
    male: TableReference | None = None
    """The table of men."""
    female: TableReference | None = None
    """The table of women."""
    male_smoker: TableReference | None = None
    """The table of men who smoke. Without it they take the table of men."""
    female_smoker: TableReference | None = None
    """The table of women who smoke. Without it they take the table of women."""
    rates: Annotated[list[Share], Field(min_length=1)] | None = None
    """Yearly death rates by policy year, as decimals, in place of a table. The last one continues."""
    select: bool = True
    """Use a table's select rates. With false, only its ultimate rates."""
    multiplier: AmountsByYear = 1.0
    """A factor on the rates (0.9 is 90%), or a list by policy year whose last one continues."""
    improvement: Rate | None = None
    """A flat yearly fall in the rates after `base_year`, as a decimal."""
    improvement_scale: ScaleReference | None = None
    """Yearly falls after `base_year`, by attained age or by age and calendar year: `g2`, which follows each
    sex, a file or an SOA id."""
    female_improvement_scale: ScaleReference | None = None
    """The scale of women, where it differs from `improvement_scale`."""
    base_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """The calendar year that the rates stand at before improvement. By default 2012 for the shipped 2012
    tables, and otherwise the year of the valuation date."""
    improvement_ends: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """The last calendar year in which the rates fall. By default they go on falling."""
    sheets: dict[FileKey, str] = Field(default_factory=dict)
    """The sheet for a key that names a workbook, as in `{ male = "MNS ANB" }`, where titles do not decide."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The heading of a standard column in the files of death rates, as in `{ attained_age = "Age" }`."""

    @property
    def improves(self) -> bool:
        """Whether the rates depend on the calendar year."""
        tables = (self.table, self.male, self.female, self.male_smoker, self.female_smoker)
        return "2012_iar" in tables or bool(self.improvement or self.improvement_scale)

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, keys: Any) -> Any:
        return {"table": keys} if isinstance(keys, str | int | Path) else keys

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        tables = {self.table, self.male, self.female, self.male_smoker, self.female_smoker} - {None}
        improved = self.improvement is not None or self.improvement_scale is not None
        if bool(tables) == (self.rates is not None):
            raise ValueError('give either a table, such as table = "2017_cso", or rates by policy year.')
        if self.improvement is not None and self.improvement_scale is not None:
            raise ValueError("give improvement or improvement_scale, not both.")
        if self.female_improvement_scale is not None and self.improvement_scale is None:
            raise ValueError("female_improvement_scale needs improvement_scale, for men.")
        if self.rates is not None and self.improvement_scale is not None:
            raise ValueError("rates by policy year have no ages for a scale. Use a flat improvement.")
        if self.base_year is not None and not improved:
            raise ValueError("base_year does nothing without improvement or improvement_scale.")
        if not self.improves:
            self.refuse("improvement_ends", "on rates that do not improve")
        if "2012_iar" in tables and improved:
            raise ValueError("2012_iar already improves by Scale G2. Use 2012_iam with your own improvement.")
        for key in self.sheets:
            if not isinstance(getattr(self, key), Path):
                raise ValueError(f"sheets.{key} needs {key} to name a workbook.")
        if self.columns and not any(isinstance(table, Path) for table in tables):
            raise ValueError("columns does nothing without a file of death rates.")
        return self

"""The base of every table in a study or case file, and the checked types of its keys."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
)

from adequa.engine.ratings import DESIGNATIONS, notch
from adequa.tasks.study.frozen_defaults import fill_in


class Section(BaseModel):
    """A table of keys. The docstring under each key is its entry in the study reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def model_post_init(self, context: Any) -> None:
        fill_in(self)

    def refuse(self, keys: str, reason: str) -> None:
        """Stop if any of the keys, which would have no effect, is set."""
        for key in keys.split():
            if key in self.model_fields_set:
                raise ValueError(f"{key} has no effect {reason}. Remove it.")


def shape_of(value: Any) -> str:
    """Picks the arm of a union by what was written, so that a fault is reported once."""
    if isinstance(value, dict | list | tuple):
        return "<table>" if isinstance(value, dict) else "<list>"
    return "<text>" if isinstance(value, str | Path) else "<number>"


def by_shape(expected: str) -> Discriminator:
    return Discriminator(shape_of, custom_error_type="shape", custom_error_message=f"should be {expected}")


def _decimal_within(lowest: float, highest: float) -> AfterValidator:
    def check(value: float) -> float:
        if lowest <= value <= highest:
            return value
        fix = f" For {value:g}%, write {value / 100:g}." if lowest <= value / 100 <= highest else ""
        raise ValueError(f"{value:g} is not a decimal between {lowest:g} and {highest:g}.{fix}")

    return AfterValidator(check)


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, but it is {str(value).lower()}.")
    if isinstance(value, str) and (percent := re.fullmatch(r"\s*(-?\d*\.?\d+)\s*%\s*", value)):
        raise ValueError(f"should be a decimal. For {percent[1]}%, write {float(percent[1]) / 100:g}.")
    return value


def _locate(path: Path, info: ValidationInfo) -> Path:
    """Fill in the valuation date, and find the file from the folder of the study.

    A frozen study is read with no context: its paths are final, and its files may be gone.
    """
    if not info.context:
        return path
    text = str(path)
    valuation_date: date | None = info.context.get("valuation_date")
    if valuation_date:
        quarter = (valuation_date.month + 2) // 3
        parts = {"valuation_date": valuation_date.isoformat(), "yyyymmdd": f"{valuation_date:%Y%m%d}"}
        parts |= {"year": f"{valuation_date:%Y}", "month": f"{valuation_date:%m}", "quarter": str(quarter)}
        for name, part in parts.items():
            text = text.replace(f"{{{name}}}", part)
    found = Path(info.context["folder"], Path(text).expanduser())
    if not found.exists():
        info.context["missing"].append(found)
        raise ValueError(f"there is no file {found}. Paths are relative to the folder of the study.")
    return found


Rate = Annotated[float, BeforeValidator(_plain_number), _decimal_within(-0.2, 0.4)]
"""A yearly rate of interest or growth, a spread or a shift, as a decimal."""

Share = Annotated[float, BeforeValidator(_plain_number), _decimal_within(0, 1)]
"""A probability or a part of a whole, as a decimal."""

Amount = Annotated[float, Field(ge=0), BeforeValidator(_plain_number)]
"""Money, or a multiplier: anything that cannot be negative."""

Rating = Annotated[str, AfterValidator(lambda rating: DESIGNATIONS[notch(rating)])]
"""A designation or an agency rating, held as the designation."""

InputPath = Annotated[Path, AfterValidator(_locate)]
"""A file or folder that must exist."""

SharesByYear = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[list[Share], Field(min_length=1), Tag("<list>")],
    by_shape("a decimal, or a list of them by year"),
]
"""One share, or a list by year whose last one continues."""

AmountsByYear = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[list[Amount], Field(min_length=1), Tag("<list>")],
    by_shape("a number, or a list of them by year"),
]


Item = TypeVar("Item")
Listed = Annotated[
    list[Item],
    Field(min_length=1),
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]
"""One value, or a list of them."""

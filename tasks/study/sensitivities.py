"""The [sensitivities.NAME] tables: named changes to the study, shown against the base."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from adequa.tasks.study.basis import Multipliers
from adequa.tasks.study.reading import split_path

PLAN_FACTORS = ("lapse", "mortality", "expense")
_FIXED = (
    "name",
    "valuation_date",
    "holdings",
    "policies",
    "curve",
    "validation",
    "grouping",
    "sensitivities",
    "tables",
    "variations",
    "resolved",
    "plan_factors",
)


class Sensitivity(Multipliers):
    """Its factors multiply those of `[multipliers]`. It never counts towards the verdict."""

    set: dict[str, Any] = Field(default_factory=dict)
    """Any other keys, by their dotted paths, as in `{ "tax.rate" = 0.28 }`. `plans.*.KEY` and
    `families.NAME.KEY` set a key for every plan that matches and has it."""
    plans: Annotated[list[str], Field(min_length=1)] | None = None
    """Plan codes, patterns or families. The factors on lapses, mortality and expenses are for these alone."""
    combine: list[str] = Field(default_factory=list)
    """Other sensitivities whose changes it makes too, each once. If two set a key, the later wins."""
    scenarios: Annotated[list[str], Field(min_length=1)] = Field(default=["ny1"])
    """The deterministic scenarios to run it on."""

    @field_validator("set")
    @classmethod
    def _locate_files(cls, keys: dict[str, Any], info: ValidationInfo) -> Any:
        """Name files by their whole paths, so that they are frozen with the run like any other."""

        def located(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: located(inner) for key, inner in value.items()}
            if isinstance(value, list):
                return [located(inner) for inner in value]
            if isinstance(value, str) and info.context and Path(value).suffix:
                path = Path(info.context["folder"], value)
                return path if path.is_file() else value
            return value

        return located(keys)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.plans is not None:
            self.refuse("defaults spreads", "on the assets of some plans alone")
            if not self.model_fields_set & {*PLAN_FACTORS}:
                self.refuse("plans", "without a factor on lapse, mortality or expense")
        if not self.model_fields_set - {"scenarios"}:
            raise ValueError("it changes nothing. Give a factor such as lapse = 1.5, or keys to set.")
        for path in self.changes():
            names = split_path(path)
            if names[0] in _FIXED or (
                names[0] in ("plans", "families")
                and names[-1] in ("plans", "family", "set_aside", "replaces")
            ):
                raise ValueError(
                    f"set: {path} is part of the inputs, which all sensitivities share. Run another study."
                )
        return self

    def changes(self) -> dict[str, Any]:
        return dict(_paths(self.set, ""))


def _paths(keys: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Tables are opened down to their keys, but a key that is itself a dotted path takes its value whole."""
    for key, value in keys.items():
        if not prefix and "." in key:
            yield key, value
        elif isinstance(value, dict):
            yield from _paths(value, f"{prefix}{json.dumps(key)}.")
        else:
            yield prefix + json.dumps(key), value

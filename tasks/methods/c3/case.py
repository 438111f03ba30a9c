"""The case file of `adequa c3`, and the block of cash flows that it describes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from adequa.engine.errors import InputError
from adequa.engine.risk.c3_cash_flows import CashFlowBlock, ClientOption, Strategy
from adequa.engine.risk.c3_requirements import DeficitDiscounting
from adequa.tasks.inputs.findings import combine, stop_on_errors
from adequa.tasks.study.generators import ChristiansenGenerator, MereuGenerator, PathReview
from adequa.tasks.study.reading import check_keys, read_toml, with_overrides
from adequa.tasks.study.section import Amount, Rate, Section, Share
from adequa.tasks.study.sources import TableSource

STEPS_PER_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12}
_MOST_YEARS = 120
_NO_OPTION = ClientOption(threshold=1.0, intensity=0.0, penalty=0.0, interest=0.0)
Factor = Annotated[float, Field(gt=0, le=3)]
Money = Annotated[float, Field(ge=-1e18, le=1e18)]


class Calls(Section):
    """Borrowers prepay when an asset is worth enough more than its call value. The defaults are Mereu's."""

    interest: Rate
    """The rate at which a payment is discounted to its call value, as a decimal."""
    penalty: Factor = 1.05
    """The call value as a multiple of that discounted payment."""
    threshold: Factor = 1.05
    """The ratio of value to call value at which calls start."""
    intensity: Amount = 10.0
    """The yearly force of calls for each unit by which the ratio passes the threshold."""


class Puts(Section):
    """Policyholders surrender when the cash value is worth enough more. The defaults are Mereu's."""

    interest: Rate
    """The rate at which the liability flows are discounted to the cash value, as a decimal."""
    penalty: Factor = 0.95
    """The cash value as a multiple of those discounted flows."""
    threshold: Factor = 1.05
    """The ratio of cash value to value at which surrenders start."""
    intensity: Amount = 1.0
    """The yearly force of surrenders for each unit by which the ratio passes the threshold."""


class FlowClass(Section):
    """The options of the rows with this name in the class column. One that is left out is not granted."""

    calls: Calls | None = None
    """The calls on the class's assets."""
    puts: Puts | None = None
    """The puts on the class's liabilities."""


class GeneratedTracks(Section):
    """The random interest tracks."""

    count: int = Field(default=1000, ge=0, le=1_000_000)
    """The number of tracks."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The seed of the random numbers."""
    generator: Literal["mereu", "christiansen"] = "mereu"
    """The generator. Its settings are in the table of the same name."""
    mereu: MereuGenerator = MereuGenerator()
    """Mereu's generator."""
    christiansen: ChristiansenGenerator = ChristiansenGenerator()
    """Christiansen's variant, for horizons over 10 years."""
    review: PathReview = PathReview()
    """The review of the tracks, and whether to cull them."""

    @model_validator(mode="after")
    def _used(self) -> Self:
        if self.model_fields_set & {"christiansen", "generator"} == {"christiansen"}:
            raise ValueError('the christiansen table would not be used. Add generator = "christiansen".')
        return self


class OwnTrack(Section):
    """A track of your own. It is no part of the confidence levels. Its last rates hold for ever."""

    long: list[Rate] = Field(min_length=1)
    """The 10-year rate at the end of years 1, 2 and so on, as effective decimals."""
    short: list[Rate] = Field(min_length=1)
    """The 3-month rate at the same times."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.long) != len(self.short):
            raise ValueError(
                f"long has {len(self.long)} rates and short has {len(self.short)}. Make them agree."
            )
        return self


class C3Case(Section):
    """A block of cash flows, its options and its interest tracks."""

    short_rate: Rate
    """Today's 3-month spot rate, as an effective yearly decimal."""
    long_rate: Rate
    """Today's 10-year spot rate, as an effective yearly decimal."""
    step: Literal["annual", "quarterly", "monthly"] = "annual"
    """The time between simulation dates."""
    cash_flows: TableSource | None = None
    """A table with the columns year, asset and liability, and optionally class."""
    assets: list[Money] | None = Field(default=None, min_length=1)
    """In place of `cash_flows`: the net inflow from assets at the end of each step."""
    liabilities: list[Money] | None = Field(default=None, min_length=1)
    """With `assets`: the benefits and expenses, less premiums, at the end of each step."""
    calls: Calls | None = None
    """The calls on assets of no class, and on all reinvestments. Without it there are none."""
    puts: Puts | None = None
    """The puts on liabilities of no class. Without it there are none."""
    classes: dict[str, FlowClass] = Field(default_factory=dict)
    """Classes of flows with options of their own, by name."""
    tracks: GeneratedTracks = GeneratedTracks()
    """The random tracks."""
    own_tracks: dict[Annotated[str, Field(pattern=r"^[A-Za-z]")], OwnTrack] = Field(default_factory=dict)
    """Tracks of your own, by name. A name starts with a letter."""
    confidence: list[Annotated[Share, Field(lt=1)]] | None = None
    """The confidence levels, as decimals. Left out, those of 0.5, 0.7, 0.9, 0.95 and 0.99 that the count
    supports."""
    discounting: DeficitDiscounting = "initial_curve"
    """Whether a deficit is discounted on today's curve (Mereu), or along its track (Alpert)."""
    strategy: Strategy = "earliest_shortfall"
    """Whether trades only meet the earliest shortfalls (Mereu), or then also match the liabilities' duration
    at every date (immunised, for Christiansen's comparison)."""

    @field_validator("confidence", mode="before")
    @classmethod
    def _one_or_many(cls, levels: object) -> object:
        return [levels] if isinstance(levels, float) else levels

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        inline = [flows is not None for flows in (self.assets, self.liabilities)]
        if inline != [self.cash_flows is None] * 2:
            raise ValueError("give either cash_flows.file, or both assets and liabilities.")
        if not self.tracks.count and not self.own_tracks:
            raise ValueError("there is no track to run. Raise tracks.count, or add [own_tracks.NAME].")
        return self


def load_case(path: Path, overrides: Mapping[str, Any]) -> C3Case:
    """A TOML case, or a table of cash flows with every other key among the overrides."""
    if path.suffix.lower() == ".toml":
        return read_toml(C3Case, path, overrides)
    if not {"short_rate", "long_rate"} <= set(overrides):
        raise InputError(
            "A table of cash flows needs today's rates: add, say, --short-rate 0.037 --long-rate 0.043."
        )
    keys = with_overrides({"cash_flows": {"file": str(path.absolute())}}, overrides)
    return check_keys(C3Case, keys, str(path), Path.cwd())


def read_block(case: C3Case) -> tuple[CashFlowBlock, pd.DataFrame]:
    """The block, and what was found in reading it."""
    steps_per_year = STEPS_PER_YEAR[case.step]
    if case.cash_flows:
        flows, found = _read_flows(case.cash_flows, case)
    else:
        sides = {
            "asset": pd.Series(case.assets, dtype=float),
            "liability": pd.Series(case.liabilities, dtype=float),
        }
        flows, found = pd.DataFrame(sides), combine([])
        flows = flows.assign(year=(flows.index + 1) / steps_per_year, **{"class": ""})
    flows = flows.fillna({"asset": 0.0, "liability": 0.0, "class": ""})
    for name in set(case.classes) - set(flows["class"]):
        raise InputError(
            f"classes.{name}: no cash flow is of this class. Correct the name, or remove the table."
        )
    flows = flows[(flows["asset"] != 0) | (flows["liability"] != 0)]
    if not 0 < flows["year"].max() <= _MOST_YEARS:
        raise InputError(f"The last cash flow must fall after time 0 and within {_MOST_YEARS} years.")
    if not (flows["liability"] > 0).any():
        raise InputError("No liability flow is above zero. Write benefits and expenses as positive amounts.")
    if (flows["asset"] < 0).any() and not (flows["asset"] > 0).any():
        raise InputError("No asset flow is above zero. Write what the assets pay as positive amounts.")
    dates = (flows["year"] * steps_per_year).round().to_numpy(dtype=int)
    places = flows["class"].map({name: place for place, name in enumerate(["", *case.classes])}).to_numpy(int)
    assets, liabilities = np.zeros((2, 1 + len(case.classes), dates.max() + 1))
    np.add.at(assets, (places, dates), flows["asset"].to_numpy())
    np.add.at(liabilities, (places, dates), flows["liability"].to_numpy())
    granted = [FlowClass(calls=case.calls, puts=case.puts), *case.classes.values()]
    calls, puts = [_option(each.calls) for each in granted], [_option(each.puts) for each in granted]
    return CashFlowBlock(assets, liabilities, calls, puts, steps_per_year, case.strategy), found


def _option(terms: Calls | Puts | None) -> ClientOption:
    return ClientOption(**terms.model_dump()) if terms else _NO_OPTION


def _read_flows(source: TableSource, case: C3Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    from adequa.tasks.inputs.extract.columns import Column
    from adequa.tasks.inputs.extract.typed import read_typed

    columns = [
        Column("year", "number", "Years from today", ("time", "years", "t"), required=True),
        Column("asset", "money", "Net inflow", ("assets", "asset cash flow", "asset flow"), required=True),
        Column(
            "liability",
            "money",
            "Net outflow",
            ("liabilities", "liability cash flow", "liability flow"),
            required=True,
        ),
        Column("class", "text", "The class of the row's options"),
    ]
    table = read_typed(source, columns, "cash_flows")
    stop_on_errors(table.findings)
    flows = table.frame
    for _, row in flows[flows["year"].isna()].iterrows():
        raise InputError(f"{row['file']}, line {row['line']}: the year is blank. Fill it in.")
    steps = flows["year"] * STEPS_PER_YEAR[case.step]
    on_a_date = (steps >= 0) & ((steps - steps.round()).abs() < 0.05) & (flows["year"] <= _MOST_YEARS)
    for _, row in flows[~on_a_date].iterrows():
        raise InputError(
            f"{row['file']}, line {row['line']}: year {row['year']:g} is not one of the {case.step} dates "
            f"from 0 to {_MOST_YEARS}. Count years from today. For parts of a year, set step to quarterly "
            "or monthly."
        )
    for _, row in flows[flows["class"].notna() & ~flows["class"].isin(list(case.classes))].iterrows():
        raise InputError(
            f"{row['file']}, line {row['line']}: the case has no class {row['class']!r}. Add a table for it "
            "under [classes], which may be empty, or leave the cell blank."
        )
    return flows, table.findings

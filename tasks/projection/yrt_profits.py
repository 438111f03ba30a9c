"""New York's rule that no line of business may profit from the YRT that it cedes (the letter's item 14(o)).

Each scenario is projected with the ceded YRT and without it, and each line keeps the worse of the two.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adequa.engine.company.company import Company
from adequa.engine.projection import Batch
from adequa.tasks.model.company import Model
from adequa.tasks.model.treaties import cedes_yrt, without_ceded_yrt


class YrtEffect(NamedTuple):
    """What ceded YRT adds to the present value of a line's ending surplus, and whether it is left out."""

    line: str
    pv_effect: float
    left_out: bool


def lines_ceding_yrt(model: Model) -> list[str]:
    """Those to which the rule applies. A reinsurer's side of a treaty is not the company's own test."""
    if not model.study.in_new_york or model.study.treaty_view.reinsurer_of:
        return []
    ceding = (segment for segment in model.company.segments if any(map(cedes_yrt, segment.plans)))
    return list(dict.fromkeys(model.lines[segment.name] for segment in ceding))


def yrt_effects(model: Model, lane: Batch, interim: bool) -> list[YrtEffect]:
    """The worse result is the one with the greater shortfall or, if they are equal, the lower surplus."""
    lines = lines_ceding_yrt(model)
    groups = [model.line_groups[line] for line in lines]
    with np.errstate(all="ignore"):
        with_it, without = (
            [
                (min(margin, 0.0), ending)
                for margin, ending in zip(found.margin[:, 0], found.pv_ending[:, 0], strict=True)
            ]
            for one in (model, without_yrt(model, lines))
            for found in [one.test.run(lane, [interim]).margins(groups)]
        )
    return [
        YrtEffect(line, float(kept[1] - left[1]), bool(kept > left))
        for line, kept, left in zip(lines, with_it, without, strict=True)
    ]


def without_yrt(model: Model, lines: Collection[str]) -> Model:
    def changed(company: Company) -> Company:
        segments = (
            replace(segment, plans=tuple(map(without_ceded_yrt, segment.plans)))
            if model.lines[segment.name] in lines
            else segment
            for segment in company.segments
        )
        return replace(company, segments=tuple(segments))

    if not lines:
        return model
    return replace(
        model, company=changed(model.company), ten_years=model.ten_years and changed(model.ten_years)
    )

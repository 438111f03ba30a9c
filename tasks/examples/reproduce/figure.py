"""One published figure beside ours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """Both numbers are in the paper's units. With no tolerance, the note says why the two need not agree."""

    figure: str
    published: float
    computed: float
    tolerance: float | None
    note: str = ""

    @property
    def met(self) -> bool | None:
        return None if self.tolerance is None else bool(abs(self.computed - self.published) <= self.tolerance)

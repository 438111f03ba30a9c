"""A measured figure, and the limit that it should keep."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Target:
    name: str
    figure: float
    at_most: float = inf
    at_least: float = 0

    @property
    def met(self) -> bool:
        return self.at_least <= self.figure <= self.at_most

    def __str__(self) -> str:
        limit = (
            f"at most {self.at_most:g}"
            if self.at_most < inf
            else f"at least {self.at_least:g}"
            if self.at_least
            else ""
        )
        return f"{self.name:<68}{self.figure:>10.3g}  {limit:<13}{'' if self.met else 'MISSED'}".rstrip()

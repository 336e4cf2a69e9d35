"""What became of a target when the model was varied."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

# A change is `lost` if its run failed, and `unreached` if no run of the target has that constant.
Response = Literal["fails", "holds", "unreached", "lost"]


@dataclass(frozen=True)
class Draws:
    """A target over the draws of the uncertain values.

    `values` are those of its point that was farthest out, and `allowed` is that point's band. For a
    trend they are its least step. `unchanged` is that value in the model as written. A `lost` draw
    has no value, and does not count as a pass. `interval` is the 95% interval of
    `pass_probability`. `drivers` are total Sobol indices. Unless they come from further runs, they
    are those of a polynomial that predicts the share `explained` of the variance of draws that it
    was not fitted to. `note` says why there are none.
    """

    count: int
    values: tuple[float, ...] = field(repr=False)
    met: tuple[bool, ...] = field(repr=False)
    allowed: tuple[float | None, float | None]
    interval: tuple[float, float]
    unchanged: float = math.nan
    lost_because: str = ""
    drivers: Mapping[str, float] = field(default_factory=dict)
    explained: float | None = None
    note: str = ""

    @property
    def lost(self) -> int:
        return self.count - len(self.values)

    @property
    def pass_probability(self) -> float:
        return sum(self.met) / self.count


@dataclass(frozen=True)
class Changes:
    """A target with each constant of the model halved, and doubled."""

    responses: Mapping[str, tuple[Response, Response]]

    @property
    def detects(self) -> tuple[str, ...]:
        return self.with_response("fails")

    def with_response(self, response: Response) -> tuple[str, ...]:
        return tuple(name for name, both in self.responses.items() if response in both)

    @property
    def blind(self) -> bool:
        """Whether it is known to hold under every change."""
        return not self.detects and not self.with_response("lost")

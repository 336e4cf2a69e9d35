"""A prescribed function of time: a command, an injected current or a concentration."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec.arrays import Floats


@dataclass(frozen=True, eq=False)
class Waveform:
    """Straight lines between points. A repeated time is a jump.

    The first value holds for all earlier time, so it sets the steady state that a run starts
    from; the last value holds for ever.
    """

    times: Floats
    values: Floats

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls(np.zeros(1), np.array([value], dtype=float))

    @classmethod
    def steps(cls, before: float, jumps: Iterable[tuple[float, float]]) -> Self:
        """`before` until the first of the (time, new value) jumps, which are in order of time."""
        times: list[float] = []
        values: list[float] = []
        for time, value in jumps:
            times += [time, time]
            values += [values[-1] if values else before, value]
        if not times:
            return cls.constant(before)
        return cls(np.array(times, dtype=float), np.array(values, dtype=float))

    @property
    def initial(self) -> float:
        return float(self.values[0])

    @property
    def jumps(self) -> tuple[Floats, Floats]:
        """The time and the size of each."""
        changes = np.diff(self.values)
        at_once = (np.diff(self.times) == 0) & (changes != 0)
        return self.times[1:][at_once], changes[at_once]

    def at(self, times: Floats) -> Floats:
        """The values at these times; exactly at a jump, the value before it."""
        return np.interp(-times, -self.times[::-1], self.values[::-1])

"""Bursts among the threshold crossings of each probe."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from aiispec import units
from aiispec.analysis.spikes import burst_rate, spikes_per_burst
from aiispec.results import Measure

COUNT = ".crossings"


def kinds(names: Iterable[str]) -> dict[str, units.Kind]:
    """For each probe that counts crossings, among the measures with these names."""
    found = {}
    for probe in _probes(names):
        found[f"{probe}.burst_rate"] = units.FREQUENCY
        found[f"{probe}.spikes_per_burst"] = units.NUMBER
    return found


def measures(found: Sequence[Measure], gap: float, start: float, end: float) -> Iterator[Measure]:
    """No burst can have begun before a run does, so only a later `start` may cut one."""
    start = start or -np.inf
    for probe in _probes(measure.name for measure in found):
        times = np.array([m.value for m in found if m.name == f"{probe}.crossing_times"])
        rate, size = (
            partial(burst_rate, times, gap, start),
            partial(spikes_per_burst, times, gap, start, end),
        )
        yield Measure.attempt(f"{probe}.burst_rate", units.FREQUENCY, rate)
        yield Measure.attempt(f"{probe}.spikes_per_burst", units.NUMBER, size)


def _probes(names: Iterable[str]) -> list[str]:
    return [name.removesuffix(COUNT) for name in names if name.endswith(COUNT)]

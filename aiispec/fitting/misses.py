"""How far a study's results are from its targets, each in units of its band."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aiispec.analysis.smoothing import coarsened
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.results import Differences
from aiispec.study.study import Study
from aiispec.targets.criteria import Band, Criterion
from aiispec.targets.selection import Results, Value
from aiispec.targets.verdicts import banded_values

# A rule that states no width is given this share of its number.
_WIDTH = 0.01


@dataclass(frozen=True, eq=False)
class Trial:
    """The misses of single `numbers` and of `traces`, and whether every target is met.

    The numbers at the indices `one_sided` are misses of a lone limit.
    """

    numbers: Floats
    traces: tuple[Differences, ...]
    acceptable: bool
    one_sided: tuple[int, ...] = ()

    def residuals(self, pieces: int | None = None) -> Floats:
        """All in one row. With `pieces`, each sweep is smoothed until it shows so many."""
        sweeps = [sweep for trace in self.traces for sweep in trace.sweeps]
        return np.concatenate([self.numbers, *(coarsened(s, pieces or len(s)) for s in sweeps)])

    @cached_property
    def cost(self) -> float:
        return float(np.square(self.residuals()).sum())

    @property
    def step(self) -> float:
        """Of a difference quotient, as a share of the range.

        A train of spikes changes fast with the values, while a measure may move in small jumps.
        """
        return 1e-6 if self.traces else 5e-4

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.numbers), *(len(sweep) for trace in self.traces for sweep in trace.sweeps)


def trial(study: Study, results: Results) -> Trial | str:
    """The misses of all the study's targets, or the reason why there are none."""
    try:
        judged = [banded_values(criterion, results) for criterion in study.criteria]
    except MeasureError as error:
        return str(error)
    numbers, traces, one_sided = list[float](), list[Differences](), []
    for criterion, pairs in zip(study.criteria, judged, strict=True):
        for value, band in _summarised_traces(criterion, results) or pairs:
            if samples := _samples(value, band):
                traces.append(samples)
                continue
            if band.low is None or band.high is None:
                one_sided.append(len(numbers))
            numbers.append(_miss(value, band))
    if not np.isfinite(numbers).all():
        return "a measure is infinitely far from its target"
    met = all(band.holds(value.number) for pairs in judged for value, band in pairs)
    return Trial(np.array(numbers), tuple(traces), met, tuple(one_sided))


def _samples(value: Value, band: Band) -> Differences | None:
    """Those of a root mean square, in units of its upper limit."""
    left = value.residuals
    # A difference or ratio of root mean squares is no longer that of the samples.
    if left and math.isclose(left.rms, value.number) and band.high and (band.low or 0) <= 0:
        return Differences(tuple(sweep / band.high for sweep in left.sweeps), left.baseline_samples)
    return None


def _summarised_traces(criterion: Criterion, results: Results) -> list[tuple[Value, Band]]:
    """Each of several root mean squares, if the target limits their mean or their maximum.

    A fit of that one number would stop as soon as it was inside its limit.
    """
    target = criterion.target
    statistics = {target.statistic, *target.across.values()} - {None, "each"}
    if not statistics or statistics - {"mean", "max"} or isinstance(target.value, tuple):
        return []
    each = target.model_copy(update={"statistic": "each", "across": {}})
    pairs = banded_values(replace(criterion, target=each), results)
    return pairs if all(_samples(*pair) for pair in pairs) else []


def _miss(value: Value, band: Band) -> float:
    if (spreads := band.spreads(value.number)) is not None:
        return spreads
    if band.low is not None and band.high is not None:
        centre = (band.low + band.high) / 2
        return (value.number - centre) / (band.high - centre or _WIDTH * abs(centre) or 1.0)
    # A lone limit pulls until the value is one width inside it.
    width = _WIDTH * abs(band.low or band.high or 1.0)
    return max(band.excess(value.number) / width + 1, 0.0)

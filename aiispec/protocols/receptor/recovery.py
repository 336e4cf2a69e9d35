"""Recovery from desensitization, tested with pairs of pulses."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from aiispec.analysis.exponentials import fit_exponentials
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.protocols.agonist import RESPONSE_AXIS, Course, follow
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.pulses import ForACurve, PulseSettings, all_missing, peak_of
from aiispec.results import Axis, Curve, Measure, Outcome, Plot
from aiispec.schema.settings import Duration, OneOrMore
from aiispec.units import PERCENT, RATE, TIME

FITTED = {"tau": TIME, "rate": RATE, "max_depression": PERCENT}
DEFAULT_GAPS = (5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0)


class Recovery(PulseSettings):
    """Two equal pulses at a series of intervals.

    The response to the first is subtracted, and the second peak is taken relative to the first.
    `tau` is that of one exponential with a free asymptote, `rate` its inverse, and
    `max_depression` its amplitude, which is the loss extrapolated to an interval of zero.
    """

    intervals: Annotated[tuple[Duration, ...], OneOrMore, ForACurve] | None = None
    """The times from onset to onset. By default they leave gaps of 5 to 500 ms."""

    @model_validator(mode="after")
    def _pulses_are_apart(self) -> Self:
        if self.intervals and self.intervals[0] <= self.width:
            raise ValueError(
                f"intervals run from onset to onset, so each must be longer than the width"
                f" of {TIME.text(self.width)}; found {TIME.text(self.intervals[0])}"
            )
        return self


def run(settings: Recovery, bench: Bench) -> Outcome:
    intervals = np.array(settings.intervals or [settings.width + gap for gap in DEFAULT_GAPS])
    pulse = settings.pulses(bench.receptor, settings.concentration)
    reach = settings.edge_reach + pulse.filter_reach
    first = follow(bench, pulse, 3 * (intervals[-1] + settings.width) + reach)
    peak_time, peak = peak_of(first)
    tail = 2 * (settings.width + max(peak_time, 0.0)) + reach
    pairs = [_pair(settings, bench, first, float(interval), tail) for interval in intervals]
    added = [(p.response - np.interp(p.time, first.time, first.response)).max() for p in pairs]
    ratios = np.array(added) / peak
    measures, fitted = _fit(intervals, ratios)
    if bench.measures_only:
        return Outcome(tuple(measures))
    responses: tuple[Curve, ...] = (first.curve("first pulse", intervals[-1] + tail),)
    responses += tuple(p.curve(TIME.text(i)) for i, p in zip(intervals, pairs, strict=True))
    points = Curve("second peak", intervals, ratios, "points")
    axes = Axis("Interval", TIME), Axis("Second peak over first", PERCENT)
    return Outcome(
        measures=tuple(measures),
        traces=tuple(
            p.trace(f"pair {TIME.text(i)}") for i, p in zip(intervals, pairs, strict=True)
        ),
        figures=(
            Plot("Recovery", *axes, (points, *fitted)),
            Plot("Paired responses", TIME_AXIS, RESPONSE_AXIS, responses),
        ),
        method=first.method,
    )


def _pair(settings: Recovery, bench: Bench, first: Course, interval: float, tail: float) -> Course:
    """Both responses. Up to the second pulse, the run of the first alone serves."""
    both = settings.pulses(bench.receptor, settings.concentration, (0.0, interval))
    second = replace(both, phases=both.phases[2:])
    return first.then(follow(bench, second, interval + tail, first.state_at(second.start)))


def _fit(intervals: Floats, ratios: Floats) -> tuple[list[Measure], tuple[Curve, ...]]:
    try:
        if ratios.min() > 1 - 1e-3:
            raise MeasureError("the second response is not depressed at any interval")
        fit = fit_exponentials(intervals, ratios, 1)
        if fit.amplitudes[0] > 0:
            raise MeasureError("the second response does not recover as the interval grows")
    except MeasureError as error:
        return all_missing(FITTED, error), ()
    dense = np.linspace(intervals[0], intervals[-1], 200)
    found = fit.taus[0], 1 / fit.taus[0], -fit.amplitudes[0]
    measures = [Measure(n, v, kind) for (n, kind), v in zip(FITTED.items(), found, strict=True)]
    return measures, (Curve("exponential fit", dense, fit(dense), "dashed"),)


PROTOCOL = Protocol(Recovery, FITTED, run, acts_on="receptor")

"""The decay of the response during a long pulse of agonist."""

from contextlib import suppress
from dataclasses import replace

from aiispec.analysis.exponentials import ExponentialFit, fit_exponentials
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.protocols.agonist import RESPONSE_AXIS, Course, follow
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.pulses import PulseSettings, all_missing, peak_and_rise, peak_of
from aiispec.protocols.recorded_pulses import (
    RECORDED,
    REPEATED,
    RecordedCourse,
    RecordedPulse,
    compared,
    recorded_duration,
)
from aiispec.results import Curve, Measure, Outcome, Plot
from aiispec.schema.settings import Duration, Time
from aiispec.units import NUMBER, PERCENT, TIME, Kind

FITTED = {
    "tau_fast": TIME,
    "tau_slow": TIME,
    "fast_fraction": PERCENT,
    "slow_fraction": PERCENT,
    "steady_fraction": PERCENT,
}
# A second component must decay like the first, and hold this share of the two.
SMALLEST_FRACTION = 0.005


class Desensitization(PulseSettings, RecordedPulse):
    """Two exponentials plus a constant, fitted to the decay during a long pulse.

    `fast_fraction` and `slow_fraction` are shares of the two amplitudes at the onset of the
    pulse, and `steady_fraction` is the constant over the peak. A decay with a single component
    gives it as `tau_fast`, and has no `tau_slow`. A recording gives `peak_current`, a magnitude,
    in place of `peak`.
    """

    width: Duration = 100.0
    """The length of the pulse, between the midpoints of its edges."""
    fit_start: Time = 0.3
    """How long after the peak the fit starts."""


def run(settings: Desensitization, bench: Bench) -> Outcome:
    if settings.recording:
        recorded = RecordedCourse.of(settings)
        return recorded.outcome(*_attempt(settings, recorded, 0.0))
    pulse = settings.pulses(bench.receptor, settings.concentration)
    end = max(1.1 * settings.width + settings.edge_reach, recorded_duration(settings) or 0.0)
    course = follow(bench, pulse, end)
    return compared(settings, course, _simulated(settings, bench, course))


def _simulated(settings: Desensitization, bench: Bench, course: Course) -> Outcome:
    if bench.wanted and bench.wanted <= REPEATED.keys():
        return Outcome(())
    measures, fitted = _attempt(settings, course, course.application.filter_reach)
    measures += peak_and_rise(course)
    if bench.measures_only:
        return Outcome(tuple(measures))
    return Outcome(
        measures=tuple(measures),
        traces=(course.trace("response"),),
        figures=(Plot("Response", TIME_AXIS, RESPONSE_AXIS, (course.curve("response"), *fitted)),),
        method=course.method,
    )


def _attempt(
    settings: Desensitization, course: Course | RecordedCourse, filter_reach: float
) -> tuple[list[Measure], tuple[Curve, ...]]:
    try:
        return _fit(settings, course, settings.width - settings.edge_reach - filter_reach)
    except MeasureError as error:
        return all_missing(FITTED, error), ()


def _fit(
    settings: Desensitization, course: Course | RecordedCourse, end: float
) -> tuple[list[Measure], tuple[Curve, ...]]:
    peak_time, peak = peak_of(course)
    start = peak_time + settings.fit_start
    if start >= end:
        raise MeasureError("the response does not decay during the pulse; lengthen width")
    time, values = course.evenly(start, end, round(min(max((end - start) / 0.1, 500), 20_000)))
    if values[-1] > (1 - SMALLEST_FRACTION) * values[0]:
        raise MeasureError("the response does not desensitize during the pulse")
    fit = _decay(time, values)
    if fit.offset < -SMALLEST_FRACTION * peak and fit.taus[-1] > end - start:
        raise MeasureError("the pulse ends too early in the decay to fit it; lengthen width")
    fast = fit.fractions[0]
    found = (fit.taus[0], fit.taus[-1], fast, 1 - fast, fit.offset / peak)
    measures = [Measure(n, v, kind) for (n, kind), v in zip(FITTED.items(), found, strict=True)]
    if len(fit.taus) == 1:
        measures[0] = replace(measures[0], note="the only component")
        measures[1] = Measure.missing("tau_slow", TIME, "the decay has only one component")
    return measures, (Curve("exponential fit", time, fit(time), "dashed"),)


def _decay(time: Floats, values: Floats) -> ExponentialFit:
    """Two components, or one. What is left of a slow activation is fitted, and then left out."""
    with suppress(MeasureError):
        fit = fit_exponentials(time, values, 2)
        if fit.amplitudes[0] < 0 < fit.amplitudes[1]:
            return replace(fit, amplitudes=fit.amplitudes[1:], taus=fit.taus[1:])
        if min(fit.fractions) >= SMALLEST_FRACTION:
            return fit
    return fit_exponentials(time, values, 1)


def _measures(settings: Desensitization) -> dict[str, Kind]:
    """`tau_fast`, `tau_slow` and `rise_time` (ms); `fast_fraction`, `slow_fraction` and
    `steady_fraction` (%); and `peak`, or of a recording `peak_current` (pA). With `against`, also
    `rms_difference` and `full_current` (pA)."""
    own = FITTED | (RECORDED if settings.recording else {"peak": NUMBER, "rise_time": TIME})
    return own | (REPEATED if settings.against else {})


PROTOCOL = Protocol(Desensitization, _measures, run, acts_on="receptor")

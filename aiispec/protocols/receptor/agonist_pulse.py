"""A brief pulse of agonist on an outside-out patch."""

import numpy as np

from aiispec.analysis.noise import apparent_parabola
from aiispec.errors import MeasureError
from aiispec.protocols.agonist import RESPONSE_AXIS, Course, follow
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.pulses import (
    PulseSettings,
    all_missing,
    decay_measure,
    peak_and_rise,
    peak_of,
)
from aiispec.protocols.recorded_pulses import (
    RECORDED,
    REPEATED,
    RecordedCourse,
    RecordedPulse,
    compared,
    recorded_duration,
)
from aiispec.results import Axis, Curve, Measure, Outcome, Plot, ShapePlot
from aiispec.schema.settings import Duration
from aiispec.units import CHANNEL_CONDUCTANCE, NUMBER, TIME, Kind

APPARENT = {"apparent_open_probability": NUMBER, "apparent_conductance": CHANNEL_CONDUCTANCE}


class AgonistPulse(PulseSettings, RecordedPulse):
    """The response of a receptor to one pulse of agonist.

    `peak` is 1 when all channels are in the largest open state, and `rise_time` is from 20 to
    80%. `deactivation_tau` is one exponential to rest, fitted from the end of the pulse,
    or from the peak if that is later, until the response has fallen to 1% of its value there.
    `apparent_open_probability` and `apparent_conductance` are what noise analysis of the decay
    would find in an endless ensemble. A recording gives `rise_time`, `deactivation_tau` and
    `peak_current`, a magnitude.
    """

    duration: Duration | None = None
    """How long the run lasts from the onset. By default, until the response has decayed."""


def run(settings: AgonistPulse, bench: Bench) -> Outcome:
    if settings.recording:
        recorded = RecordedCourse.of(settings)
        deactivation, fitted = decay_measure("deactivation_tau", recorded, settings.width)
        return recorded.outcome([deactivation], fitted)
    pulse = settings.pulses(bench.receptor, settings.concentration)
    course = follow(bench, pulse, recorded_duration(settings) or settings.duration)
    return compared(settings, course, _simulated(settings, bench, course))


def _simulated(settings: AgonistPulse, bench: Bench, course: Course) -> Outcome:
    deactivation, fitted = decay_measure("deactivation_tau", course, settings.width)
    apparent, parabola = _apparent(course)
    measures = (*peak_and_rise(course), deactivation, *apparent)
    if bench.measures_only:
        return Outcome(measures)
    states = tuple(
        Curve(state, course.time, row)
        for state, row in zip(bench.receptor.states, course.occupancies, strict=True)
        if state in bench.receptor.conductances or row.max() > 0.05
    )
    return Outcome(
        measures=measures,
        traces=(course.trace("response"),),
        figures=(
            Plot("Response", TIME_AXIS, RESPONSE_AXIS, (course.curve("response"), *fitted)),
            course.agonist_plot,
            Plot("Open states, and others above 5%", TIME_AXIS, Axis("Occupancy", NUMBER), states),
            *parabola,
            ShapePlot("Scheme", bench.receptor),
        ),
        method=course.method,
    )


def _apparent(course: Course) -> tuple[list[Measure], tuple[Plot, ...]]:
    """The parabola through one channel's variance against its mean (Hartveit et al. 2018)."""
    conductances = course.receptor.state_conductances
    largest = float(conductances.max())
    squares = course.filtered((conductances / largest) ** 2 @ course.occupancies)
    try:
        decay = slice(int(np.searchsorted(course.time, peak_of(course)[0])), None)
        mean = course.level[decay]
        levels, variances, fit = apparent_parabola(mean, squares[decay] - mean**2)
        if fit.unitary <= 0 or fit.curvature <= 0:
            raise MeasureError("variance against mean does not bend like a parabola")
    except MeasureError as error:
        return all_missing(APPARENT, error), ()
    measures = [
        Measure("apparent_open_probability", float(mean[0] * fit.curvature / fit.unitary), NUMBER),
        Measure("apparent_conductance", fit.unitary * largest, CHANNEL_CONDUCTANCE),
    ]
    curves = (
        Curve("decay", levels[::3], variances[::3], "points"),
        Curve("parabola", levels, fit(levels), "dashed"),
    )
    axes = Axis("Mean response", NUMBER), Axis("Variance of one channel", NUMBER)
    return measures, (Plot("Variance against mean", *axes, curves),)


def _measures(settings: AgonistPulse) -> dict[str, Kind]:
    """`peak`, `rise_time` (ms), `deactivation_tau` (ms), `apparent_open_probability` and
    `apparent_conductance` (pS). Of a recording, the two times and `peak_current` (pA). With
    `against`, also `rms_difference` and `full_current` (pA)."""
    if settings.recording:
        return {**RECORDED, "deactivation_tau": TIME}
    own = {"peak": NUMBER, "rise_time": TIME, "deactivation_tau": TIME, **APPARENT}
    return own | (REPEATED if settings.against else {})


PROTOCOL = Protocol(AgonistPulse, _measures, run, acts_on="receptor")

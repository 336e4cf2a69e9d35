"""The pulse of agonist that the receptor protocols share, and what they measure on it alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, field_validator

from aiispec.analysis.exponentials import ExponentialFit, fit_exponentials
from aiispec.analysis.hill import fit_hill
from aiispec.analysis.waveforms import crossings, passed_peak, rise_time
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.model.receptor import Receptor
from aiispec.protocols.agonist import Application, Course, Phase, jump_interval
from aiispec.protocols.recorded_pulses import RecordedCourse
from aiispec.protocols.timing import round_down
from aiispec.results import Curve, Measure
from aiispec.schema.settings import Duration, Frequency, OneOrMore, Settings, Time, quantity
from aiispec.units import CONCENTRATION, NUMBER, TIME, Kind

# The 20-80% time of an error-function edge, and its half-length, in standard deviations.
EDGE_TIME, EDGE_REACH = 1.6832425, 5.0
# A decay is fitted until it has fallen to the first share of its start. In a run that ends before
# that, it must have fallen to the second, or its time constant would depend on the duration.
DECAYED, MOSTLY_DECAYED = 0.01, 0.1
# A response that changes by less than this share in the last fifth of a run has reached its peak.
PLATEAU = 1e-3

Dose = Annotated[float, quantity(CONCENTRATION, "positive")]


def _three_or_more(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(values)) < 3:
        raise ValueError("the fitted curve needs at least three different values")
    return tuple(sorted(set(values)))


ForACurve = AfterValidator(_three_or_more)
Doses = Annotated[tuple[Dose, ...], OneOrMore, ForACurve, Field(json_schema_extra={"minItems": 3})]


@dataclass(frozen=True)
class _Held:
    """One concentration at all times."""

    level: float

    def __call__(self, time: Floats) -> Floats:
        return np.full(len(time), self.level)


@dataclass(frozen=True)
class _SmoothPulses:
    """The concentration in pulses whose edges have the standard deviation `spread`."""

    onsets: tuple[float, ...]
    width: float
    spread: float
    background: float
    concentration: float

    def __call__(self, time: Floats) -> Floats:
        shape = sum(
            self._edge(time - at) * self._edge(at + self.width - time) for at in self.onsets
        )
        return self.background + (self.concentration - self.background) * np.minimum(shape, 1.0)

    def _edge(self, time: Floats) -> Floats:
        from scipy.special import ndtr

        cut = ndtr(-EDGE_REACH)
        return (ndtr(np.clip(time / self.spread, -EDGE_REACH, EDGE_REACH)) - cut) / (1 - 2 * cut)


class PulseShape(Settings):
    """The time course of a pulse, and how its response is sampled."""

    width: Duration = 1.0
    """The length of the pulse, between the midpoints of its edges."""
    edge: Time = 0.0
    """The 20-80% time of its error-function edges; 0 for a square pulse."""
    filter: Frequency | None = None
    """The −3 dB frequency of a Gaussian filter on the response. By default there is none."""
    sample_interval: Duration | None = None
    """The finest sampling. By default it resolves the edges, or the fastest rate."""
    dt: Duration | None = None
    """The finest time step, by default a tenth of `sample_interval`. Both grow as the response
    slows."""

    @field_validator("edge", mode="wrap")
    @classmethod
    def _zero_is_square(cls, written: object, as_time: Callable[[object], float]) -> float:
        return 0.0 if written == 0 and not isinstance(written, bool) else as_time(written)

    @property
    def edge_reach(self) -> float:
        """How long before its midpoint an edge starts."""
        return EDGE_REACH * self.edge / EDGE_TIME

    def pulses(
        self,
        receptor: Receptor,
        concentration: float,
        onsets: Sequence[float] = (0.0,),
        background: float = 0.0,
    ) -> Application:
        """Pulses from `background` to `concentration`, with these times of half rise."""
        spread = self.edge / EDGE_TIME
        smooth = _SmoothPulses(tuple(onsets), self.width, spread, background, concentration)
        phases = [
            Phase(at + delay - self.edge_reach, smooth if spread else _Held(level))
            for at in onsets
            for delay, level in ((0.0, concentration), (self.width, background))
        ]
        natural = spread / 7 if spread else jump_interval(receptor, concentration)
        interval = self.sample_interval or round_down(min(natural, self.width / 20))
        return Application(tuple(phases), interval, self.dt, self.filter, background)


class PulseSettings(PulseShape):
    """A pulse of one concentration."""

    concentration: Dose = 3.0
    """The concentration of agonist in the pulse."""


def peak_of(course: Course | RecordedCourse) -> tuple[float, float]:
    """The time and size of the largest response."""
    top = int(course.response.argmax())
    if course.response[top] < 1e-12:
        raise MeasureError("the agonist opens no channels")
    return float(course.time[top]), float(course.response[top])


def _reached_peak(course: Course) -> float:
    _, last_fifth = course.evenly(0.8 * course.time[-1], course.time[-1], 2)
    if np.ptp(last_fifth) <= PLATEAU * last_fifth[-1]:
        return float(course.response.max())
    return passed_peak(np.maximum(course.response, 0.0))


def rise_measure(name: str, course: Course, low: float) -> Measure:
    """The time from the share `low` of the peak, until the same share is left to go."""

    def rise() -> float:
        peak_of(course)
        _reached_peak(course)
        return rise_time(course.time, course.response, low, 1 - low)

    return Measure.attempt(name, TIME, rise)


def peak_and_rise(course: Course) -> tuple[Measure, Measure]:
    """The measures `peak` and `rise_time`, which is from 20 to 80%."""
    peak = Measure.attempt("peak", NUMBER, lambda: _reached_peak(course))
    return peak, rise_measure("rise_time", course, 0.2)


def fit_decay(course: Course | RecordedCourse, start: float) -> tuple[Floats, ExponentialFit]:
    """The fitted times, and one exponential to rest, from `start` until the decay ends."""
    if start >= course.time[-1]:
        raise MeasureError("the run ends before the response decays; lengthen duration")
    later = course.time >= start
    first = np.interp(start, course.time, course.response)
    if course.response[-1] > MOSTLY_DECAYED * first > 0:
        raise MeasureError(
            f"the response has not decayed to {MOSTLY_DECAYED:.0%} by the end of the run"
            f" ({course.time[-1]:g} ms); lengthen duration"
        )
    ends = crossings(course.time[later], course.response[later], DECAYED * first, "down")
    time, values = course.evenly(start, ends[0] if len(ends) else course.time[-1], 300)
    return time, fit_exponentials(time - start, values, 1, offset=0.0)


def decay_measure(
    name: str, course: Course | RecordedCourse, earliest: float = -math.inf
) -> tuple[Measure, tuple[Curve, ...]]:
    """The time constant of the decay from the peak, or from `earliest`, and its fitted curve."""
    try:
        time, fit = fit_decay(course, max(peak_of(course)[0], earliest))
    except MeasureError as error:
        return Measure.missing(name, TIME, str(error)), ()
    curve = Curve("exponential fit", time, fit(time - time[0]), "dashed")
    return Measure(name, fit.taus[0], TIME), (curve,)


def all_missing(kinds: Mapping[str, Kind], error: MeasureError) -> list[Measure]:
    return [Measure.missing(name, kind, str(error)) for name, kind in kinds.items()]


def hill_measures(
    half: str, concentrations: Floats, responses: Floats, *, falling: bool = False
) -> tuple[list[Measure], tuple[Curve, ...]]:
    """The half-maximal concentration, `hill` and `maximum`, with the points and their curve."""
    kinds = {half: CONCENTRATION, "hill": NUMBER, "maximum": NUMBER}
    points = Curve("responses", concentrations, responses, "points")
    try:
        fit = fit_hill(concentrations, responses, falling=falling)
    except MeasureError as error:
        return all_missing(kinds, error), (points,)
    inside = concentrations.min() <= fit.half <= concentrations.max()
    note = "" if inside else "extrapolated beyond the tested concentrations"
    measures = [
        Measure(half, fit.half, CONCENTRATION, note=note),
        Measure("hill", abs(fit.slope), NUMBER),
        Measure("maximum", fit.maximum, NUMBER),
    ]
    dense = np.geomspace(concentrations.min() / 2, concentrations.max() * 2, 100)
    return measures, (points, Curve("Hill fit", dense, fit(dense), "dashed"))

"""Applying agonist to a receptor, and following its states.

After each abrupt change the response is sampled finely, and ever more coarsely as it slows.
A second of application therefore costs little more than a millisecond, on any back end.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from aiispec.analysis.markov import generator
from aiispec.analysis.smoothing import REACH, gaussian_filter_uneven, gaussian_width
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.timing import round_down
from aiispec.results import Axis, Curve, Label, Plot, Trace
from aiispec.units import CONCENTRATION, NUMBER, TIME

# A stage has this many samples, and the next one is sampled this much more coarsely.
STAGE_SAMPLES, COARSENING = 500, 10
STEPS_PER_SAMPLE = 10
# A washout is followed until the response is down to this share of what it was, or for this long.
WASHED_OUT, LONGEST_WASHOUT = 0.005, 1e5
TRACE_SAMPLES = 20_000
# An equilibrium is held for this long, so that a back end that disagrees with it shows that.
HELD = 1e4
# The samples before an application, as shares of the time that they cover.
_LEAD = np.linspace(1, 0, 17)

RESPONSE_AXIS = Axis("Response (1 = all channels in the largest open state)", NUMBER)


@dataclass(frozen=True)
class Phase:
    """From `start` until the next phase, the concentration is this smooth function of time.

    Functions that compare equal are sampled only once.
    """

    start: float
    concentration: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Application:
    """Phases in order of time, after a long time in `background`.

    `interval` is the finest sampling, and `dt` the step that goes with it.
    """

    phases: tuple[Phase, ...]
    interval: float
    dt: float | None = None
    filter: float | None = None
    background: float = 0.0

    @property
    def start(self) -> float:
        return self.phases[0].start

    @property
    def filter_reach(self) -> float:
        """How far the filter spreads the response, forward and back in time."""
        return REACH * gaussian_width(self.filter) if self.filter else 0.0


@dataclass(frozen=True, eq=False)
class Course:
    """The occupancies of a receptor's states, with a row for each, at unevenly spaced times."""

    receptor: Receptor
    application: Application
    time: Floats
    occupancies: Floats
    applied: Callable[[], Waveform]

    @cached_property
    def agonist(self) -> Waveform:
        """The concentration. No measure needs it, so it is put together only when asked for."""
        return self.applied()

    def filtered(self, values: Floats) -> Floats:
        cutoff = self.application.filter
        return gaussian_filter_uneven(self.time, values, cutoff) if cutoff else values

    @cached_property
    def level(self) -> Floats:
        """The filtered mean conductance, over that of the largest open state."""
        return self.filtered(self.receptor.state_levels @ self.occupancies)

    @cached_property
    def response(self) -> Floats:
        """The change of the level from where it started."""
        return self.level - relative_level(self.receptor, self.occupancies[:, 0])

    def state_at(self, time: float) -> Floats:
        after = min(max(int(self.time.searchsorted(time)), 1), len(self.time) - 1)
        share = np.interp(time, self.time[after - 1 : after + 1], (0.0, 1.0))
        return (1 - share) * self.occupancies[:, after - 1] + share * self.occupancies[:, after]

    def then(self, later: "Course") -> "Course":
        """This course up to the application of a later one, which continues it."""
        start = later.application.start
        own, theirs = self.time.searchsorted(start - 1e-9), later.time.searchsorted(start)

        def applied() -> Waveform:
            early, late = self.agonist.times < start, later.agonist.times >= start
            return Waveform(
                np.concatenate((self.agonist.times[early], later.agonist.times[late])),
                np.concatenate((self.agonist.values[early], later.agonist.values[late])),
            )

        time = np.concatenate((self.time[:own], later.time[theirs:]))
        occupancies = np.hstack((self.occupancies[:, :own], later.occupancies[:, theirs:]))
        return Course(self.receptor, self.application, time, occupancies, applied)

    def evenly(self, start: float, end: float, count: int = 1000) -> tuple[Floats, Floats]:
        """Times and responses, so that a fit weighs all times alike."""
        time = np.linspace(start, end, count)
        return time, np.interp(time, self.time, self.response)

    def curve(self, label: str, until: float = math.inf) -> Curve:
        shown = slice(int(np.searchsorted(self.time, until, side="right")))
        return Curve(label, self.time[shown], self.response[shown])

    def trace(self, name: str) -> Trace:
        """The level, evenly sampled from time zero, with the agonist as its command."""
        first, span = self.time[0], self.time[-1] - self.time[0]
        interval = max(self.application.interval, round_down(2.5 * span / TRACE_SAMPLES))
        values = np.interp(first + np.arange(0, span, interval), self.time, self.level)
        command = Waveform(self.agonist.times - first, self.agonist.values)
        return Trace(name, NUMBER, values, interval, command=command, command_kind=CONCENTRATION)

    @property
    def agonist_plot(self) -> Plot:
        curve = Curve(self.receptor.ligand, self.agonist.times, self.agonist.values)
        return Plot("Agonist", TIME_AXIS, Axis("Concentration", CONCENTRATION), (curve,))

    @property
    def method(self) -> dict[str, Label]:
        return {"finest_sampling": TIME.text(self.application.interval)}


def jump_interval(receptor: Receptor, concentration: float) -> float:
    """Sampling that resolves the response to a jump of the concentration, down to 0.5 µs."""
    fastest = -float(generator(receptor, concentration).min())
    return round_down(min(max(0.1 / max(fastest, 1e-9), 5e-4), 0.1))


def follow(
    bench: Bench,
    application: Application,
    end: float | None = None,
    initial: Floats | None = None,
    *,
    to_peak: bool = False,
) -> Course:
    """Run an application until `end`, or else until the response has washed out.

    With `to_peak`, it ends as soon as the response is known to have passed its peak.
    """
    lead, levels = application.filter_reach, bench.receptor.state_levels
    if initial is None:
        initial = steady_occupancies(bench, application.background)
    rest = levels @ initial
    # Before the application nothing changes, but a filter spreads the response into that time.
    before = application.start - (lead * _LEAD if lead else application.interval * _LEAD[[0, -1]])
    times, states, stages = [before], [initial[None].repeat(len(before), axis=0).T], []
    peak, peaked, washing_from = 0.0, math.inf, 0.0
    for phase, stage, closes in _stages(application, end, bench.refinement):
        occupancies = bench.receptor_response(stage.agonist, stage.clock, states[-1][:, -1])
        time, washing = stage.time, phase is application.phases[-1]
        done, kept = False, len(time)
        if to_peak:
            response = levels @ occupancies - rest
            if response[top := response.argmax()] > peak:
                peak, peaked = response[top], time[top]
            done = (closes or washing) and time[-1] > peaked + lead
            done = done and stage.agonist.values[-1] <= stage.agonist.values[-2]
        if washing and end is None:
            size = np.abs(levels @ occupancies - rest)
            washing_from = max(washing_from, float(size.max()))
            felt = time[size > WASHED_OUT * washing_from].max(initial=time[0]) + lead
            kept = min(kept, int(time.searchsorted(felt)) + 2)
            done = done or (kept < len(time) and washing_from > 0)
        kept = kept if done else len(time)
        times.append(time[1:kept])
        states.append(occupancies[:, 1:kept])
        stages.append(stage)
        if done:
            break
    time = np.concatenate(times)
    applied = partial(_applied, application, stages, time)
    return Course(bench.receptor, application, time, np.concatenate(states, axis=1), applied)


@dataclass(frozen=True, eq=False)
class _Stage:
    """A part of a phase that is evenly sampled. Its clock and agonist start at `time[0]`."""

    time: Floats
    clock: Clock
    agonist: Waveform


def _stages(
    application: Application, end: float | None, refinement: int
) -> Iterator[tuple[Phase, _Stage, bool]]:
    """Each stage with its phase, and whether it closes the phase."""
    last = application.phases[-1].start + LONGEST_WASHOUT if end is None else end
    ends = [min(phase.start, last) for phase in application.phases[1:]] + [last]
    steps = application.interval / application.dt if application.dt else STEPS_PER_SAMPLE
    for phase, until in zip(application.phases, ends, strict=True):
        start, interval = phase.start, application.interval
        while (left := until - start) > 1e-6 * application.interval:
            closes = left < 1.2 * STAGE_SAMPLES * interval
            length = left if closes else STAGE_SAMPLES * interval
            count = max(1, math.ceil(length / interval - 1e-6))
            spacing = length / count / refinement, length / count / steps
            yield phase, _stage(phase.concentration, start, length, *spacing), closes
            start, interval = start + length, interval * COARSENING


@lru_cache(maxsize=256)
def _stage(
    concentration: Callable[[Floats], Floats], start: float, length: float, *spacing: float
) -> _Stage:
    """A fit applies the same pulses to every candidate."""
    clock = Clock(length, *spacing)
    return _Stage(start + clock.times, clock, sampled_waveform(concentration, start, clock))


def _applied(application: Application, stages: list[_Stage], time: Floats) -> Waveform:
    """The concentration before and in the stages, up to the last of the times."""
    corners = [np.array([time[0], application.start])]
    levels = [np.full(2, application.background)]
    for stage in stages:
        corners.append(np.minimum(stage.time[0] + stage.agonist.times, time[-1]))
        levels.append(stage.agonist.at(corners[-1] - stage.time[0]))
    return Waveform(np.maximum.accumulate(np.concatenate(corners)), np.concatenate(levels))


def sampled_waveform(function: Callable[[Floats], Floats], start: float, clock: Clock) -> Waveform:
    """A smooth concentration as straight lines between the samples of a clock from `start`."""
    times = clock.times
    values = function(start + times)
    if values.min() == values.max():
        return Waveform(times[[0, -1]], values[:2])
    # Chords cut the corners of a curve. This shift gives each its true area again.
    values[1:-1] -= np.diff(values, 2) / 12
    return Waveform(times, np.maximum(values, 0.0))


def steady_occupancies(bench: Bench, concentration: float) -> Floats:
    """The equilibrium with a concentration, after the back end has had time to leave it."""
    clock = Clock(HELD, HELD, HELD / 100) if concentration else Clock(0.0, 1.0, 1.0)
    return bench.receptor_response(Waveform.constant(concentration), clock)[:, -1]


def relative_level(receptor: Receptor, occupancies: Floats) -> float:
    """The mean conductance of these occupancies, over that of the largest open state."""
    return float(receptor.state_levels @ occupancies)

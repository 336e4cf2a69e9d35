"""What families of current and of voltage steps share: their sweeps, simulated or recorded."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from aiispec import limits
from aiispec.analysis.steps import TAIL
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, Problem
from aiispec.forms.recordings import recorded_family
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import GATED_STEP, Bench
from aiispec.protocols.steps import StepSettings, electrode
from aiispec.protocols.timing import round_down, time_constants
from aiispec.recordings.episodes import NUDGE
from aiispec.recordings.family import Family, StepSweep
from aiispec.recordings.signals import opposite
from aiispec.recordings.steps import SAME_STEP, SLACK
from aiispec.results import Label, Measure, Trace
from aiispec.schema.settings import Duration, Voltage, reported
from aiispec.units import CURRENT, TIME, VOLTAGE, Kind

BEFORE, AFTER = 0.1, 0.2  # of a simulated step: how long the sweep lasts on each side of it
FEWEST_SAMPLES = 10

Labels = Mapping[str, Label]


class FamilySettings(StepSettings):
    """The settings of a family that is either simulated or read from a recording."""

    reads_family: ClassVar[bool] = True
    only_simulated: ClassVar[tuple[str, ...]] = ("at", "dt", "initial_voltage")
    only_recorded: ClassVar[tuple[str, ...]] = ("baseline",)

    duration: Duration | None = None
    """The length of each step. A recording has its own, which this may shorten."""
    dt: Duration | None = None
    """The time step. By default it is at most 10 µs for an active model, and 1/200 of the membrane
    time constant or of the step for any."""
    initial_voltage: Voltage | None = None
    """The voltage at which each sweep starts, for a model that fires by itself and so has no
    steady state. `onset` then gives it time to settle."""

    @model_validator(mode="after")
    @reported
    def _has_steps(self) -> Self:
        if self.recording is None and self.against is None:
            if missing := [
                key for key in (str(self.step_key), "duration") if getattr(self, key) is None
            ]:
                cause = f"a simulated family needs {' and '.join(missing)}"
                remedy = "State that, or take the steps of a recording with recording or against."
                raise InputError(Problem(cause, None, remedy))
            if self.onset is not None and self.onset <= 0:
                raise InputError("onset must be positive, to leave a baseline before the step")
        return self


@dataclass(frozen=True)
class Pulse:
    """A step to a level, which may follow a prepulse."""

    level: float
    prepulse: float | None = None


def stated_family(
    settings: FamilySettings,
    bench: Bench,
    holding: float,
    pulses: Sequence[Pulse],
    prepulse_duration: float = 0.0,
) -> Family:
    """The sweeps that the settings ask for, with no samples yet."""
    limits.check("sweep", len(pulses))
    duration = settings.duration
    assert duration is not None
    interval = settings.sample_interval or max(_default_step(bench, duration), settings.dt or 0.0)
    lead = max(round((settings.onset or BEFORE * duration) / interval), 1)
    start = lead + round(prepulse_duration / interval)
    count = start + math.ceil((1 + AFTER) * duration / interval) + 1
    limits.check("time_steps", count)
    onset, sweeps = start * interval, []
    for number, pulse in enumerate(pulses, 1):
        jumps = [(onset, pulse.level), (onset + duration, holding)]
        before, baseline = holding, slice(0, start)
        if pulse.prepulse is not None and pulse.prepulse != holding:
            jumps.insert(0, (lead * interval, pulse.prepulse))
            before = pulse.prepulse
            baseline = slice(start - math.ceil(TAIL * (start - lead)), start)
        sweeps.append(
            StepSweep(
                number, settings.records, np.broadcast_to(np.nan, count), interval, onset, duration,
                pulse.level, holding, before, baseline, Waveform.steps(holding, jumps), False,
            )
        )  # fmt: skip
    return Family(tuple(sweeps), {"duration": TIME.text(duration, 6)})


def _default_step(bench: Bench, duration: float) -> float:
    passive = round_down(min(*time_constants(bench.network), duration) / 200)
    return min(passive, GATED_STEP) if bench.network.mechanisms else passive


def repeated_family(settings: FamilySettings) -> Family | None:
    """The recorded sweeps that the experiment is held `against`."""
    return recorded_family(settings.against) if settings.against else None


def simulated(
    family: Family, settings: FamilySettings, bench: Bench, series_resistance: float | None = None
) -> Family:
    """The model's answers to the commands of these sweeps, on the same samples."""
    assert settings.at is not None
    start = None
    if settings.initial_voltage is not None:
        start = (settings.initial_voltage,) * len(bench.network.members)
    requests = []
    for sweep in family.sweeps:
        dt = settings.dt or _default_step(bench, sweep.duration)
        clock = Clock((len(sweep.values) - 1) * sweep.interval, sweep.interval, dt)
        stimulus, probe = electrode(settings.at, command_of(sweep), series_resistance)
        requests.append(Simulation((stimulus,), (probe,), clock, start, (), bool(settings.dt)))
    sweeps = tuple(
        replace(sweep, values=rows[0], command=command_of(sweep), recorded=False)
        for sweep, rows in zip(family.sweeps, bench.simulate_all(requests), strict=True)
    )
    return Family(sweeps, {**family.method, "sample_interval": TIME.text(sweeps[0].interval)})


def command_of(sweep: StepSweep) -> Waveform:
    """The whole command, or its step alone where the file gives no more."""
    jumps = [(sweep.onset, sweep.level), (sweep.onset + sweep.duration, sweep.holding)]
    return sweep.command or Waveform.steps(sweep.before, jumps)


def during(sweep: StepSweep) -> slice:
    """The samples within the step. One at either edge may answer the level on its other side.

    A monitor may show the end of a step a little late, and a current then jumps far.
    """
    first = math.floor(sweep.onset / sweep.interval + 1e-6) + 1
    stop = min(math.ceil((sweep.onset + sweep.duration) / sweep.interval - 1e-6), len(sweep.values))
    if sweep.kind == CURRENT:
        stop -= SLACK
    if stop - first < FEWEST_SAMPLES:
        raise InputError(f"the step holds fewer than {FEWEST_SAMPLES} samples, too few to measure")
    return slice(first, stop)


def since_onset(sweep: StepSweep) -> Floats:
    """The times of the samples `during` the step."""
    samples = during(sweep)
    return np.arange(samples.start, samples.stop, dtype=np.float64) * sweep.interval - sweep.onset


def at_rest(sweep: StepSweep) -> Floats:
    """The samples at the holding level: the baseline, or what precedes a prepulse. May be none."""
    if sweep.before == sweep.holding:
        return sweep.values[sweep.baseline]
    command = command_of(sweep)
    away = np.abs(command.values - sweep.holding) > 1e-3 * abs(sweep.before - sweep.holding)
    return sweep.values[: max(round(command.times[away.argmax()] / sweep.interval), 0)]


def around(sweep: StepSweep) -> slice:
    """The samples of the step and on both sides of it, short of any other pulse."""
    time = np.arange(len(sweep.values), dtype=np.float64) * sweep.interval
    command, slack = command_of(sweep).at(time), (SLACK + 1) * sweep.interval + NUDGE
    same = SAME_STEP * np.ptp(command) + 1e-9
    earlier = (time < sweep.onset - slack) & (np.abs(command - sweep.before) > same)
    later = (time > sweep.onset + sweep.duration + slack) & (np.abs(command - sweep.holding) > same)
    first = int(np.flatnonzero(earlier).max(initial=-1)) + 1
    return slice(first, int(np.flatnonzero(later).min(initial=len(time))))


def labels_of(
    sweeps: Sequence[StepSweep],
    commands: Callable[[StepSweep], Mapping[str, float]],
    settings: FamilySettings,
) -> list[Labels]:
    """Where a step is repeated, the number of the sweep tells its values apart."""
    kind, from_file = opposite(settings.records), bool(settings.recording or settings.against)
    labels: list[Labels] = [
        {key: _label(value, kind, from_file) for key, value in commands(sweep).items()}
        for sweep in sweeps
    ]
    if max(Counter(tuple(label.values()) for label in labels).values()) == 1:
        return labels
    return [{**label, "sweep": sweep.number} for label, sweep in zip(labels, sweeps, strict=True)]


def _label(command: float, kind: Kind, from_file: bool) -> str:
    """A monitor gives -60.0526 mV for what was set, and is asked for, as -60 mV."""
    shown = float(f"{kind.show(command):.6g}")
    if from_file and shown != round(shown, 2):
        near = abs(shown - round(shown)) <= max(0.25, 0.005 * abs(shown))
        shown = round(shown, 0 if near else 1)
    return f"{shown + 0.0:g} {kind.shown}"


def measured(
    kinds: Mapping[str, Kind], values: Mapping[str, Callable[[], float]], labels: Labels
) -> Iterator[Measure]:
    for name, compute in values.items():
        yield replace(Measure.attempt(name, kinds[name], compute), labels=labels)


def traces_of(
    sweeps: Sequence[StepSweep], labels: Sequence[Labels], settings: FamilySettings, bench: Bench
) -> tuple[Trace, ...]:
    name = "voltage" if settings.records == VOLTAGE else "clamp_current"
    site = bench.network.label(settings.at) if settings.at else ""
    return tuple(
        replace(sweep.trace(name, site), parameters=label)
        for sweep, label in zip(sweeps, labels, strict=True)
    )

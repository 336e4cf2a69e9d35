"""A family of voltage steps: the I–V relation, and curves of activation and inactivation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from aiispec import units
from aiispec.errors import InputError, MeasureError
from aiispec.forms.recordings import recorded_family
from aiispec.forms.stimuli import Window
from aiispec.protocols import against, families
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.voltage_steps.curves import (
    OF_FAMILY,
    OF_STEP,
    Currents,
    transient_of,
    with_prepulses,
)
from aiispec.protocols.cell.voltage_steps.leak import LEAK_STEP, leak_sweep, without_leak
from aiispec.protocols.families import FamilySettings, Labels, Pulse, command_of
from aiispec.protocols.family_plots import compared, stacked, together
from aiispec.protocols.rest import resting_potential
from aiispec.recordings.family import Family, StepSweep
from aiispec.results import Measure, Outcome, Plot
from aiispec.schema.settings import Duration, OneOrMore, Resistance, Voltage, reported

DISTORTED = 0.5  # ms after each jump of the command, in which an amplifier shapes the current

Levels = Annotated[tuple[Voltage, ...], OneOrMore, Field(min_length=1)]


class VoltageStepsSettings(FamilySettings):
    """The command is stepped to each level in turn, on the model or in a recording.

    `peak_current` is the largest in size after the capacitive transient, and `steady_current` the
    mean of the last tenth. Both include the holding current, unless the leak is subtracted.
    `half_activation` and `slope` are those of a Boltzmann curve through the peak conductances,
    and `half_inactivation` that of one through the peaks after each prepulse. The measure
    `reversal` is where the peak turns from inward to outward.
    """

    step_key: ClassVar[str | None] = "levels"
    only_simulated: ClassVar[tuple[str, ...]] = (*FamilySettings.only_simulated, "prepulses")
    shapes_stimulus: ClassVar[tuple[str, ...]] = (
        "levels", "holding", "duration", "prepulses", "prepulse_duration",
    )  # fmt: skip

    levels: Levels | None = None
    """The potentials of the steps. Of a recording they pick sweeps, by default all."""
    holding: Voltage | None = None
    """The command before and after each step, by default the resting potential. It replaces that
    of a recording and moves all its levels, as a holding potential set on the amplifier does."""
    series_resistance: Resistance | None = None
    """The resistance of the electrode. By default a simulated clamp is perfect."""
    prepulses: Levels | None = None
    """Potentials that are held just before the step. Each level is tried after each of them."""
    prepulse_duration: Duration = 500.0
    """How long a prepulse lasts."""
    leak_subtraction: bool = False
    """Subtracts the holding current, and the scaled answer to the least hyperpolarizing step. If a
    simulated family has none within 20 mV, a step of −10 mV is added for this."""
    reversal: Voltage | None = None
    """The reversal potential that turns currents into conductances. By default it is measured."""
    peak_window: Window | None = None
    """Where the peak is looked for, as [start, end] after the onset. By default it is from the end
    of the capacitive transient."""

    @model_validator(mode="after")
    @reported
    def _window_within_step(self) -> Self:
        if self.peak_window and self.duration and self.peak_window[0] >= self.duration:
            raise InputError("peak_window starts after the step has ended")
        return self


def measures(settings: VoltageStepsSettings) -> dict[str, units.Kind]:
    """for each `level`, `peak_current` and `steady_current` (pA), `time_to_peak` and `decay_tau`
    (ms). For the family, `half_activation`, `slope`, `half_inactivation` and `reversal` (mV), and
    with `against`, `rms_difference` (pA)."""
    return OF_STEP | OF_FAMILY | against.measures(settings)


def run(settings: VoltageStepsSettings, bench: Bench) -> Outcome:
    recorded, added, resistance = families.repeated_family(settings), 0, settings.series_resistance
    if settings.recording:
        family = recorded_family(settings)
    else:
        asked, added = (recorded, 0) if recorded else _stated(settings, bench)
        resistance = resistance or 0.0
        family = families.simulated(asked, settings, bench, resistance)
    labels = _labels(family.sweeps, settings)
    traces = families.traces_of(family.sweeps, labels, settings, bench)
    traces = tuple(replace(trace, series_resistance=resistance) for trace in traces)
    try:
        currents = _currents(family, settings, added)
        theirs = _currents(recorded, settings) if recorded else None
    except MeasureError as error:
        missing = (Measure.missing(*named, str(error)) for named in measures(settings).items())
        return Outcome(tuple(missing), traces, (_stacked(labels, family.sweeps),), family.method)
    labels = _labels(currents.sweeps, settings)
    found = [] if bench.wanted == {against.NAME} else currents.measures(labels)
    method = dict(family.method)
    if currents.leak:
        method["leak_from"] = f"the step to {units.VOLTAGE.text(currents.leak.level)}"
    if theirs:
        pairs = zip(currents.sweeps, theirs.sweeps, strict=True)
        differences = ((m.values - r.values)[_between_transients(r)] for m, r in pairs)
        found.append(against.rms_difference(units.CURRENT, differences))
    if bench.measures_only:
        return Outcome(tuple(found))
    if theirs:
        overlay = compared(labels, _drawn(theirs), _drawn(currents))
        figures = (overlay, *together(theirs.plots(), currents.plots()))
    else:
        figures = (_stacked(labels, _drawn(currents)), *currents.plots())
    return Outcome(tuple(found), traces, figures, method)


def _stated(settings: VoltageStepsSettings, bench: Bench) -> tuple[Family, int]:
    """The family, and the number of sweeps at its end that only serve to measure the leak."""
    assert settings.at is not None
    holding = settings.holding
    if holding is None:
        holding = resting_potential(bench, settings.at)
    prepulses: Sequence[float | None] = settings.prepulses or [None]
    pulses = [Pulse(level, prepulse) for prepulse in prepulses for level in settings.levels or ()]
    shows_leak = any(
        p.prepulse in (None, holding) and 2 * LEAK_STEP <= p.level - holding < 0 for p in pulses
    )
    added = [Pulse(holding + LEAK_STEP)] if settings.leak_subtraction and not shows_leak else []
    wait = settings.prepulse_duration if settings.prepulses else 0.0
    return families.stated_family(settings, bench, holding, [*pulses, *added], wait), len(added)


def _currents(family: Family, settings: VoltageStepsSettings, added: int = 0) -> Currents:
    sweeps, leak = list(family.sweeps[: len(family.sweeps) - added]), None
    if settings.leak_subtraction:
        leak = leak_sweep(family.sweeps)
        sweeps = without_leak(sweeps, leak)
    return Currents(
        sweeps, transient_of(family.sweeps), leak, settings.reversal, settings.peak_window
    )


def _labels(sweeps: Sequence[StepSweep], settings: VoltageStepsSettings) -> list[Labels]:
    conditioned = bool(with_prepulses(sweeps))

    def labels(sweep: StepSweep) -> dict[str, float]:
        if conditioned:
            return {"level": sweep.level, "prepulse": sweep.before}
        return {"level": sweep.level}

    return families.labels_of(sweeps, labels, settings)


def _stacked(labels: Sequence[Labels], sweeps: Sequence[StepSweep]) -> Plot:
    pairs = zip(labels, sweeps, strict=True)
    return stacked([sorted(pairs, key=lambda pair: (-pair[1].level, -pair[1].before))])


def _between_transients(sweep: StepSweep) -> NDArray[np.bool_]:
    """Whether each sample is clear of the jumps of the command."""
    kept = np.ones(len(sweep.values), dtype=bool)
    for jump in command_of(sweep).jumps[0]:
        first = max(round(jump / sweep.interval), 0)
        kept[first : first + round(DISTORTED / sweep.interval) + 1] = False
    return kept


def _drawn(currents: Currents) -> list[StepSweep]:
    """The sweeps, with capacitive transients cut off where they would dwarf the ionic current."""
    ionic = [current.peak() for current in currents.steps]
    for sweep in currents.sweeps:
        clear = sweep.values[_between_transients(sweep)]
        ionic += [clear.min(initial=ionic[0]), clear.max(initial=ionic[0])]
    room = 0.2 * np.ptp(ionic)
    low, high = min(ionic) - room, max(ionic) + room
    return [replace(sweep, values=np.clip(sweep.values, low, high)) for sweep in currents.sweeps]


PROTOCOL = Protocol(VoltageStepsSettings, measures, run, labels=("level", "prepulse", "sweep"))

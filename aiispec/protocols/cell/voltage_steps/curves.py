"""The measures of each step of voltage, and the curves that they make together."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aiispec import units
from aiispec.analysis.boltzmann import BoltzmannFit, fit_boltzmann
from aiispec.analysis.commands import noise_level
from aiispec.analysis.currents import NOISE, StepCurrent, Transient, all_or_none, reversal
from aiispec.arrays import Floats
from aiispec.errors import InputError, MeasureError
from aiispec.protocols.families import (
    FEWEST_SAMPLES,
    Labels,
    command_of,
    during,
    measured,
    since_onset,
)
from aiispec.protocols.family_plots import points
from aiispec.recordings.family import StepSweep
from aiispec.results import Axis, Curve, Measure, Plot

OF_STEP = {
    "peak_current": units.CURRENT,
    "steady_current": units.CURRENT,
    "time_to_peak": units.TIME,
    "decay_tau": units.TIME,
}
OF_FAMILY = dict.fromkeys(
    ("half_activation", "slope", "half_inactivation", "reversal"), units.VOLTAGE
)
SAME = 1.0  # mV within which two commands are one level, for the noise of a monitor
LEAST_DRIVE = 7.5  # mV from the reversal, within which a conductance would be mostly error
LEAST_CURRENT = 1e-6  # nA, below which a subtraction has left only rounding error

Relation = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Currents:
    """`leak` is the sweep from which the leak was subtracted, if it was."""

    sweeps: Sequence[StepSweep]
    transient: Transient
    leak: StepSweep | None
    stated_reversal: float | None
    peak_window: tuple[float, float] | None

    @cached_property
    def steps(self) -> list[StepCurrent]:
        return [self._current(sweep) for sweep in self.sweeps]

    def measures(self, labels: Sequence[Labels]) -> list[Measure]:
        of_family = {
            "half_activation": lambda: self._activation_fit.half,
            "slope": lambda: abs(self._activation_fit.slope),
            "half_inactivation": lambda: self._inactivation_fit.half,
            "reversal": self._reversal,
        }
        note = "" if self.leak else "the leak is not subtracted"
        found = [
            m if m.problem else replace(m, note=note) for m in measured(OF_FAMILY, of_family, {})
        ]
        for sweep, current, label in zip(self.sweeps, self.steps, labels, strict=True):
            values = (current.peak, current.steady, current.time_to_peak, current.decay_tau)
            of_step = measured(OF_STEP, dict(zip(OF_STEP, values, strict=True)), label)
            if lost := _lost(current):
                of_step = (replace(m, value=np.nan, problem=lost) for m in of_step)
            elif spike := self._spike(sweep, current):
                of_step = (
                    m if m.name == "steady_current" else replace(m, value=np.nan, problem=spike)
                    for m in of_step
                )
            found += of_step
        return found

    def plots(self) -> list[Plot]:
        plots, voltage = [], Axis("Command potential", units.VOLTAGE)
        levels = [self.sweeps[i].level for i in self._available]
        if len(set(levels)) > 1:
            steps = [self.steps[i] for i in self._available]
            lost = any(self._why_unclamped(self.sweeps[i], self.steps[i]) for i in self._available)
            remark = ", clamp lost at some levels" if lost else ""
            peak = points(f"peak{remark}", levels, [step.peak() for step in steps])
            steady = points("steady", levels, [step.steady() for step in steps])
            plots.append(Plot("I–V curve", voltage, Axis("Current", units.CURRENT), (peak, steady)))
        curves: list[Curve] = []
        with suppress(MeasureError):
            curves += _fitted("activation", self._activation_fit, self._activation())
        with suppress(MeasureError):
            curves += _fitted("inactivation", self._inactivation_fit, self._inactivation())
        if curves:
            share = Axis("Share of the fitted maximum", units.NUMBER)
            plots.append(Plot("Activation and inactivation", voltage, share, tuple(curves)))
        return plots

    def _current(self, sweep: StepSweep) -> StepCurrent:
        time, current = since_onset(sweep), sweep.values[during(sweep)]
        noise = _noise(sweep)
        if self.peak_window:
            searched = slice(*np.searchsorted(time, self.peak_window))
            if searched.start == searched.stop:
                raise InputError("peak_window holds no sample of the step")
        else:
            first = self.transient.end(current, sweep.level - sweep.before, noise)
            searched = slice(first, len(current))
        return StepCurrent(time, current, searched, noise)

    @cached_property
    def _available(self) -> list[int]:
        """Among several prepulses, the sweeps after the lowest, where least is inactivated."""
        lowest = min(sweep.before for sweep in self.sweeps) + SAME
        if not with_prepulses(self.sweeps):
            lowest = np.inf
        return [i for i, sweep in enumerate(self.sweeps) if sweep.before < lowest]

    @cached_property
    def _firing_level(self) -> float | None:
        levels = np.array([self.sweeps[i].level for i in self._available])
        return all_or_none(levels, [self.steps[i] for i in self._available])

    def _spike(self, sweep: StepSweep, current: StepCurrent) -> str:
        """Why the peak is taken for one spike; empty if it is not. A stated window overrules."""
        if self.peak_window:
            return ""
        level, sign = self._firing_level, ""
        if level is not None and sweep.level > level - SAME and current.peaks_inward():
            sign = f"the inward current is all or none at {units.VOLTAGE.text(level, 3)}"
        elif current.peaks_abruptly():
            sign = "the inward current starts late and abruptly"
        return sign and f"{sign}, like a spike that escapes the clamp; peak_window overrules this"

    def _why_unclamped(self, sweep: StepSweep, current: StepCurrent) -> str:
        return _lost(current) or self._spike(sweep, current)

    def _clamped(self, sweeps: Sequence[StepSweep]) -> list[StepCurrent]:
        currents = [self._current(sweep) for sweep in sweeps]
        for sweep, current in zip(sweeps, currents, strict=True):
            if lost := self._why_unclamped(sweep, current):
                raise MeasureError(lost)
        if all(abs(c.peak()) <= max(NOISE * c.noise, LEAST_CURRENT) for c in currents):
            raise MeasureError("no step has a current that stands out of the noise")
        return currents

    def _relation(self) -> tuple[Floats, list[StepCurrent]]:
        chosen = [self.sweeps[i] for i in self._available if not self._is_leak(self.sweeps[i])]
        return np.array([sweep.level for sweep in chosen]), self._clamped(chosen)

    def _is_leak(self, sweep: StepSweep) -> bool:
        return self.leak is not None and sweep.number == self.leak.number

    def _reversal(self) -> float:
        return reversal(*self._relation())

    def _activation(self) -> Relation:
        levels, currents = self._relation()
        zero = self.stated_reversal
        if zero is None:
            try:
                zero = reversal(levels, currents)
            except MeasureError as error:
                raise MeasureError(f"{error}; state reversal, to find conductances") from None
        driven = np.abs(levels - zero) > LEAST_DRIVE
        peaks = np.array([current.peak() for current in currents])
        return levels[driven], peaks[driven] / (levels[driven] - zero)

    @cached_property
    def _activation_fit(self) -> BoltzmannFit:
        return fit_boltzmann(*self._activation(), "conductance")

    def _inactivation(self) -> Relation:
        """The size of the peak after each prepulse, at the test level that gives the largest."""
        series = with_prepulses(self.sweeps) or with_prepulses(_following(self.sweeps))
        if not series:
            raise MeasureError("inactivation needs one level after several prepulses")
        relations = []
        for sweeps in series:
            peaks = np.array([c.peak() for c in self._clamped(sweeps)])
            sign = np.sign(peaks[np.abs(peaks).argmax()])
            relations.append((np.array([sweep.before for sweep in sweeps]), sign * peaks))
        return max(relations, key=lambda relation: relation[1].max())

    @cached_property
    def _inactivation_fit(self) -> BoltzmannFit:
        fit = fit_boltzmann(*self._inactivation(), "peak after a prepulse")
        if fit.slope > 0:
            raise MeasureError("the peak grows with the prepulse, so it shows no inactivation")
        return fit


def transient_of(sweeps: Sequence[StepSweep]) -> Transient:
    """From the step that is likeliest to be passive: the least, and if possible a negative one."""
    stepped = [sweep for sweep in sweeps if abs(sweep.level - sweep.before) > SAME] or sweeps
    sweep = min(stepped, key=lambda s: (s.level > s.before, abs(s.level - s.before)))
    current = sweep.values[during(sweep)]
    return Transient.of(current, sweep.level - sweep.before, sweep.interval, _noise(sweep))


def _noise(sweep: StepSweep) -> float:
    """That of the baseline about a line, or of the end of the step if that has more."""
    baseline, current = sweep.values[sweep.baseline], sweep.values[during(sweep)]
    late = noise_level(np.diff(current[-max(len(current) // 10, 3) :])) / np.sqrt(3)
    if len(baseline) < 3:
        return float(late)
    ramp = np.linspace(-1, 1, len(baseline))
    return float(max((baseline - ramp * (ramp @ baseline) / (ramp @ ramp)).std(), late))


def _lost(current: StepCurrent) -> str:
    if current.escapes() > 1:
        return "inward currents repeat within the step, so the cell fires and the clamp is lost"
    return ""


def with_prepulses(sweeps: Sequence[StepSweep]) -> list[list[StepSweep]]:
    """For each level that follows several prepulses, its sweeps."""
    by_level: dict[float, list[StepSweep]] = {}
    for sweep in sweeps:
        level = next((v for v in by_level if abs(v - sweep.level) < SAME), sweep.level)
        by_level.setdefault(level, []).append(sweep)
    return [group for group in by_level.values() if np.ptp([s.before for s in group]) > SAME]


def _following(sweeps: Sequence[StepSweep]) -> list[StepSweep]:
    """The steps that come straight after the family's own, which are then their prepulses."""
    found = []
    for sweep in sweeps:
        command, end = command_of(sweep), sweep.onset + sweep.duration
        level = float(command.at(np.array([end + 3 * sweep.interval]))[0])
        later = command.times > end + 3 * sweep.interval
        held = command.times[later][np.cumsum(np.abs(command.values[later] - level) > SAME) == 0]
        duration = min(held.max(initial=end), (len(sweep.values) - 1) * sweep.interval) - end
        if abs(level - sweep.holding) > SAME and duration > 2 * FEWEST_SAMPLES * sweep.interval:
            found.append(
                replace(sweep, onset=end, duration=duration, level=level, before=sweep.level)
            )
    return found


def _fitted(label: str, fit: BoltzmannFit, relation: Relation) -> list[Curve]:
    voltages, values = relation
    between = np.linspace(voltages.min(), voltages.max(), 200)
    return [
        Curve(label, voltages, values / fit.maximum, "points"),
        Curve(label, between, fit(between) / fit.maximum),
    ]

"""The sweeps of a family of steps, each by itself and on its own baseline."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem, warn
from aiispec.model.waveform import Waveform
from aiispec.recordings.averages import baseline_of
from aiispec.recordings.episodes import (
    Episode,
    Selection,
    Stated,
    as_stated,
    episodes_in,
    method_of,
    warn_of_stepless,
)
from aiispec.recordings.signals import opposite
from aiispec.recordings.steps import (
    SAME_STEP,
    at_onset,
    by_default,
    completed,
    lacking,
    listed,
    size_text,
    slots_of,
)
from aiispec.results import Label, Trace
from aiispec.units import CURRENT, TIME, Kind

NO_HOLDING = 1.0  # mV, within which a monitor shows zero


@dataclass(frozen=True, eq=False)
class StepSweep:
    """One sweep and its step, in inside units. Times count from the first sample.

    `level` is the command during the step, and `holding` the command at rest. `before` is the
    command in the samples `baseline`, just before the step, and differs from `holding` after a
    prepulse. `command` is the whole of it, or None if the file gives only a part.
    """

    number: int
    kind: Kind
    values: Floats
    interval: float
    onset: float
    duration: float
    level: float
    holding: float
    before: float
    baseline: slice
    command: Waveform | None
    recorded: bool = True

    @property
    def amplitude(self) -> float:
        return _rounded(self.level - self.holding)

    def trace(self, name: str, site: str = "") -> Trace:
        return Trace(
            name,
            self.kind,
            self.values,
            self.interval,
            site=site,
            command=self.command,
            command_kind=opposite(self.kind) if self.command else None,
            recorded=self.recorded,
        )


@dataclass(frozen=True, eq=False)
class Family:
    """Sweeps in the order of the recording. Several may have the same level."""

    sweeps: tuple[StepSweep, ...]
    method: Mapping[str, Label] = field(default_factory=dict)


def family_of(selection: Selection, stated: Stated, holding: float | None) -> Family:
    """Steps of current are stated as amplitudes, and steps of voltage as absolute levels.

    They pick among the steps of the file. If it has none they stand in for them, from `holding`.
    A stated `holding` moves the file's whole command, since an amplifier may have added to it.
    """
    if slots_of(selection.sweeps) or selection.family():
        episodes = _of_file(selection, stated)
        sweeps = [_commanded(episode, stated, selection.kind) for episode in episodes]
        if holding is not None:
            sweeps = [_held_at(sweep, holding - sweeps[0].holding) for sweep in sweeps]
        elif selection.kind == CURRENT and abs(sweeps[0].holding) < NO_HOLDING:
            cause = "the file's command holds at 0 mV, and the levels count from there"
            remedy = "If the amplifier added a holding potential, state it as holding; else 0 mV."
            warn(cause, selection.place, remedy)
        sweeps = _picked(sweeps, selection, stated)
        numbers = {sweep.number for sweep in sweeps}
        episodes = [episode for episode in episodes if episode.number in numbers]
    else:
        episodes = as_stated(selection, stated)
        if holding is None and selection.kind == CURRENT:
            cause = "the file does not give the holding potential"
            raise InputError(Problem(cause, selection.place, "State it as holding."))
        if stated.duration is None:
            cause = (
                "the file does not give the steps, which are taken to last as long as the sweeps"
            )
            warn(cause, selection.place, "State their duration.")
        sweeps = [_uncommanded(e, stated, selection.kind, holding or 0.0) for e in episodes]
    longest = max(sweep.duration for sweep in sweeps)
    if short := [s.number for s in sweeps if s.duration < (1 - SAME_STEP) * longest]:
        cause = f"the step is shorter than {TIME.text(longest, 6)} in sweep {listed(short)}"
        warn(cause, selection.place, "Choose sweeps that go together with sweeps.")
    return Family(tuple(sweeps), method_of(episodes, stated))


def _of_file(selection: Selection, stated: Stated) -> list[Episode]:
    sweeps, slot = selection.sweeps, selection.family()
    if stated.onset is not None:
        slot = at_onset(slots_of(sweeps), stated.onset)
        slot = slot or at_onset(slots_of(selection.every), stated.onset)
        slot = slot and completed(slot, selection.every).keeping(sweeps)
        if not slot or not slot.steps:
            at, remedy = f"at {TIME.text(stated.onset, 6)}", "State one of those times as onset."
            raise lacking(at, selection.every, opposite(selection.kind), remedy)
    elif not slot or not slot.steps:
        if not (slots := slots_of(sweeps)):
            cause = f"the command has no step in sweep {listed(sweeps)}"
            raise InputError(Problem(cause, selection.place))
        slot = completed(by_default(slots, None, len(sweeps)), sweeps)
    warn_of_stepless(selection, slot)
    return episodes_in(slot, selection, stated)


def _commanded(episode: Episode, stated: Stated, kind: Kind) -> StepSweep:
    sweep, step, command = episode.sweep, episode.step, episode.sweep.command
    assert step and command
    whole = command.length >= len(sweep.written) - 1
    return StepSweep(
        episode.number, kind, sweep.values, sweep.interval, episode.onset, episode.duration,
        _rounded(step.level), _rounded(command.holding), _rounded(step.before),
        baseline_of(episode, stated), command.waveform(sweep.interval) if whole else None,
    )  # fmt: skip


def _held_at(sweep: StepSweep, shift: float) -> StepSweep:
    command = sweep.command and Waveform(sweep.command.times, sweep.command.values + shift)
    level, holding, before = (
        _rounded(value + shift) for value in (sweep.level, sweep.holding, sweep.before)
    )
    return replace(sweep, level=level, holding=holding, before=before, command=command)


def _uncommanded(episode: Episode, stated: Stated, kind: Kind, holding: float) -> StepSweep:
    sweep, onset, duration = episode.sweep, episode.onset, episode.duration
    level = episode.amplitude if kind == CURRENT else holding + episode.amplitude
    return StepSweep(
        episode.number, kind, sweep.values, sweep.interval, onset, duration, level, holding,
        holding, baseline_of(episode, stated),
        Waveform.steps(holding, [(onset, level), (onset + duration, holding)]),
    )  # fmt: skip


def _picked(sweeps: list[StepSweep], selection: Selection, stated: Stated) -> list[StepSweep]:
    """The sweeps with the stated steps, which take the stated values for those of a monitor."""
    if not stated.amplitudes:
        return sweeps
    absolute, commanded = selection.kind == CURRENT, opposite(selection.kind)
    picked: dict[int, StepSweep] = {}
    misses: dict[int, float] = {}
    for wanted in stated.amplitudes:
        near = []
        for sweep in sweeps:
            level = wanted if absolute else sweep.holding + wanted
            allowed = SAME_STEP * abs(sweep.amplitude) + (0.2 if absolute else 1e-4)
            if (miss := abs(sweep.level - level)) <= allowed:
                near.append((miss, replace(sweep, level=level)))
        for miss, sweep in near:
            command = selection.every[sweep.number].command
            assert command
            # The steps of a family may lie closer together than a stated one may miss by.
            nearest = command.same(miss, min(miss for miss, _ in near))
            if nearest and miss < misses.get(sweep.number, math.inf):
                picked[sweep.number], misses[sweep.number] = sweep, miss
        if not near:
            own = (sweep.level if absolute else sweep.amplitude for sweep in sweeps)
            has = ", ".join(dict.fromkeys(size_text(value, commanded) for value in own))
            cause = f"the family has no step to {commanded.text(wanted)}. It steps to {has}"
            remedy = f"List only those as {stated.key}, or leave that out."
            raise InputError(Problem(cause, selection.place, remedy))
    return [picked[sweep.number] for sweep in sweeps if sweep.number in picked]


def _rounded(level: float) -> float:
    """To a thousandth of a pA or a µV or finer, which drops the error of single precision."""
    return round(float(f"{level:.6g}"), 7) + 0.0

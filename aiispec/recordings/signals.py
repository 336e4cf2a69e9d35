"""From the channels of a file to the sweeps of the one signal that a protocol analyses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aiispec import units
from aiispec.analysis.commands import find_steps, is_square
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.recordings import Channel, read_recording
from aiispec.recordings.channel import is_unit_of
from aiispec.units import CURRENT, TIME, VOLTAGE, Kind

_CLAMP = {CURRENT: "voltage-clamp", VOLTAGE: "current-clamp"}
_PROTOCOL = {CURRENT: "voltage_step", VOLTAGE: "current_step"}
# Beyond these, in nA and mV, no cell was the source and the unit is wrong.
_LARGEST = {CURRENT: 1e6, VOLTAGE: 1e4}


@dataclass(frozen=True)
class Choice:
    """What the study says about a file. None leaves it to the file."""

    kind: Kind
    channel: str | int | None = None
    unit: str | None = None
    time_unit: str | None = None
    interval: float | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """In inside units. `start` is the time of the first sample on the file's own axis."""

    path: Path
    channel: str
    values: Floats
    interval: float
    start: float
    command: Floats | None
    filter: float | None


def opposite(kind: Kind) -> Kind:
    """The quantity that is commanded while this one is recorded."""
    return VOLTAGE if kind == CURRENT else CURRENT


def read_sweeps(path: Path, choice: Choice, command_file: Path | None = None) -> list[Sweep]:
    """The sweeps of the chosen channel, each with its command where one can be found."""
    channels = read_recording(path)
    try:
        channel = _choose(channels, choice)
        others = read_recording(command_file) if command_file else channels
        command = _command(channel, others, choice.kind, stated=command_file is not None)
        return _converted(path, channel, command, choice)
    except InputError as error:
        raise InputError(*error.placed(Place(path))) from None


def _choose(channels: Sequence[Channel], choice: Choice) -> Channel:
    names = [channel.name for channel in channels]
    if isinstance(choice.channel, int):
        if choice.channel > len(channels):
            cause = f"there is no channel {choice.channel}: the file has {len(channels)}"
            raise InputError(Problem(cause, None, suggest("", names)))
        channels = [channels[choice.channel - 1]]
    elif choice.channel is not None:
        channels = [c for c in channels if c.name.lower() == choice.channel.lower()]
        if not channels:
            cause = f"there is no channel '{choice.channel}'"
            raise InputError(Problem(cause, None, suggest(choice.channel, names)))
    fitting = [channel for channel in channels if channel.measures(choice.kind)]
    if not fitting:
        fitting = [c for c in channels if not c.measures(opposite(choice.kind))]
    if not fitting and not choice.unit:
        raise _wrong_clamp(choice.kind, f"its signal is in {channels[0].unit}")
    candidates = fitting or channels
    if len(candidates) > 1:
        cause = f"the file has {len(candidates)} channels that could be the {choice.kind.name}"
        remedy = f"State one as channel. {suggest('', [c.name for c in candidates])}"
        raise InputError(Problem(cause, None, remedy))
    return replace(candidates[0], unit=choice.unit or candidates[0].unit)


def _wrong_clamp(kind: Kind, evidence: str) -> InputError:
    found = opposite(kind)
    cause = f"this is a {_CLAMP[found]} recording ({evidence}), and the protocol is {_CLAMP[kind]}"
    remedy = f"Give it a recording of {kind.name}, or analyse this one with {_PROTOCOL[found]}."
    return InputError(Problem(cause, None, remedy))


def _command(
    channel: Channel, others: Sequence[Channel], kind: Kind, *, stated: bool
) -> Channel | None:
    """The file's own command, or else a second channel that monitors it."""
    wanted = opposite(kind)
    if not stated and channel.command and channel.command.measures(wanted):
        return channel.command
    for other in others:
        if (
            other.measures(wanted)
            and len(other.sweeps) in (1, len(channel.sweeps))
            and len(other.sweeps[0]) == len(channel.sweeps[0])
            and any(np.isfinite(s).all() and find_steps(s) for s in other.sweeps)
        ):
            return other
    if stated:
        cause = f"the command file holds no step of {wanted.name} on the samples of this recording"
        raise InputError(cause)
    largest = max(channel.sweeps, key=lambda sweep: np.ptp(sweep) if sweep.size else 0)
    if np.isfinite(largest).all() and is_square(largest):
        raise _wrong_clamp(kind, f"its {kind.name} is a square step, like a command")
    return None


def _converted(
    path: Path, channel: Channel, command: Channel | None, choice: Choice
) -> list[Sweep]:
    kind, time_unit = choice.kind, choice.time_unit or channel.time_unit
    if problems := _missing(channel, time_unit, choice):
        raise InputError(*problems)
    to_time = units.factor(time_unit, TIME.unit) if is_unit_of(time_unit, TIME) else 0.0
    interval = choice.interval or (channel.interval or 0.0) * to_time
    if not 0 < interval < math.inf or not math.isfinite(channel.start):
        raise InputError(Problem("the file's time base is damaged", None, "State sample_interval."))
    start = channel.start * interval / channel.interval if channel.interval else 0.0
    sweeps = []
    for i, written in enumerate(channel.sweeps):
        values = written * units.factor(channel.unit, kind.unit)
        commanded = None
        if command:
            scale = units.factor(command.unit, opposite(kind).unit)
            commanded = command.sweeps[i % len(command.sweeps)][: len(values)] * scale
        sweeps.append(Sweep(path, channel.name, values, interval, start, commanded, channel.filter))
    return sweeps


def _missing(channel: Channel, time_unit: str, choice: Choice) -> list[Problem]:
    problems = []
    if not channel.measures(choice.kind):
        found = f"the unit '{channel.unit}'" if channel.unit else "no unit"
        cause = f"the samples have {found}, and need a unit of {choice.kind.name}"
        problems.append(
            Problem(cause, None, f"State it, as in recording_unit: {choice.kind.shown}.")
        )
    if choice.interval is None and channel.interval is None:
        remedy = "State the sampling, as in sample_interval: 0.02 ms."
        problems.append(Problem("the file gives no times", None, remedy))
    elif choice.interval is None and not is_unit_of(time_unit, TIME):
        found = f"the unit '{time_unit}', which is not one of time" if time_unit else "no unit"
        problems.append(Problem(f"the times have {found}", None, "State it, as in time_unit: ms."))
    return problems


def check_samples(sweep: Sweep, number: int, kind: Kind) -> None:
    """Refuse a sweep with holes in it, or one that no cell could have given."""
    place = Place(sweep.path)
    if len(sweep.values) < 3:
        raise InputError(Problem(f"sweep {number} has under three samples", place))
    if (holes := ~np.isfinite(sweep.values)).any():
        time = TIME.text(sweep.start + int(holes.argmax()) * sweep.interval)
        cause = f"there is a gap: sweep {number} has no value at {time}"
        raise InputError(Problem(cause, place, "Leave it out with sweeps."))
    if (largest := float(np.abs(sweep.values).max())) > _LARGEST[kind]:
        cause = f"sweep {number} reaches {kind.text(largest)}, which no cell gives"
        raise InputError(Problem(cause, place, "State the right unit as recording_unit."))

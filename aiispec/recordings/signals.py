"""From the channels of a file to the sweeps of the one signal that a protocol analyses."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aiispec import units
from aiispec.analysis.commands import is_square
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, placed_at, suggest
from aiispec.recordings import Channel, read_recording
from aiispec.recordings.channel import is_unit_of
from aiispec.recordings.command import Command, Step, in_sequence
from aiispec.units import CURRENT, TIME, VOLTAGE, Kind

_CLAMP = {CURRENT: "voltage-clamp", VOLTAGE: "current-clamp"}
_PROTOCOL = {
    CURRENT: "voltage_step or voltage_steps, or with passive_fit and a step",
    VOLTAGE: "current_step or current_steps, or with passive_fit and an amplitude",
}
# Beyond these, in nA and mV, no cell was the source and the unit is wrong.
_LARGEST = {CURRENT: 1e6, VOLTAGE: 1e4}


@dataclass(frozen=True)
class Choice:
    """What the study says about a file. None leaves it to the file.

    A response to agonist `may_be_square`, and any other that is square is taken for a command.
    """

    kind: Kind
    channel: str | int | None = None
    unit: str | None = None
    time_unit: str | None = None
    interval: float | None = None
    group: str | int | None = None
    series: str | int | None = None
    may_be_square: bool = False


@dataclass(frozen=True, eq=False)
class Sweep:
    """`written` is in the file's unit, which `scale` takes to the inside unit of all the rest.

    `start` is the time of the first sample on the file's own axis. `monitor` names the channel
    in which the command was found, if the file does not state it.
    """

    path: Path
    channel: str
    written: Floats
    scale: float
    interval: float
    start: float
    command: Command | None
    monitor: str | None
    filter: float | None

    @property
    def values(self) -> Floats:
        return np.multiply(self.written, self.scale, dtype=float)

    @property
    def duration(self) -> float:
        return (len(self.written) - 1) * self.interval

    @property
    def steps(self) -> list[Step]:
        """Those of the command that start before the sweep ends."""
        steps = self.command.steps if self.command else ()
        return [step for step in steps if step.start < len(self.written) - 1]

    def lasts(self, step: Step) -> float:
        """For how long the sweep shows a step."""
        return (min(step.stop, len(self.written) - 1) - step.start) * self.interval


def opposite(kind: Kind) -> Kind:
    """The quantity that is commanded while this one is recorded."""
    return VOLTAGE if kind == CURRENT else CURRENT


def read_sweeps(path: Path, choice: Choice, command_file: Path | None = None) -> list[Sweep]:
    """The sweeps of the chosen channel, each with its command where one can be found."""
    every = read_recording(path)
    with placed_at(Place(path)):
        channels = _of_series(every, choice)
        channel = _choose(channels, choice)
        if command_file:
            monitored = _with_monitor(channel, read_recording(command_file), choice.kind)
            if monitored is None:
                wanted = opposite(choice.kind).name
                raise InputError(
                    f"the command file holds no step of {wanted} on the samples of this recording"
                )
            return _converted(path, *monitored, choice)
        return sweeps_of(path, channel, channels, choice)


def sweeps_of(
    path: Path, channel: Channel, others: Sequence[Channel], choice: Choice
) -> list[Sweep]:
    """A channel's sweeps with the file's own commands, or else those that another one monitors."""
    if not is_unit_of(channel.command_unit, opposite(choice.kind)):
        channel = replace(channel, commands=())
    if any(command and command.steps for command in channel.commands):
        return _converted(path, channel, None, choice)
    if monitored := _with_monitor(channel, others, choice.kind):
        return _converted(path, *monitored, choice)
    largest = max(channel.sweeps, key=_range)
    alone = not any(is_unit_of(other.unit, opposite(choice.kind)) for other in others)
    if not (choice.may_be_square and alone) and _range(largest) and is_square(largest):
        raise _wrong_clamp(choice.kind, f"its {choice.kind.name} is a square step, like a command")
    return _converted(path, channel, None, choice)


def _of_series(channels: Sequence[Channel], choice: Choice) -> Sequence[Channel]:
    """The channels of the one series that is meant, in a file that has series."""
    every = list(dict.fromkeys(channel.series for channel in channels if channel.series))
    if not every:
        if choice.group is not None or choice.series is not None:
            raise InputError("group and series are those of a PatchMaster file, which this is not")
        return channels
    meant = [
        series
        for series in every
        if _means(choice.group, series.group, series.group_name)
        and _means(choice.series, series.number, series.name)
    ]
    if len(meant) != 1:
        cause = f"{len(meant)} series could be meant" if meant else "there is no such series"
        remedy = f"State group and series, from: {'; '.join(map(str, meant or every))}."
        raise InputError(Problem(cause, None, remedy))
    return [channel for channel in channels if channel.series == meant[0]]


def _means(written: str | int | None, number: int, name: str) -> bool:
    if isinstance(written, str):
        return written.lower() == name.lower()
    return written in (None, number)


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


def _with_monitor(
    channel: Channel, others: Sequence[Channel], kind: Kind
) -> tuple[Channel, str] | None:
    """The channel with the commands that a monitor shows, and the name of that monitor.

    With several cells, each amplifier's channels stand in the same order.
    """
    peers = [other.name for other in others if other.measures(kind)]
    monitors = [other for other in others if other.measures(opposite(kind))]
    if len(monitors) == len(peers) > 1 and channel.name in peers:
        monitors = [monitors[peers.index(channel.name)]]
    for other in monitors:
        same_samples = len(other.sweeps[0]) == len(channel.sweeps[0])
        if same_samples and len(other.sweeps) in (1, len(channel.sweeps)):
            commands = tuple(map(Command.sampled, other.sweeps))
            jumps = any(not step.ramped for c in commands if c for step in c.steps)
            if jumps and not _is_cleaner(channel, other):
                commands *= len(channel.sweeps) // len(commands)
                return replace(channel, commands=commands, command_unit=other.unit), other.name
    return None


def _is_cleaner(channel: Channel, monitor: Channel) -> bool:
    """Across a resistor both signals are square, and the one with less noise was commanded."""
    own, other = (max(c.sweeps, key=_range) for c in (channel, monitor))
    return bool(_range(own) and _range(other)) and _roughness(own) < _roughness(other)


def _roughness(sweep: Floats) -> float:
    """How far a sweep strays from held levels, as a share of its range."""
    command = Command.sampled(sweep)
    if command is None or not command.steps or not is_square(sweep):
        return math.inf
    return float(np.abs(sweep - command.samples()).mean()) / _range(sweep)


def _range(sweep: Floats) -> float:
    """0 for a sweep that is empty or has gaps."""
    return float(np.nan_to_num(np.ptp(sweep), posinf=0.0)) if sweep.size else 0.0


def _converted(path: Path, channel: Channel, monitor: str | None, choice: Choice) -> list[Sweep]:
    kind, time_unit = choice.kind, choice.time_unit or channel.time_unit
    if problems := _missing(channel, time_unit, choice):
        raise InputError(*problems)
    to_time = units.factor(time_unit, TIME.unit) if is_unit_of(time_unit, TIME) else 0.0
    interval = choice.interval or float(f"{(channel.interval or 0.0) * to_time:.12g}")
    if not 0 < interval < math.inf or not math.isfinite(channel.start):
        raise InputError(Problem("the file's time base is damaged", None, "State sample_interval."))
    start = channel.start * interval / channel.interval if channel.interval else 0.0
    commands: Mapping[int, Command | None] = {}
    if channel.commands:
        to_inside = units.factor(channel.command_unit, opposite(kind).unit)
        scaled = [command and command.scaled(to_inside) for command in channel.commands]
        commands = dict(enumerate(in_sequence(scaled, interval)))
    scale = units.factor(channel.unit, kind.unit)
    return [
        Sweep(
            path, channel.name, _unpadded(written), scale, interval, start, commands.get(i),
            monitor, channel.filter,
        )
        for i, written in enumerate(channel.sweeps)
    ]  # fmt: skip


def _unpadded(written: Floats) -> Floats:
    """A sweep that was stopped early may be filled up with NaN."""
    if written.size and np.isnan(written[-1]):
        return written[: len(written) - int(np.isnan(written[::-1]).argmin())]
    return written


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
    if len(sweep.written) < 3:
        raise InputError(Problem(f"sweep {number} has under three samples", place))
    if (holes := ~np.isfinite(sweep.written)).any():
        time = TIME.text(sweep.start + int(holes.argmax()) * sweep.interval)
        cause = f"there is a gap: sweep {number} has no value at {time}"
        raise InputError(Problem(cause, place, "Leave it out with sweeps."))
    if (largest := float(np.abs(sweep.written).max()) * sweep.scale) > _LARGEST[kind]:
        cause = f"sweep {number} reaches {kind.text(largest)}, which no cell gives"
        raise InputError(Problem(cause, place, "State the right unit as recording_unit."))

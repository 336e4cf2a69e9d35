"""All that a recording holds, before any experiment has chosen from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from aiispec.errors import InputError
from aiispec.recordings import Channel, read_recording
from aiispec.recordings.signals import Choice, Sweep, opposite, sweeps_of
from aiispec.recordings.steps import MOST_LISTED, Slot, by_default, describe, family_slot, slots_of
from aiispec.units import CURRENT, TIME, VOLTAGE, Kind


@dataclass(frozen=True, eq=False)
class Signal:
    """A channel, with its `number` among those of its series.

    It has `sweeps` if it is a response whose units and sampling the file gives. `step` is the one
    that an experiment takes by default.
    """

    channel: Channel
    number: int
    kind: Kind | None
    sweeps: Mapping[int, Sweep]
    slots: tuple[Slot, ...] = ()
    step: Slot | None = None

    @property
    def title(self) -> str:
        name = f" '{self.channel.name}'" if self.channel.name else ""
        series = f"{self.channel.series}, " if self.channel.series else ""
        return f"{series}channel {self.number}{name}"

    @property
    def summary(self) -> str:
        channel, count = self.channel, len(self.channel.sweeps)
        samples = max(map(len, channel.sweeps))
        extent = f"{samples:,} samples"
        if self.sweeps:
            interval = self.sweeps[1].interval
            extent = f"{TIME.text(samples * interval, 6)}, every {TIME.text(interval, 6)}"
        elif channel.interval is None:
            extent += ", with no times"
        else:
            extent += f", every {channel.interval:g} {channel.time_unit or '(no unit)'}"
        sweeps = f"{count} sweep{'s' if count > 1 else ''}"
        return f"{self.title}, in {channel.unit or 'no unit'}: {sweeps} of {extent}"

    @property
    def steps(self) -> list[str]:
        """A line for each step of the command."""
        if not (self.kind and self.sweeps):
            return []
        commands = [sweep.command for sweep in self.sweeps.values() if sweep.command]
        if not commands:
            return ["the file gives no command"]
        commanded, monitor = opposite(self.kind), self.sweeps[1].monitor
        source = f", as '{monitor}' shows" if monitor else ""
        lines = [f"holding {commanded.text(commands[0].holding, 3)}{source}"]
        for slot in self.slots[:MOST_LISTED]:
            taken = self.step and self.step.onset == slot.onset
            reason = f" ({self.step.reason})" if self.step and taken else ""
            lines.append(f"steps {describe(slot, commanded)}{reason}")
        if len(self.slots) > MOST_LISTED:
            lines.append(f"and {len(self.slots) - MOST_LISTED} later steps")
        return lines if self.slots else [*lines, "no step"]


def signals_in(path: Path) -> list[Signal]:
    channels = read_recording(path)
    signals = []
    for channel in channels:
        peers = [other for other in channels if other.series == channel.series]
        signals.append(_signal(path, channel, peers))
    return signals


def _signal(path: Path, channel: Channel, peers: list[Channel]) -> Signal:
    kind = next((kind for kind in (CURRENT, VOLTAGE) if channel.measures(kind)), None)
    bare = Signal(channel, peers.index(channel) + 1, kind, {})
    if kind is None:
        return bare
    try:
        sweeps = dict(enumerate(sweeps_of(path, channel, peers, Choice(kind)), 1))
    except InputError:
        return bare  # It monitors a command, or a study has to state its times.
    slots = slots_of(sweeps)
    step = by_default(slots, family_slot(sweeps), len(sweeps)) if slots else None
    return replace(bare, sweeps=sweeps, slots=tuple(slots), step=step)

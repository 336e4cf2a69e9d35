"""What the amplifier was told to do during one sweep: a row of epochs, some of which are steps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from aiispec.analysis.commands import (
    SMALLEST_STEP,
    Epoch,
    exact_epochs,
    is_exact,
    monitored_epochs,
    noise_level,
)
from aiispec.arrays import Floats
from aiispec.model.waveform import Waveform

# In a monitor, an excursion that is briefer than both of these is a glitch.
GLITCH_TIME = 5.0  # ms
GLITCH_SHARE = 0.1  # of the longest step of any sweep


@dataclass(frozen=True)
class Step:
    """A level that is held over the samples from `start` up to `stop`.

    The level `before` it was held from the sample `since`. A step that is `ramped` is reached
    from there by a ramp or another shape, and not by a jump.
    """

    start: int
    stop: int
    level: float
    before: float
    since: int = 0
    ramped: bool = False

    @property
    def amplitude(self) -> float:
        return self.level - self.before


@dataclass(frozen=True, eq=False)
class Command:
    """`holding` is the level at rest. A sweep starts at another only if the last one kept it.

    The epochs end early where the file stops saying what was commanded. `monitor` holds the
    samples that they were found in, if those are a record of the command with its noise.
    """

    epochs: tuple[Epoch, ...]
    holding: float
    monitor: Floats | None = None

    @classmethod
    def of(cls, epochs: Iterable[Epoch], monitor: Floats | None = None) -> Self | None:
        """Empty epochs are dropped, and neighbours with one level become one epoch."""
        epochs = [epoch for epoch in epochs if epoch.length > 0]
        if not epochs or not np.isfinite([epoch.level for epoch in epochs]).all():
            return None
        apart = cls(tuple(epochs), epochs[0].level, monitor)
        joined = [epochs[0]]
        for epoch in epochs[1:]:
            last = joined[-1]
            if last.held and epoch.held and apart.same(last.level, epoch.level):
                longer = max(last, epoch, key=lambda e: e.length)
                joined[-1] = Epoch(last.start, epoch.stop, longer.level)
            else:
                joined.append(epoch)
        return cls(tuple(joined), joined[0].level, monitor)

    @classmethod
    def sampled(cls, values: Floats) -> Self | None:
        """The command that these samples show, up to the first that is missing."""
        known = np.isfinite(values)
        values = np.asarray(values if known.all() else values[: known.argmin()], dtype=float)
        if len(values) < 3:
            return None
        if is_exact(values):
            return cls.of(exact_epochs(values))
        return cls.of(monitored_epochs(values), values)

    @property
    def length(self) -> int:
        return self.epochs[-1].stop

    @cached_property
    def _resolution(self) -> float:
        levels = [epoch.level for epoch in self.epochs]
        if self.monitor is None:
            return 1e-6 * max(map(abs, levels))
        return max(3 * noise_level(self.monitor), SMALLEST_STEP / 2 * (max(levels) - min(levels)))

    def same(self, level: float, other: float) -> bool:
        return abs(level - other) <= self._resolution

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Every change to a level that is then held, but for the returns to rest.

        A level that lasts less than the ramp that leads to it is only the end of that ramp.
        """
        held = [epoch for epoch in self.epochs if epoch.held]
        found = (
            _step(before, epoch.start, epoch.stop, epoch)
            for before, epoch in pairwise(held)
            if epoch.length > epoch.start - before.stop
        )
        return tuple(step for step in found if not self._returns(step))

    def _returns(self, step: Step) -> bool:
        if self.same(step.level, self.holding) or self.same(step.level, step.before):
            return True
        kept = self.epochs[0].level
        return self.same(step.level, kept) and not self.same(step.before, self.holding)

    def step_over(self, start: int, stop: int, slack: int) -> Step | None:
        """The step that these samples would be, though its size is zero, if they are held."""
        held = [epoch for epoch in self.epochs if epoch.held]
        for i, epoch in enumerate(held):
            if epoch.start <= start + slack and epoch.stop >= stop - slack:
                if epoch.start >= start - slack:
                    return _step(held[i - 1], epoch.start, stop, epoch) if i else None
                level = epoch.level + self._faint_step(epoch.start, start, stop)
                return Step(start, stop, level, epoch.level, epoch.start)
        return None

    def _faint_step(self, since: int, start: int, stop: int) -> float:
        """A step that is too small to be found in a monitor's noise shows in its mean."""
        if self.monitor is None:
            return 0.0
        before, during = self.monitor[since:start], self.monitor[start:stop]
        change = float(during.mean() - before.mean())
        return change if abs(change) > noise_level(self.monitor) / 2 else 0.0

    def scaled(self, factor: float) -> Self:
        """In another unit."""
        epochs = tuple(
            Epoch(e.start, e.stop, e.level * factor, None if e.shape is None else e.shape * factor)
            for e in self.epochs
        )
        monitor = None if self.monitor is None else self.monitor * factor
        return type(self)(epochs, self.holding * factor, monitor)

    def samples(self) -> Floats:
        return np.concatenate(
            [np.full(e.length, e.level) if e.shape is None else e.shape for e in self.epochs]
        )

    def waveform(self, interval: float) -> Waveform:
        """As a function of the time since the first sample."""
        samples, values = [], []
        for epoch in self.epochs:
            if epoch.shape is None:
                samples.append(np.array([epoch.start, epoch.stop]))
                values.append(np.full(2, epoch.level))
            else:
                samples.append(np.arange(epoch.start, epoch.stop))
                values.append(epoch.shape)
        return Waveform(np.concatenate(samples) * interval, np.concatenate(values))


def _step(before: Epoch, start: int, stop: int, epoch: Epoch) -> Step:
    return Step(start, stop, epoch.level, before.level, before.start, before.stop < start)


def mean_command(commands: Sequence[Command]) -> Command | None:
    """The command that the mean of several sweeps answers."""
    if len(commands) == 1:
        return commands[0]
    length = min(command.length for command in commands)
    total = np.zeros(length)
    for command in commands:
        total += command.samples()[:length]
    return Command.of(exact_epochs(total / len(commands)))


def in_sequence(commands: Sequence[Command | None], interval: float) -> list[Command | None]:
    """The commands of consecutive sweeps, with what only the other sweeps can show of each.

    A monitor loses its glitches. A sweep that starts at the level where the last one ended has
    the holding level of that one.
    """
    longest = max((s.stop - s.start for c in commands if c for s in c.steps), default=0)
    brief = min(GLITCH_TIME / interval, GLITCH_SHARE * longest)
    found = [c if c is None or c.monitor is None else _without_glitches(c, brief) for c in commands]
    for i in range(1, len(found)):
        last, command = found[i - 1], found[i]
        if last and command and last.epochs[-1].held:
            kept = last.epochs[-1].level
            if command.same(command.holding, kept) and not last.same(last.holding, kept):
                found[i] = replace(command, holding=last.holding)
    return found


def _without_glitches(command: Command, brief: float) -> Command | None:
    """A brief epoch takes the level of the held one before it, or else of the one after it."""
    lasting = [epoch for epoch in command.epochs if epoch.length >= brief]
    if not lasting or len(lasting) == len(command.epochs):
        return command
    epochs, end = [], 0
    for epoch, following in zip(lasting, [*lasting[1:], None], strict=True):
        stop = following.start if following else command.length
        if epoch.shape is None:
            epochs.append(Epoch(end, stop, epoch.level))
        else:
            shape = np.pad(epoch.shape, (epoch.start - end, stop - epoch.stop), mode="edge")
            epochs.append(Epoch(end, stop, epoch.level, shape))
        end = stop
    return Command.of(epochs, command.monitor)

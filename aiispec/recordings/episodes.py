"""Pairs each recorded sweep with the step that it answers, by its command or by the study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from aiispec.errors import InputError, Place, Problem, warn
from aiispec.recordings.command import Step
from aiispec.recordings.signals import Sweep, check_samples, opposite
from aiispec.recordings.steps import (
    SAME_STEP,
    SLACK,
    Slot,
    alike,
    at_onset,
    by_default,
    distinct,
    family_slot,
    lacking,
    listed,
    size_text,
    slots_of,
)
from aiispec.results import Label
from aiispec.units import TIME, Kind

STATED = "as the study states it"
NUDGE = 0.1  # ms; a stated onset this near to the file's allows for a delay, and is kept


@dataclass(frozen=True)
class Stated:
    """What the study says of the step. `key` names its amplitude, or is None if it has none."""

    key: str | None
    amplitudes: tuple[float, ...] = ()
    onset: float | None = None
    duration: float | None = None
    baseline: float | None = None


@dataclass(frozen=True, eq=False)
class Selection:
    """`every` sweep of a recording of the quantity `kind`, and the `numbers` of those to use."""

    kind: Kind
    every: Mapping[int, Sweep]
    numbers: Sequence[int]

    @property
    def sweeps(self) -> dict[int, Sweep]:
        return {number: self.every[number] for number in self.numbers}

    @property
    def place(self) -> Place:
        return Place(self.every[self.numbers[0]].path)

    def family(self) -> Slot | None:
        """The family's step. Sweeps that were left out still show which one that is."""
        found = family_slot(self.sweeps)
        if found is None and len(self.numbers) < len(self.every):
            found = family_slot(self.every)
        return found and found.keeping(self.numbers)


@dataclass(frozen=True, eq=False)
class Episode:
    """A numbered sweep with its step. `onset` counts from the first sample.

    `step` is the file's own, where it has one, and `reason` says how it was chosen.
    """

    number: int
    sweep: Sweep
    onset: float
    duration: float
    amplitude: float
    step: Step | None = None
    reason: str = STATED


def by_amplitude(selection: Selection, stated: Stated) -> list[list[Episode]]:
    """The episodes of each amplitude, for protocols that average the answers to a plain jump."""
    sweeps, commanded = selection.sweeps, opposite(selection.kind)
    found = slots_of(sweeps)
    if stated.key is None or not found:
        return _grouped(as_stated(selection, stated))
    slots = [slot for slot in map(_jumps, found) if slot.steps]
    family = selection.family()
    family = family and _jumps(family)
    if not slots:
        remedy = "This protocol needs a jump from one held level to another."
        raise lacking("that is a jump", sweeps, commanded, remedy)
    if stated.onset is not None:
        if not (slot := at_onset(slots, stated.onset)):
            if stated.amplitudes and _monitored(selection):
                cause = f"the monitor shows no step at {TIME.text(stated.onset, 6)}"
                warn(cause, selection.place, f"The stated onset and {stated.key} are used.")
                return _grouped(as_stated(selection, stated))
            at = f"at {TIME.text(stated.onset, 6)}"
            raise lacking(at, sweeps, commanded, "State one of those times as onset.")
        if family and family.steps and abs(family.onset - slot.onset) < NUDGE:
            slot = replace(family, reason=slot.reason)
        slots, family = [slot], slot
    if stated.amplitudes:
        return [_of_size(size, slots, family, selection, stated) for size in stated.amplitudes]
    slot = family if family and family.steps else by_default(slots, None, len(sweeps))
    warn_of_stepless(selection, slot)
    return _grouped(episodes_in(slot, selection, stated))


def _jumps(slot: Slot) -> Slot:
    return slot.keeping(n for n, step in slot.steps.items() if step.amplitude and not step.ramped)


def _monitored(selection: Selection) -> bool:
    return any(sweep.monitor for sweep in selection.sweeps.values())


def _of_size(
    amplitude: float,
    slots: Sequence[Slot],
    family: Slot | None,
    selection: Selection,
    stated: Stated,
) -> list[Episode]:
    commanded = opposite(selection.kind)
    fitting = [found for slot in slots if (found := slot.of_size(amplitude)).steps]
    family = family and family.of_size(amplitude)
    own = distinct(step.amplitude for slot in slots for step in slot.steps.values())
    if fitting or (family and family.steps):
        slot = by_default(fitting, family, len(selection.numbers))
    elif len(own) == len(stated.amplitudes) == 1 and (
        stated.onset is not None or (_monitored(selection) and own[0] * amplitude > 0)
    ):
        # The study corrects the gain of the file's only step.
        slot = by_default(slots, None, len(selection.numbers))
        sizes = f"{size_text(own[0], commanded)}, and not by {commanded.text(amplitude)}"
        remedy = f"The stated {stated.key} is used."
        warn(f"the file's command steps by {sizes}", selection.place, remedy)
    else:
        at = "" if stated.onset is None else f" at {TIME.text(stated.onset, 6)}"
        remedy = f"State one of those as {stated.key}."
        raise lacking(f"of {commanded.text(amplitude)}{at}", selection.sweeps, commanded, remedy)
    return [replace(e, amplitude=amplitude) for e in episodes_in(slot, selection, stated)]


def warn_of_stepless(selection: Selection, slot: Slot) -> None:
    if others := [number for number in selection.numbers if number not in slot.steps]:
        at = TIME.text(slot.onset, 6)
        cause = f"the command has no step at {at} in sweep {listed(others)}, which is left out"
        warn(cause, selection.place)


def episodes_in(slot: Slot, selection: Selection, stated: Stated) -> list[Episode]:
    """The episodes of the file's own steps, without those of sweeps that were stopped early."""
    lasts = {n: selection.every[n].lasts(step) for n, step in slot.steps.items()}
    needed = (1 - SAME_STEP) * min(stated.duration or max(lasts.values()), max(lasts.values()))
    episodes, stopped = [], []
    for number, step in slot.steps.items():
        sweep = selection.every[number]
        ends_early = step.stop >= len(sweep.written)
        if ends_early and lasts[number] < needed:
            stopped.append(number)
            continue
        onset, duration = step.start * sweep.interval, lasts[number]
        if stated.onset is not None and abs(stated.onset - sweep.start - onset) <= NUDGE:
            onset = stated.onset - sweep.start
        if stated.duration and (ends_early or stated.duration < duration):
            duration = stated.duration
        elif stated.duration and stated.duration > 1.02 * duration + SLACK * sweep.interval:
            cause = f"the step of sweep {number} lasts only {TIME.text(duration, 6)}"
            raise InputError(Problem(cause, Place(sweep.path), "Shorten duration, or remove it."))
        episode = Episode(number, sweep, onset, duration, step.amplitude, step, slot.reason)
        episodes.append(_checked(episode, selection.kind))
    if stopped:
        cause = f"sweep {listed(stopped)} ends before its step does, and is left out"
        warn(cause, selection.place)
    return episodes


def as_stated(selection: Selection, stated: Stated) -> list[Episode]:
    """Episodes where the file has no step: an amplitude for each file, or to the sweeps in turn."""
    sweeps, amplitudes = selection.sweeps, stated.amplitudes or (0.0,)
    given = {stated.key: bool(stated.amplitudes), "onset": stated.onset is not None}
    if stated.key and (absent := [str(key) for key, is_given in given.items() if not is_given]):
        flat = all(sweep.command for sweep in sweeps.values())
        cause = "the command has no step" if flat else "the file does not give the command step"
        remedy = f"State {' and '.join(absent)}, and duration if it ends before the sweep does."
        raise InputError(Problem(cause, selection.place, remedy))
    paths = list(dict.fromkeys(sweep.path for sweep in sweeps.values()))
    if len(paths) != len(amplitudes) and len(sweeps) % len(amplitudes):
        cause = f"{len(amplitudes)} steps cannot be dealt in turn to {len(sweeps)} sweeps"
        raise InputError(Problem(cause, selection.place, "List one for each sweep or each file."))
    episodes = []
    for i, (number, sweep) in enumerate(sweeps.items()):
        turn = paths.index(sweep.path) if len(paths) == len(amplitudes) else i % len(amplitudes)
        onset = 0.0 if stated.onset is None else stated.onset - sweep.start
        duration = stated.duration or sweep.duration - onset
        episode = Episode(number, sweep, onset, duration, amplitudes[turn])
        episodes.append(_checked(episode, selection.kind))
    return episodes


def _checked(episode: Episode, kind: Kind) -> Episode:
    """The episode, once its samples are seen to be sound and its step to lie within them."""
    sweep, onset = episode.sweep, episode.onset
    check_samples(sweep, episode.number, kind)
    span = f"{TIME.text(sweep.start, 6)} to {TIME.text(sweep.start + sweep.duration, 6)}"
    if not 0 <= onset < sweep.duration:
        cause = f"the onset is outside the sweeps, which run from {span}"
        raise InputError(Problem(cause, Place(sweep.path), "Check the onset and the unit of time."))
    if onset + episode.duration > sweep.duration + 1.001 * sweep.interval:
        ending = TIME.text(sweep.start + onset + episode.duration, 6)
        cause = f"the step ends at {ending}, and the sweeps run from {span}"
        remedy = "The file is truncated, or duration is too long."
        raise InputError(Problem(cause, Place(sweep.path), remedy))
    return replace(episode, duration=min(episode.duration, sweep.duration - onset))


def _grouped(episodes: list[Episode]) -> list[list[Episode]]:
    groups: list[list[Episode]] = []
    for episode in episodes:
        for group in groups:
            if alike(episode.amplitude, group[0].amplitude):
                group.append(episode)
                break
        else:
            groups.append([episode])
    return groups


def method_of(episodes: Sequence[Episode], stated: Stated) -> dict[str, Label]:
    """What a report says of the sweeps and the step that were used."""
    first = episodes[0]
    method: dict[str, Label] = {
        "recording": ", ".join(dict.fromkeys(episode.sweep.path.name for episode in episodes)),
        "channel": first.sweep.channel,
        "sweeps": listed(episode.number for episode in episodes),
        "sample_interval": TIME.text(first.sweep.interval, 6),
        "onset": TIME.text(first.sweep.start + first.onset, 6),
        "duration": TIME.text(min(episode.duration for episode in episodes), 6),
    }
    if stated.key:
        monitor = first.step and first.sweep.monitor
        method["step_chosen"] = f"{first.reason}, in '{monitor}'" if monitor else first.reason
    return method

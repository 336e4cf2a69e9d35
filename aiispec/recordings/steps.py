"""Which of the steps in a recording's commands an experiment means."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from aiispec.errors import InputError, Place, Problem
from aiispec.recordings.command import Step
from aiispec.recordings.signals import Sweep
from aiispec.units import TIME, Kind

SAME_STEP = 0.02  # the relative difference that noise in a monitored command may make
EXACT = 1e-3  # the same for rounding, in a command that the file states
SLACK = 2  # samples by which the edges of one step may differ between sweeps
NEAR = 0.25  # of a step's duration: how far from its start a stated onset may be
BRIEF = 1 / 3  # of the family's step; an earlier pulse that is shorter only tests the electrode
MOST_LISTED = 24

BY_ONSET, FAMILY, LONGEST = "the one at the stated onset", "the family's", "the longest"
ONLY, REPEATED = "the only one", "the one of this size that every sweep repeats"


@dataclass(frozen=True, eq=False)
class Slot:
    """The steps that start at one time, by the number of their sweep.

    `onset` is on the file's time axis, and `duration` is that of the longest. `reason` says why
    this slot was chosen among others.
    """

    onset: float
    duration: float
    steps: Mapping[int, Step]
    reason: str = ""

    def keeping(self, numbers: Iterable[int]) -> "Slot":
        return replace(self, steps={n: self.steps[n] for n in numbers if n in self.steps})

    def of_size(self, amplitude: float) -> "Slot":
        return self.keeping(n for n, s in self.steps.items() if alike(s.amplitude, amplitude))


def alike(amplitude: float, other: float) -> bool:
    return math.isclose(amplitude, other, rel_tol=SAME_STEP)


def distinct(amplitudes: Iterable[float]) -> list[float]:
    found: list[float] = []
    for amplitude in amplitudes:
        if not any(alike(amplitude, other) for other in found):
            found.append(amplitude)
    return found


def slots_of(sweeps: Mapping[int, Sweep]) -> list[Slot]:
    """All steps of these sweeps, in order of time."""
    timed = sorted(
        (
            (sweep.start + step.start * sweep.interval, number, step)
            for number, sweep in sweeps.items()
            for step in sweep.steps
        ),
        key=lambda found: found[:2],
    )
    together: list[tuple[float, dict[int, Step]]] = []
    for onset, number, step in timed:
        if not together or onset - together[-1][0] > (SLACK + 0.5) * sweeps[number].interval:
            together.append((onset, {}))
        together[-1][1][number] = step
    return [
        Slot(onset, max(sweeps[n].lasts(step) for n, step in steps.items()), steps).keeping(sweeps)
        for onset, steps in together
    ]


def completed(slot: Slot, sweeps: Mapping[int, Sweep]) -> Slot:
    """The slot in every sweep of its protocol, though its level there is that of a neighbour.

    Such a step has no edge of its own, and takes it from the other sweeps.
    """
    stops = Counter(step.stop for step in slot.steps.values())
    stop = min(stops, key=lambda stop: (-stops[stop], stop))
    usual = [n for n, step in slot.steps.items() if abs(step.stop - stop) <= SLACK]
    model, start = sweeps[usual[0]], slot.steps[usual[0]].start
    edges = {edge for n in usual for edge in _edges(sweeps[n])}

    def is_usual(edge: int) -> bool:
        return any(edge + shift in edges for shift in range(-SLACK, SLACK + 1))

    steps = {}
    for number, sweep in sweeps.items():
        own = slot.steps.get(number)
        if not sweep.command or not math.isclose(sweep.interval, model.interval, rel_tol=1e-6):
            found = own
        elif own:
            runs_on = own.stop > stop + SLACK and is_usual(own.stop)
            found = replace(own, stop=stop) if runs_on else own
        elif all(is_usual(step.start) for step in sweep.steps):
            found = sweep.command.step_over(start, stop, SLACK)
        else:
            found = None
        if found:
            steps[number] = found
    return Slot(slot.onset, max(sweeps[n].lasts(s) for n, s in steps.items()), steps, slot.reason)


def _edges(sweep: Sweep) -> list[int]:
    return [epoch.stop for epoch in sweep.command.epochs] if sweep.command else []


def family_slot(sweeps: Mapping[int, Sweep]) -> Slot | None:
    """The first slot whose level changes from sweep to sweep, and not just with the holding."""
    for slot in slots_of(sweeps):
        pairs = [(s, command) for n, s in slot.steps.items() if (command := sweeps[n].command)]
        levels = [step.level for step, _ in pairs]
        relative = [step.level - command.holding for step, command in pairs]
        size = max(abs(step.amplitude) for step, _ in pairs)
        share = EXACT if all(command.monitor is None for _, command in pairs) else 2 * SAME_STEP
        if min(max(levels) - min(levels), max(relative) - min(relative)) > share * size:
            return completed(replace(slot, reason=FAMILY), sweeps)
    return None


def at_onset(slots: Sequence[Slot], onset: float) -> Slot | None:
    nearest = min(slots, key=lambda slot: abs(slot.onset - onset), default=None)
    if nearest is None or abs(nearest.onset - onset) > max(NEAR * nearest.duration, 1.0):
        return None
    return replace(nearest, reason=BY_ONSET)


def by_default(slots: Sequence[Slot], family: Slot | None, sweep_count: int) -> Slot:
    """The family's step, or else the longest. `slots` may be only those of a stated size."""
    if family is None or not family.steps:
        longest = max(slots, key=lambda slot: round(slot.duration, 6))
        return replace(longest, reason=LONGEST if len(slots) > 1 else ONLY)
    for slot in slots:
        repeated = len(family.steps) < len(slot.steps) == sweep_count
        if repeated and slot.onset < family.onset and slot.duration >= BRIEF * family.duration:
            return replace(slot, reason=REPEATED)
    return family


def lacking(what: str, sweeps: Mapping[int, Sweep], kind: Kind, remedy: str) -> InputError:
    """The refusal of a step that the file does not have, with those that it has."""
    found = "; ".join(describe(slot, kind) for slot in slots_of(sweeps)[:MOST_LISTED])
    cause = f"the command has no step {what}. It steps {found}"
    return InputError(Problem(cause, Place(next(iter(sweeps.values())).path), remedy))


def describe(slot: Slot, kind: Kind) -> str:
    """As in 'by -10 mV, 10 mV at 5 ms for 20 ms'."""
    sizes = [size_text(size, kind) for size in distinct(s.amplitude for s in slot.steps.values())]
    if len(sizes) > MOST_LISTED:
        sizes[MOST_LISTED - 2 : -1] = ["…"]
    ramped = ", after a ramp," if any(step.ramped for step in slot.steps.values()) else ""
    timing = f"at {TIME.text(slot.onset, 6)} for {TIME.text(slot.duration, 6)}"
    return f"by {', '.join(sizes)}{ramped} {timing}"


def size_text(size: float, kind: Kind) -> str:
    """To three digits, which hide a monitor's noise, but 1200 pA and not 1.2e+03 pA."""
    return f"{float(f'{kind.show(size):.3g}'):g} {kind.shown}"


def listed(numbers: Iterable[int]) -> str:
    """Sweep numbers as a study writes them, as in '1, 3, 5-8'."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs)

"""Finds the step that each recorded sweep answers, and gathers the sweeps of each step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aiispec.analysis.commands import clipped_level, find_steps
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.recordings.response import Response
from aiispec.recordings.signals import Sweep, opposite
from aiispec.results import Label
from aiispec.units import TIME, Kind

SAME_STEP = 0.02  # the relative difference that noise in a monitored command may make
UNLIKE = 0.2  # the relative difference between responses that suggests different steps


@dataclass(frozen=True)
class Stated:
    """What the study says of the step. `key` names its amplitude, or is None if it has none."""

    key: str | None
    amplitudes: tuple[float, ...] = ()
    onset: float | None = None
    duration: float | None = None
    baseline: float | None = None


@dataclass(frozen=True, eq=False)
class Episode:
    """A numbered sweep with its step. `onset` counts from the first sample."""

    number: int
    sweep: Sweep
    onset: float | None = None
    duration: float | None = None
    amplitude: float | None = None
    holding: float | None = None


def responses(sweeps: dict[int, Sweep], stated: Stated, kind: Kind) -> tuple[Response, ...]:
    """A response for each step amplitude, in order of first appearance."""
    episodes = [_episode(number, sweep, stated) for number, sweep in sweeps.items()]
    if stated.key is None:
        return (_response([replace(e, amplitude=math.nan) for e in episodes], stated, kind),)
    episodes = _with_amplitudes(_stepped(episodes, stated), stated, kind)
    return tuple(_response(group, stated, kind) for group in _by_amplitude(episodes))


def _episode(number: int, sweep: Sweep, stated: Stated) -> Episode:
    """The first step of the command; or the one that the stated onset or amplitude picks out."""
    found = Episode(number, sweep)
    command = sweep.command
    if command is not None and command.size and np.isfinite(command).all():
        found = replace(found, holding=float(np.median(command[:5])))
        if stated.key and (steps := find_steps(command)):
            if stated.onset is not None:
                sample = (stated.onset - sweep.start) / sweep.interval
                steps.sort(key=lambda step: abs(step.start - sample))
            else:
                steps.sort(key=lambda step: not _among(step.amplitude, stated.amplitudes))
            step = steps[0]
            onset, end = step.start * sweep.interval, step.stop * sweep.interval
            duration = min(end, (len(sweep.values) - 1) * sweep.interval) - onset
            found = Episode(number, sweep, onset, duration, step.amplitude, step.before)
    return found if stated.onset is None else replace(found, onset=stated.onset - sweep.start)


def _among(amplitude: float, others: Sequence[float]) -> bool:
    return any(math.isclose(amplitude, other, rel_tol=SAME_STEP) for other in others)


def _stepped(episodes: list[Episode], stated: Stated) -> list[Episode]:
    """The episodes that have a step, by the file or by the study."""
    place = Place(episodes[0].sweep.path)
    commanded = [episode for episode in episodes if episode.amplitude is not None]
    if commanded:
        if not stated.amplitudes and (flat := [e.number for e in episodes if e.amplitude is None]):
            warn(f"the command has no step in sweep {_listed(flat)}, which is left out", place)
        return commanded
    given = {stated.key: bool(stated.amplitudes), "onset": stated.onset is not None}
    if lacking := [str(key) for key, is_given in given.items() if not is_given]:
        remedy = f"State {' and '.join(lacking)}, and duration if it ends before the sweep does."
        raise InputError(Problem("the file does not give the command step", place, remedy))
    return episodes


def _with_amplitudes(episodes: list[Episode], stated: Stated, kind: Kind) -> list[Episode]:
    """Stated amplitudes pick among the file's own, or else stand in for them."""
    wanted, place = stated.amplitudes, Place(episodes[0].sweep.path)
    if not wanted:
        return episodes
    if episodes[0].amplitude is None:
        return _assigned_in_turn(episodes, wanted)
    own = [group[0].amplitude or 0.0 for group in _by_amplitude(episodes)]
    listed = ", ".join(opposite(kind).text(amplitude, 3) for amplitude in own)
    absent = [amplitude for amplitude in wanted if not _among(amplitude, own)]
    if not absent:
        return [
            replace(episode, amplitude=amplitude)
            for episode in episodes
            for amplitude in wanted
            if _among(amplitude, [episode.amplitude or 0.0])
        ]
    cause = f"the file's command steps by {listed}, and not by {opposite(kind).text(absent[0])}"
    if len(own) > 1 or len(wanted) > 1:
        raise InputError(Problem(cause, place, f"State one of those as {stated.key}."))
    warn(cause, place, f"The stated {stated.key} is used.")
    return [replace(episode, amplitude=wanted[0]) for episode in episodes]


def _assigned_in_turn(episodes: list[Episode], amplitudes: tuple[float, ...]) -> list[Episode]:
    """Amplitudes for sweeps that have none: one for each file, or to the sweeps in turn."""
    paths = list(dict.fromkeys(episode.sweep.path for episode in episodes))
    if len(paths) == len(amplitudes):
        return [replace(e, amplitude=amplitudes[paths.index(e.sweep.path)]) for e in episodes]
    if len(episodes) % len(amplitudes):
        cause = f"{len(amplitudes)} steps cannot be dealt in turn to {len(episodes)} sweeps"
        raise InputError(Problem(cause, Place(paths[0]), "List one for each sweep or each file."))
    return [replace(e, amplitude=amplitudes[i % len(amplitudes)]) for i, e in enumerate(episodes)]


def _by_amplitude(episodes: list[Episode]) -> list[list[Episode]]:
    groups: list[list[Episode]] = []
    for episode in episodes:
        for group in groups:
            if _among(episode.amplitude or 0.0, [group[0].amplitude or 0.0]):
                group.append(episode)
                break
        else:
            groups.append([episode])
    return groups


def _response(group: list[Episode], stated: Stated, kind: Kind) -> Response:
    first = group[0].sweep
    place, interval = Place(first.path), first.interval
    onset, duration = _timing(group, stated)
    length = min(len(episode.sweep.values) for episode in group)
    sweeps = np.array([episode.sweep.values[:length] for episode in group])
    level = clipped_level(sweeps[:, : math.floor((onset + duration) / interval) + 1])
    if level is not None and stated.key:
        cause = f"the transient is clipped at {kind.text(level)}"
        remedy = "Record with less gain or a smaller step, or leave those sweeps out with sweeps."
        raise InputError(Problem(cause, place, remedy))
    before = math.ceil(onset / interval - 1e-6)
    count = before if stated.baseline is None else round(stated.baseline / interval)
    if count > before:
        cause = f"the baseline is longer than the {TIME.text(onset)} before the onset"
        raise InputError(Problem(cause, place))
    baselines = np.zeros((len(group), 1))
    if count:
        baselines = sweeps[:, before - count : before].mean(axis=1, keepdims=True)
    elif stated.key and stated.baseline is None:
        remedy = "Check the onset, or state baseline: 0 ms if it has been subtracted already."
        raise InputError(Problem("there is no baseline before the step", place, remedy))
    sweeps = sweeps - baselines
    if stated.key:
        _warn_of_unlike(
            group,
            sweeps[:, before : before + round(duration / interval)],
            sweeps[:, :before],
            stated.key,
        )
    amplitude = float(f"{np.mean([episode.amplitude or 0.0 for episode in group]):.9g}")
    method: dict[str, Label] = {
        "recording": ", ".join(dict.fromkeys(episode.sweep.path.name for episode in group)),
        "channel": first.channel,
        "sweeps": _listed([episode.number for episode in group]),
        "sample_interval": TIME.text(interval, 6),
        "onset": TIME.text(first.start + onset, 6),
        "duration": TIME.text(duration, 6),
        "baseline": TIME.text(count * interval),
    }
    if stated.key:
        method[stated.key] = opposite(kind).text(amplitude)
    return Response(
        kind, sweeps, interval, onset, duration, amplitude, float(baselines.mean()),
        group[0].holding, first.filter, count, method=method,
    )  # fmt: skip


def _warn_of_unlike(group: list[Episode], during: Floats, before: Floats, key: str) -> None:
    """Sweeps that are averaged should answer one step, which a table does not guarantee."""
    if len(group) < 2 or not before.size or not during.size:
        return
    sizes = during.mean(axis=1)
    usual = float(np.median(sizes))
    odd = np.abs(sizes - usual) > UNLIKE * abs(usual) + 2 * before.std()
    if odd.any():
        numbers = _listed([e.number for e, is_odd in zip(group, odd, strict=True) if is_odd])
        cause = f"the response in sweep {numbers} is unlike the others that it is averaged with"
        warn(cause, Place(group[0].sweep.path), f"Check {key}, or choose sweeps with sweeps.")


def _timing(group: list[Episode], stated: Stated) -> tuple[float, float]:
    """The onset and the duration that sweeps share, once they are seen to fit in each."""
    first = group[0].sweep
    place, interval, onset = Place(first.path), first.interval, group[0].onset or 0.0
    for episode in group:
        shifted = abs((episode.onset or 0.0) - onset) > 1.5 * interval
        if shifted or not math.isclose(episode.sweep.interval, interval, rel_tol=1e-6):
            cause = f"sweeps {group[0].number} and {episode.number} differ in sampling or onset"
            raise InputError(Problem(cause, place, "Choose sweeps that go together with sweeps."))
    end = (min(len(episode.sweep.values) for episode in group) - 1) * interval
    span = f"{TIME.text(first.start, 6)} to {TIME.text(first.start + end, 6)}"
    if not 0 <= onset < end:
        cause = f"the onset is outside the sweeps, which run from {span}"
        raise InputError(Problem(cause, place, "Check the onset and the unit of time."))
    duration = stated.duration or min(episode.duration or end - onset for episode in group)
    if onset + duration > end + 1.001 * interval:
        ending = TIME.text(first.start + onset + duration, 6)
        cause = f"the step ends at {ending}, and the sweeps run from {span}"
        raise InputError(Problem(cause, place, "The file is truncated, or duration is too long."))
    return onset, min(duration, end - onset)


def _listed(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and list(numbers) == list(range(numbers[0], numbers[-1] + 1)):
        return f"{numbers[0]}-{numbers[-1]}"
    return ", ".join(map(str, numbers))

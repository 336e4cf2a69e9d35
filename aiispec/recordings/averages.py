"""Gathers the sweeps that answer one step, each less its own baseline."""

import math

import numpy as np

from aiispec.analysis.commands import clipped_level
from aiispec.analysis.steps import TAIL
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.recordings.command import mean_command
from aiispec.recordings.episodes import Episode, Selection, Stated, by_amplitude, method_of
from aiispec.recordings.response import Response
from aiispec.recordings.signals import opposite
from aiispec.recordings.steps import SLACK, listed
from aiispec.units import TIME, Kind

UNLIKE = 0.2  # the relative difference between responses that suggests different steps


def responses(selection: Selection, stated: Stated) -> tuple[Response, ...]:
    """A response for each step amplitude."""
    return tuple(_response(g, stated, selection.kind) for g in by_amplitude(selection, stated))


def _response(group: list[Episode], stated: Stated, kind: Kind) -> Response:
    first = group[0]
    interval, onset = first.sweep.interval, first.onset
    duration = min(episode.duration for episode in group)
    sweeps = _stacked(group)
    before, end = math.ceil(onset / interval - 1e-6), math.floor((onset + duration) / interval) + 1
    each = [baseline_of(episode, stated) for episode in group]
    stop = min(baseline.stop for baseline in each)
    quiet = slice(stop - min(stop, *(b.stop - b.start for b in each)), stop)
    if stated.key and (level := clipped_level(sweeps[:, quiet.start : end])) is not None:
        cause = f"the transient is clipped at {kind.text(level)}"
        remedy = "Record with less gain or a smaller step, or leave those sweeps out with sweeps."
        raise InputError(Problem(cause, Place(first.sweep.path), remedy))
    count = quiet.stop - quiet.start
    baselines = sweeps[:, quiet].mean(axis=1, keepdims=True) if count else np.zeros((1, 1))
    sweeps -= baselines
    method = method_of(group, stated) | {"baseline": TIME.text(count * interval)}
    amplitude, holding, command = math.nan, None, None
    if stated.key:
        _warn_of_unlike(group, sweeps[:, before:end], sweeps[:, quiet], stated.key)
        amplitude = float(f"{np.mean([episode.amplitude for episode in group]):.9g}")
        method[stated.key] = opposite(kind).text(amplitude)
    if first.step:
        holding = float(np.mean([episode.step.before for episode in group if episode.step]))
        mean = mean_command([e.sweep.command for e in group if e.sweep.command])
        command = mean.waveform(interval) if mean else None
    return Response(
        kind, sweeps, interval, onset, duration, amplitude, float(baselines.mean()), holding,
        first.sweep.filter, count, method=method, command=command,
    )  # fmt: skip


def _stacked(group: list[Episode]) -> Floats:
    """A row for each sweep, over the length of the shortest."""
    first = group[0]
    interval = first.sweep.interval
    sweeps = np.empty((len(group), min(len(episode.sweep.written) for episode in group)))
    for row, episode in zip(sweeps, group, strict=True):
        shifted = abs(episode.onset - first.onset) > (SLACK + 0.5) * interval
        if shifted or not math.isclose(episode.sweep.interval, interval, rel_tol=1e-6):
            cause = f"sweeps {first.number} and {episode.number} differ in sampling or onset"
            remedy = "Choose sweeps that go together with sweeps."
            raise InputError(Problem(cause, Place(first.sweep.path), remedy))
        row[:] = episode.sweep.values[: len(row)]
    return sweeps


def baseline_of(episode: Episode, stated: Stated) -> slice:
    """The samples before the step; after an earlier change of command, only the last of them."""
    sweep, step = episode.sweep, episode.step
    stop = math.ceil(episode.onset / sweep.interval - 1e-6)
    if step and sweep.command:
        stop = next(e.stop for e in sweep.command.epochs if e.start == step.since)
        stop = min(stop, math.ceil(episode.onset / sweep.interval - 1e-6))
    if stated.baseline is not None:
        count = round(stated.baseline / sweep.interval)
    elif step and step.since:
        count = math.ceil(TAIL * (stop - step.since))
    else:
        count = stop
    if count > stop:
        cause = f"the baseline is longer than the {TIME.text(episode.onset)} before the onset"
        raise InputError(Problem(cause, Place(sweep.path)))
    if count <= 0 and stated.key and stated.baseline is None:
        remedy = "Check the onset, or state baseline: 0 ms if it has been subtracted already."
        raise InputError(Problem("there is no baseline before the step", Place(sweep.path), remedy))
    return slice(stop - count, stop)


def _warn_of_unlike(group: list[Episode], during: Floats, before: Floats, key: str) -> None:
    """Sweeps that are averaged should answer one step, which a table does not guarantee."""
    if len(group) < 2 or not before.size or not during.size:
        return
    sizes = during.mean(axis=1)
    usual = float(np.median(sizes))
    odd = np.abs(sizes - usual) > UNLIKE * abs(usual) + 2 * before.std()
    if odd.any():
        numbers = listed(e.number for e, is_odd in zip(group, odd, strict=True) if is_odd)
        cause = f"the response in sweep {numbers} is unlike the others that it is averaged with"
        warn(cause, Place(group[0].sweep.path), f"Check {key}, or choose sweeps with sweeps.")

"""Mean occupancies of a Markov scheme, by matrix exponentials.

While the concentration is constant, the solution is exact. A ramp is crossed by the
fourth-order commutator-free Magnus rule (Blanes and Moan 2006), whose factors are themselves
transition matrices, so probability is conserved at any stiffness.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aiispec.analysis.markov import equilibrium, generator_parts
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform

# The most that a step of a ramp may change the fastest binding rate, times its length.
RAMP_STEP = 0.2
# Matrices held in memory at once.
BATCH = 2048
# Fewer samples at one concentration, or fewer steps of one length, are not treated apart.
PLATEAU, RARE = 32, 8
# Times are compared on a grid of this many parts of the sampling interval.
TICKS = 2**24
# Taylor coefficients 1/k!, in groups of four for the Paterson-Stockmeyer scheme.
_TAYLOR = np.array([1 / math.factorial(k) for k in range(16)]).reshape(4, 4)
_NODES = np.array([[1 / 6], [5 / 6]])


def exponentials(generators: Floats) -> Floats:
    """exp(Q) for a stack of Q matrices that are already multiplied by their times.

    Shifting the diagonal makes every term non-negative, so nothing cancels and a slow rate
    keeps its digits beside a fast one. Rows are scaled to sum to one while squaring.
    """
    size = generators.shape[-1]
    fastest = -float(generators.min())
    squarings = max(0, math.frexp(fastest)[1] + 1)
    identity = np.eye(size)
    powers = np.empty((4, *generators.shape))
    powers[0] = identity
    powers[1] = (generators + fastest * identity) * 0.5**squarings
    np.matmul(powers[1], powers[1], out=powers[2])
    np.matmul(powers[2], powers[1], out=powers[3])
    fourth = powers[2] @ powers[2]
    groups = (_TAYLOR @ powers.reshape(4, -1)).reshape(powers.shape)
    result = ((groups[3] @ fourth + groups[2]) @ fourth + groups[1]) @ fourth + groups[0]
    ones = np.ones((size, 1))
    for done in range(squarings):
        if done % 4 == 0:
            result /= result @ ones
        result = result @ result
    return result / (result @ ones)


@dataclass(frozen=True, eq=False)
class Span:
    """Consecutive steps. `sampled` tells which of them end on a sample.

    It has a matrix for each step, or one that serves them all.
    """

    matrices: Floats
    sampled: NDArray[np.bool_]


def spans(receptor: Receptor, agonist: Waveform, clock: Clock) -> Iterator[Span]:
    """The transition matrices that lead from time zero through every sample, in order."""
    parts = generator_parts(receptor)
    ticks, first, last = _pieces(agonist, clock)
    lengths = ticks[1:] - ticks[:-1]
    sampled = ticks[1:] % TICKS == 0
    done, total = 0, len(lengths)
    for start, end in [*_plateaus((first == last) & (lengths == TICKS), first), (total, total)]:
        for at in range(done, start, BATCH):
            some = slice(at, min(at + BATCH, start))
            widths = lengths[some] * (clock.interval / TICKS)
            yield from _ramps(parts, first[some], last[some], widths, sampled[some])
        if end > start:
            held = exponentials((parts[0] + first[start] * parts[1])[None] * clock.interval)
            yield Span(held, sampled[start:end])
        done = end


def _plateaus(flat: NDArray[np.bool_], levels: Floats) -> list[tuple[int, int]]:
    """The runs of whole intervals at one concentration that are worth a span of their own."""
    breaks = np.flatnonzero(~(flat[1:] & flat[:-1] & (levels[1:] == levels[:-1]))) + 1
    edges = np.concatenate(([0], breaks, [len(flat)]))
    long = np.flatnonzero(edges[1:] - edges[:-1] >= min(PLATEAU, max(len(flat), 1)))
    return [(int(edges[k]), int(edges[k + 1])) for k in long if flat[edges[k]]]


def _pieces(agonist: Waveform, clock: Clock) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Cut time at every sample and corner: the cuts, and each piece's first and last value."""
    end = round(clock.duration / clock.interval) * TICKS
    corners = np.rint(agonist.times * (TICKS / clock.interval))
    inside = corners[(corners > 0) & (corners < end)].astype(np.int64)
    ticks = np.arange(0, end + 1, TICKS)
    if len(between := inside[inside % TICKS != 0]):
        ticks = np.union1d(ticks, between)
    first = np.interp(ticks[:-1], corners, agonist.values)
    last = Waveform(corners, agonist.values).at(ticks[1:].astype(float))
    return ticks, first, last


def _ramps(
    parts: tuple[Floats, Floats],
    first: Floats,
    last: Floats,
    widths: Floats,
    sampled: NDArray[np.bool_],
) -> Iterator[Span]:
    """Pieces over which the concentration is linear, each cut into equal steps."""
    change = last - first
    needed = np.sqrt(np.abs(change) * widths * (-parts[1].min() / RAMP_STEP))
    if needed.max() <= 1:
        yield Span(_magnus(parts, first, change, widths), sampled)
        return
    # Powers of two keep the step lengths few, and steps of one length share their work.
    counts = 2 ** np.ceil(np.log2(np.clip(needed, 1, BATCH))).astype(np.int64)
    ends = np.cumsum(counts)
    for at in range(0, int(ends[-1]), BATCH):
        step = np.arange(at, min(at + BATCH, ends[-1]))
        piece = np.searchsorted(ends, step, side="right")
        left, rise = ends[piece] - step, change[piece] / counts[piece]
        matrices = _magnus(parts, last[piece] - left * rise, rise, widths[piece] / counts[piece])
        yield Span(matrices, sampled[piece] & (left == 1))


def _magnus(parts: tuple[Floats, Floats], first: Floats, rise: Floats, widths: Floats) -> Floats:
    """Each step is two halves, at the concentrations of 1/6 and 5/6 of the way through it."""
    levels = np.maximum(first + _NODES * rise, 0.0)
    if widths.min() == widths.max():
        halves = _held(parts, levels, float(widths[0]) / 2)
        return halves[0] @ halves[1]
    halves = np.empty((*levels.shape, *parts[0].shape))
    distinct, group, sizes = np.unique(widths, return_inverse=True, return_counts=True)
    for index in np.flatnonzero(sizes > RARE):
        halves[:, group == index] = _held(parts, levels[:, group == index], distinct[index] / 2)
    if (rare := sizes[group] <= RARE).any():
        generators = parts[0] + levels[:, rare, None, None] * parts[1]
        halves[:, rare] = exponentials(generators * (widths[rare, None, None] / 2))
    return halves[0] @ halves[1]


def _held(parts: tuple[Floats, Floats], levels: Floats, time: float) -> Floats:
    """The transition matrix for each of these concentrations, held for a time.

    It is an entire function of the concentration, so many such matrices are interpolated, to
    rounding error, from a few at Chebyshev points.
    """
    resting, binding = parts
    low, high = float(levels.min()), float(levels.max())
    count = math.ceil(4 + 6 * math.sqrt(-binding.min() * (high - low) * time))
    if count >= levels.size:
        return exponentials((resting + levels[..., None, None] * binding) * time)
    angles = (np.arange(count) + 0.5) * (np.pi / count)
    nodes = (1 + np.cos(angles)) / 2
    known = exponentials((resting + (low + (high - low) * nodes)[:, None, None] * binding) * time)
    # The barycentric formula.
    signed = np.sin(angles)
    signed[1::2] *= -1
    gaps = (levels.ravel() - low) / (high - low or 1.0) - nodes[:, None]
    gaps[gaps == 0] = 1e-200
    weights = signed[:, None] / gaps
    weights /= weights.sum(axis=0)
    return (weights.T @ known.reshape(count, -1)).reshape(*levels.shape, *resting.shape)


def occupancies(
    receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
) -> Floats:
    """A row for each state and a column for each of the clock's times.

    The clock's `dt` is not used: steps are chosen from the rates and the waveform.
    """
    state = equilibrium(receptor, agonist.initial) if initial is None else initial
    samples = [state[None]]
    for span in spans(receptor, agonist, clock):
        if len(span.matrices) == 1:
            states = _repeat(state, span.matrices[0], len(span.sampled))
            samples.append(states if span.sampled[0] else states[:0])
        else:
            states = _chain(state, span.matrices)
            samples.append(states[span.sampled])
        state = states[-1]
    result = np.concatenate(samples)
    return np.maximum(result, 0.0, out=result).T


def _repeat(state: Floats, matrix: Floats, count: int) -> Floats:
    """The state after each of `count` equal steps. Each product doubles the number known."""
    states = np.empty((count, len(state)))
    states[0] = state @ matrix
    known = 1
    while known < count:
        more = min(known, count - known)
        np.dot(states[:more], matrix, out=states[known : known + more])
        matrix = matrix.dot(matrix)
        known += more
    return states


def _chain(state: Floats, matrices: Floats) -> Floats:
    """The state after each of these steps. Steps are multiplied in pairs, to loop over few."""
    states = np.empty(matrices.shape[:2])
    if len(matrices) <= 24:
        for matrix, after in zip(matrices, states, strict=True):
            state = state.dot(matrix, out=after)
        return states
    states[1::2] = _chain(state, matrices[:-1:2] @ matrices[1::2])
    states[0] = state @ matrices[0]
    states[2::2] = (states[1:-1:2, None] @ matrices[2::2])[:, 0]
    return states

"""Mean occupancies of a Markov scheme, by matrix exponentials.

While the concentration is constant, the solution is exact. A ramp is crossed by the
fourth-order commutator-free Magnus rule (Blanes and Moan 2006), whose factors are themselves
transition matrices, so probability is conserved at any stiffness.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from aiispec.analysis.markov import equilibrium
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform
from aiispec_exact.transitions import REPEATS, ROW, SAMPLED, cut, fill_matrices, propagate

# Fewer samples at one concentration than this are not worth a span of their own.
PLATEAU = 32


def occupancies(
    receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
) -> Floats:
    """A row for each state and a column for each of the clock's times.

    The clock's `dt` is not used: steps are chosen from the rates and the waveform.
    """
    size, work = len(receptor.states), _workspace(receptor)
    samples = np.empty((round(clock.duration / clock.interval) + 1, size))
    samples[0] = equilibrium(receptor, agonist.initial) if initial is None else initial
    steps = _steps(receptor, agonist, clock)
    propagate(samples, receptor.generators, steps, float(clock.interval), work)
    return samples.T


@dataclass(frozen=True, eq=False)
class Span:
    """Consecutive steps. `sampled` tells which of them end on a sample.

    It has a matrix for each step, or one that serves them all.
    """

    matrices: Floats
    sampled: NDArray[np.bool_]


def spans(receptor: Receptor, agonist: Waveform, clock: Clock) -> Iterator[Span]:
    """The transition matrices that lead from time zero through every sample, in order."""
    steps, size = _steps(receptor, agonist, clock), len(receptor.states)
    matrices = np.empty((len(steps), size, size))
    fill_matrices(matrices, receptor.generators, steps, float(clock.interval), _workspace(receptor))
    repeats = steps[:, REPEATS].astype(np.int64)
    plateaus = np.flatnonzero(repeats >= PLATEAU)
    for start, end in pairwise(sorted({0, *plateaus, *(plateaus + 1), len(steps)})):
        rows = np.repeat(np.arange(start, end), repeats[start:end])
        yield Span(matrices[rows if end > start + 1 else [start]], steps[rows, SAMPLED] > 0)


def _steps(receptor: Receptor, agonist: Waveform, clock: Clock) -> Floats:
    times, values = (np.ascontiguousarray(a, dtype=float) for a in (agonist.times, agonist.values))
    grid = float(clock.interval), round(clock.duration / clock.interval)
    steps = np.empty((2 * len(times) + 2, REPEATS + 1))
    while (count := cut(steps, times, values, *grid, receptor.generators)) > len(steps):
        steps = np.empty((count, REPEATS + 1))
    return steps[:count]


def _workspace(receptor: Receptor) -> Floats:
    size = len(receptor.states)
    return np.zeros((9, size, -(-size // ROW) * ROW))

"""The occupancies of a receptor's states, to a tolerance that no time step limits.

Backward Euler is extrapolated to fourth order (Deuflhard 1985), in steps that adapt. It is stable
for any rates, and a step ends at every bend of the concentration, so no pulse is missed.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np

from aiispec.analysis.markov import equilibrium
from aiispec.arrays import Floats
from aiispec.errors import RunError
from aiispec.model.receptor import Receptor
from aiispec.model.synapse import ReceptorSynapse
from aiispec.model.waveform import Waveform

RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-7, 1e-11
_SHORTEST = 1e-14  # ms
# Of the results of 1, 2, 3 and 4 equal substeps: the best value, and its distance from the next.
_BEST = np.array([-1 / 6, 4, -27 / 2, 32 / 3])
_ERROR = _BEST - np.array([0, 2, -9, 8])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def response(
    receptor: Receptor, agonist: Waveform, times: Floats, initial: Floats | None = None
) -> Floats:
    """A row for each state, from `initial` or from equilibrium with the first concentration."""
    grid = _with_bends(times, agonist.times)
    widths, ends = np.diff(grid), agonist.at(grid[1:])
    starts = np.interp(grid[:-1], agonist.times, agonist.values)  # after a jump
    start = equilibrium(receptor, agonist.initial) if initial is None else initial
    course = starts[:, None], np.zeros(1), (ends - starts) / widths
    return _integrated(receptor, start, grid, course, times)


def after_releases(synapse: ReceptorSynapse, releases: Sequence[float], times: Floats) -> Floats:
    """The same, under the summed transmitter of some releases."""
    transmitter = synapse.transmitter
    grid = _with_bends(times, np.add.outer(np.array(releases), [0, transmitter.width]).ravel())
    peaks, taus = np.array(transmitter.decays).T
    levels = np.zeros((len(grid) - 1, len(taus)))
    for release in releases:
        first, end = np.searchsorted(grid[:-1], [release, release + transmitter.width])
        levels[first:end] += peaks * np.exp(-(grid[first:end, None] - release) / taus)
    course = levels, 1 / taus, np.zeros(len(levels))
    return _integrated(synapse.receptor, equilibrium(synapse.receptor, 0.0), grid, course, times)


def _with_bends(times: Floats, bends: Floats) -> Floats:
    return np.union1d(times, bends[(bends > times[0]) & (bends < times[-1])])


def _integrated(
    receptor: Receptor, start: Floats, grid: Floats, course: tuple[Floats, ...], times: Floats
) -> Floats:
    """At a time s into the k-th interval, the concentration is slope·s + Σ level·exp(−rate·s)."""
    size = len(receptor.states)
    shares = np.tile(np.asarray(start, dtype=float), (len(grid), 1))
    arrays = (*receptor.generators, np.diff(grid), *course, np.zeros((size + 4, size)))
    if len(grid) > 1 and not _follow(shares, *(np.array(a, order="C") for a in arrays)):
        raise RunError(f"the native back end could not integrate '{receptor.name}'")
    return np.clip(shares[np.searchsorted(grid, times)].T, 0, 1)


@numba.njit(no_cpython_wrapper=True, **_OPTIONS)
def _backward_step(
    work: Floats, row: int, resting: Floats, binding: Floats, agonist: float, step: float
) -> None:
    """Advance a row of `work`, whose first rows are for the matrix.

    A pivot is found from the sum of its column, which is known, so nothing is ever subtracted.
    """
    size, excess = len(resting), len(work) - 1
    for i in range(size):
        work[excess, i] = 1.0
        for j in range(size):
            work[i, j] = step * (resting[j, i] + agonist * binding[j, i])
    for k in range(size):
        pivot = work[excess, k]
        for i in range(k + 1, size):
            pivot += work[i, k]
        inverse = 1 / pivot
        work[k, k] = inverse
        for j in range(k + 1, size):
            work[excess, j] += work[excess, k] * inverse * work[k, j]
        for i in range(k + 1, size):
            share = work[i, k] * inverse
            if share != 0:
                work[row, i] += share * work[row, k]
                for j in range(k + 1, size):
                    work[i, j] += share * work[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            work[row, k] += work[k, j] * work[row, j]
        work[row, k] *= work[k, k]


@numba.njit(cache=True, **_OPTIONS)
def _follow(
    shares: Floats,
    resting: Floats,
    binding: Floats,
    widths: Floats,
    levels: Floats,
    rates: Floats,
    slopes: Floats,
    work: Floats,
) -> bool:
    """Fill each row of `shares` from the one before, and say whether that could be done."""
    size, wanted = len(resting), widths[0]
    trial, best, error = size, size + 1, size + 2
    for k in range(len(widths)):
        for i in range(size):
            shares[k + 1, i] = shares[k, i]
        since = 0.0
        while since < widths[k]:
            last = wanted >= widths[k] - since
            step = widths[k] - since if last else wanted
            for i in range(size):
                work[best, i] = work[error, i] = 0.0
            for parts in range(1, 5):
                for i in range(size):
                    work[trial, i] = shares[k + 1, i]
                for part in range(1, parts + 1):
                    time = since + step * part / parts
                    agonist = slopes[k] * time
                    for j in range(len(rates)):
                        agonist += levels[k, j] * np.exp(-rates[j] * time)
                    _backward_step(work, trial, resting, binding, agonist, step / parts)
                for i in range(size):
                    work[best, i] += _BEST[parts - 1] * work[trial, i]
                    work[error, i] += _ERROR[parts - 1] * work[trial, i]
            miss = 1e-6
            for i in range(size):
                allowed = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(work[best, i])
                miss += (work[error, i] / allowed) ** 2
            if miss <= 1:
                since = widths[k] if last else since + step
                for i in range(size):
                    shares[k + 1, i] = work[best, i]
            elif not step > _SHORTEST:
                return False
            if not (last and miss <= 1 and step < wanted / 2):
                wanted = step * (0.8 / miss**0.125 if miss < 1e6 else 0.1)
    return True

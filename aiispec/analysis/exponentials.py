"""Least-squares fits of sums of exponentials, which need no start values.

Amplitudes are linear parameters, so only the time constants are searched for (variable
projection, Golub and Pereyra 1973): first over a grid, then by Levenberg-Marquardt steps.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.errors import MeasureError

# A time constant is resolved between these multiples of the first interval and of the span.
SHORTEST, LONGEST = 0.1, 100.0
# A component is real if it has this share of the signal, and differs by this from its neighbour.
SMALLEST_SHARE, SMALLEST_GAP = 1e-6, 0.01
ROUNDING = 1e-7  # of the largest value: a smaller component may be a solver's rounding error
_GRID_SAMPLES = 400
_DECAYED = 100.0  # time constants; an exponential that is let underflow is slow to compute


@dataclass(frozen=True)
class ExponentialFit:
    """offset + Σ amplitude·exp(−t/tau), fastest component first. Amplitudes refer to t = 0."""

    amplitudes: tuple[float, ...]
    taus: tuple[float, ...]
    offset: float

    def __call__(self, time: Floats) -> Floats:
        decays = np.exp(-np.asarray(time)[..., None] / np.array(self.taus))
        return decays @ np.array(self.amplitudes) + self.offset

    @property
    def fractions(self) -> tuple[float, ...]:
        """Each component's share of the summed amplitudes."""
        return tuple(amplitude / sum(self.amplitudes) for amplitude in self.amplitudes)


def fit_exponentials(
    time: Floats, values: Floats, count: int, offset: bool | float = True
) -> ExponentialFit:
    """The unweighted best fit of `count` components. `offset` is free if True, or else fixed.

    Times must rise, and need not be evenly spaced. Raises `MeasureError` if the data do not
    determine that many time constants.
    """
    from scipy.optimize import leastsq

    time, values = np.asarray(time, dtype=float), np.asarray(values, dtype=float)
    free = offset is True
    if len(time) < 2 * count + free:
        raise MeasureError(f"{len(time)} samples are too few to fit {_named(count)}")
    if not np.isfinite(values).all():
        raise MeasureError("the values to fit hold NaN or infinity")
    scale = float(np.ptp(values))
    if scale <= 1e-12 * np.abs(values).max():
        raise MeasureError("the trace is flat, so it has no time constant")
    level = float(values[-1] if free else offset)
    problem = _Projection(time - time[0], (values - level) / scale, free)
    bounds = np.log([SHORTEST * problem.time[1], LONGEST * problem.time[-1]])
    start = problem.best_on_grid(count)

    def moved(move: Floats) -> Floats:
        return np.minimum(np.maximum(start + move, bounds[0]), bounds[1])

    # The first step changes no time constant by more than a factor of e. The search ends before
    # rounding decides its steps, which would be noise to a fit that differentiates the result.
    move, *_ = leastsq(
        lambda move: problem.residuals(moved(move)),
        np.zeros(count),
        Dfun=lambda move: problem.jacobian(moved(move)),
        full_output=True,
        xtol=1e-9,
        ftol=1e-9,
        maxfev=200,
        factor=1,
        diag=np.ones(count),
    )
    log_taus = np.sort(moved(move))
    weights = problem.solve(log_taus)[2]
    if (
        min(log_taus[0] - bounds[0], bounds[1] - log_taus[-1]) < 1e-3
        or np.abs(weights[:count]).min() < SMALLEST_SHARE
        or np.abs(weights[:count]).min() * scale < ROUNDING * np.abs(values).max()
        or (np.diff(log_taus) < SMALLEST_GAP).any()
        or time[0] > 100 * math.exp(log_taus[0])
    ):
        raise MeasureError(f"the trace does not resolve into {_named(count)}")
    taus = np.exp(log_taus)
    return ExponentialFit(
        amplitudes=tuple((scale * weights[:count] * np.exp(time[0] / taus)).tolist()),
        taus=tuple(taus.tolist()),
        offset=level + (scale * float(weights[count]) if free else 0.0),
    )


def _named(count: int) -> str:
    return "one exponential" if count == 1 else f"{count} exponentials"


@dataclass(frozen=True, eq=False)
class _Projection:
    """The fit as a function of the logarithms of the time constants alone."""

    time: Floats
    values: Floats
    free_offset: bool
    _last: dict[bytes, tuple[Floats, Floats, Floats]] = field(default_factory=dict)

    def solve(self, log_taus: Floats) -> tuple[Floats, Floats, Floats]:
        """The basis functions, an orthonormal basis of their span, and their best weights."""
        # The search asks for the Jacobian where it has just asked for the residuals.
        if (key := log_taus.tobytes()) not in self._last:
            rows = np.ones((len(log_taus) + self.free_offset, len(self.time)))
            ages = self.time / np.exp(log_taus)[:, None]
            rows[: len(log_taus)] = np.exp(-np.minimum(ages, _DECAYED))
            span, sizes, mixing = np.linalg.svd(rows.T, full_matrices=False)
            sizes[sizes <= 1e-12 * sizes[0]] = np.inf
            weights = (self.values @ span / sizes) @ mixing
            self._last.clear()
            self._last[key] = rows.T, span, weights
        return self._last[key]

    def residuals(self, log_taus: Floats) -> Floats:
        basis, _, weights = self.solve(log_taus)
        return basis @ weights - self.values

    def jacobian(self, log_taus: Floats) -> Floats:
        """Kaufman's (1975) approximation, which gives the exact gradient."""
        basis, span, weights = self.solve(log_taus)
        count = len(log_taus)
        slopes = basis[:, :count] * weights[:count] * self.time[:, None] / np.exp(log_taus)
        return slopes - span @ (span.T @ slopes)

    def best_on_grid(self, count: int) -> Floats:
        """The best of all combinations of grid values, on samples thinned towards the end."""
        kept, weight = _thinned(len(self.time))
        size = max(count + 1, {1: 60, 2: 48, 3: 24}.get(count, 14))
        grid = np.linspace(math.log(self.time[1] / 3), math.log(10 * self.time[-1]), size)
        ages = self.time[kept, None] / np.exp(grid)
        basis = np.exp(-np.minimum(ages, _DECAYED)) * weight[:, None]
        values = self.values[kept] * weight
        if self.free_offset:
            constant = weight / np.linalg.norm(weight)
            basis -= np.outer(constant, constant @ basis)
        basis /= np.linalg.norm(basis, axis=0)
        sets = _combinations(size, count)
        gram = (basis.T @ basis)[sets[:, :, None], sets[:, None, :]] + 1e-12 * np.eye(count)
        overlap = (values @ basis)[sets]
        explained = (np.linalg.solve(gram, overlap[..., None])[..., 0] * overlap).sum(axis=1)
        return grid[sets[explained.argmax()]]


@lru_cache(maxsize=16)
def _thinned(samples: int) -> tuple[Ints, Floats]:
    """The samples to keep, and the weight with which each stands for its neighbours."""
    kept = np.unique(np.geomspace(1, samples, _GRID_SAMPLES).round().astype(int)) - 1
    return kept, np.sqrt(np.gradient(kept))


@lru_cache(maxsize=4)
def _combinations(size: int, count: int) -> Ints:
    return np.array(list(combinations(range(size), count)))

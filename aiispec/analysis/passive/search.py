"""Where the descents of a passive fit start, so that they reach every optimum that matters."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aiispec.analysis import search
from aiispec.analysis.passive.observations import Observations
from aiispec.analysis.passive.transient import Bessel, ClampedCell, Parameters, Transient
from aiispec.arrays import Floats

DIFFERENCE = 1e-5  # the step of a logarithm in a finite difference
ON_BOUND = 1e-3  # the relative distance within which a value is at its bound
SAME_OPTIMUM = 0.05  # the relative distance within which two optima are one

SCANNED = (1.5, 400.0)  # MΩ, the series resistances from which a search may start
SCAN_RATIO = 1.45
SCAN_STEPS, TRIAL_STEPS = 2, 5
MOST_OPTIMA = 3
WALK_RATIO, WALK_STEPS = 1.1, 8
LOW_RISE, FAINT = 3.0, 1e-3  # times the best sum of squares; a residual, relative to the data
USUAL = Parameters(cm=1.0, rm=2e4, ri=150.0, series_resistance=1.0)
STRAYED = 8.0  # times the usual value

LARGEST_STEP = 1.0  # of a logarithm
SETTLED = 1e-6  # a step that is too small to matter, as a share of the way so far
LEAST_GAIN = 1e-6  # of the sum of squares, likewise
MOST_STEPS = 200
WEAKEST = 1e-5  # of the strongest direction; a weaker one is left alone in a scan


@dataclass(frozen=True, eq=False)
class FitProblem:
    """A parameter whose bounds are equal is fixed. `logs` are those of the free parameters."""

    cell: ClampedCell
    observations: Observations
    low: Parameters
    high: Parameters
    filter: Bessel | None = None
    current_clamp: bool = False

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        return np.less(self.low, self.high)

    @cached_property
    def log_bounds(self) -> tuple[Floats, Floats]:
        return np.log(self.low)[self.free], np.log(self.high)[self.free]

    def logs(self, parameters: Parameters) -> Floats:
        return np.clip(np.log(parameters)[self.free], *self.log_bounds)

    def parameters(self, logs: Floats) -> Parameters:
        values = np.array(self.low)
        values[self.free] = np.exp(logs)
        return Parameters(*values.tolist())

    def transient(self, parameters: Parameters) -> Transient:
        """The answer to a step as the amplifier shows it."""
        unfiltered = self.cell(parameters)
        return self.filter.of(unfiltered) if self.filter else unfiltered

    def predicted(self, logs: Floats) -> Floats:
        return self.observations.predicted(self.transient(self.parameters(logs)))

    def jacobian(
        self, logs: Floats, here: Floats | None = None, count: int | None = None
    ) -> Floats:
        """A column for each of the first `count` logarithms. `here` is the prediction, if known."""
        moved = [self.predicted(logs + step) for step in DIFFERENCE * np.eye(len(logs))[:count]]
        return (np.array(moved) - (self.predicted(logs) if here is None else here)).T / DIFFERENCE

    def cost(self, parameters: Parameters) -> float:
        return float(
            np.square(self.predicted(self.logs(parameters)) - self.observations.values).sum()
        )

    def on_bound(self, parameters: Parameters) -> dict[str, str]:
        """For each free parameter that is at a bound, "lower" or "upper"."""
        return {
            name: side
            for side, bounds in (("lower", self.low), ("upper", self.high))
            for name, value, bound, free in zip(
                Parameters._fields, parameters, bounds, self.free, strict=True
            )
            if free and abs(value / bound - 1) < ON_BOUND
        }


def descend(
    problem: FitProblem,
    start: Parameters,
    change: Floats | float = 0.0,
    least_gain: float = LEAST_GAIN,
) -> Parameters:
    """The nearest optimum, after a `change` to the observations."""
    return problem.parameters(_descent(problem, problem.logs(start), change, least_gain)[0])


def optima(problem: FitProblem, start: Parameters) -> list[Parameters]:
    """The distinct optima that are reached from `start` and from a scan, best first.

    Without the first moments of the transient, a small series resistance on a large capacitance
    can look much like a large one on a smaller, and each of them is then an optimum.
    """
    starts = _usual(start) if problem.current_clamp else _dips(problem)
    found = [_descent(problem, problem.logs(s)) for s in starts]
    # A start that is far off usually stalls. It is followed up only if it does better.
    logs, cost = _sketch(problem, problem.logs(start), TRIAL_STEPS)
    if cost < min(cost for _, cost in found):
        found.append(_descent(problem, logs))
    for side in (1 / WALK_RATIO, WALK_RATIO):
        beyond = _over_the_rise(problem, *min(found, key=lambda pair: pair[1]), side)
        found += [] if beyond is None else [_descent(problem, beyond)]
    distinct: list[Floats] = []
    for logs, _ in sorted(found, key=lambda pair: pair[1]):
        if all(np.abs(logs - other).max() > SAME_OPTIMUM for other in distinct):
            distinct.append(logs)
    return [problem.parameters(logs) for logs in distinct]


def _usual(start: Parameters) -> list[Parameters]:
    """Starts for current clamp, where no electrode competes with the cell's own fast charging."""
    usual = USUAL._replace(series_resistance=start.series_resistance)
    return [usual._replace(ri=factor * usual.ri) for factor in (1, 1 / 3, 3)]


def _dips(problem: FitProblem) -> list[Parameters]:
    """The local minima along a range of series resistances, with the rest fitted at each."""
    conductance = problem.observations.late_conductance
    rm, largest = USUAL.rm, SCANNED[1]
    if conductance > 0:
        rm *= problem.cell(USUAL).steady / conductance
        largest = min(largest, 0.9 / conductance)
    low, high = problem.low.series_resistance, problem.high.series_resistance
    ends = np.clip([min(SCANNED[0], largest / 10), largest], low, high)
    count = int(np.log(ends[1] / ends[0]) / np.log(SCAN_RATIO)) + 2
    here = usual = USUAL._replace(rm=rm)
    fits: list[Parameters] = []
    costs = []
    for resistance in np.unique(np.geomspace(ends[0], ends[1], count)).tolist():
        # Each fit starts from the last, unless that ran off to where a parameter has no effect.
        near = np.abs(np.log(np.divide(here, usual)[:3])).max() < np.log(STRAYED)
        here = (here if near else usual)._replace(series_resistance=resistance)
        steps = SCAN_STEPS if fits and near else TRIAL_STEPS
        logs, cost = _sketch(problem, problem.logs(here), steps, hold_last=low < high)
        fits.append(here := problem.parameters(logs))
        costs.append(cost)
    around = np.pad(costs, 1, constant_values=np.inf)
    dips = np.flatnonzero((costs <= around[:-2]) & (costs <= around[2:]))
    return [fits[i] for i in sorted(dips, key=costs.__getitem__)[:MOST_OPTIMA]]


def _over_the_rise(problem: FitProblem, logs: Floats, cost: float, ratio: float) -> Floats | None:
    """Walk along the series resistance from an optimum, to where the fit improves again.

    Two optima can be closer together than the scan resolves. The rise between them is then low.
    """
    values = problem.observations.values
    ceiling = max(LOW_RISE * cost, FAINT**2 * float(values @ values))
    for ahead, cost_ahead in valley(problem, logs, ratio, WALK_STEPS):
        if cost_ahead < cost:
            return ahead
        if (cost := cost_ahead) > ceiling:
            break
    return None


def valley(
    problem: FitProblem, logs: Floats, ratio: float, steps: int
) -> Iterator[tuple[Floats, float]]:
    """Best fits and their sums of squares, as Rs is changed by `ratio` again and again."""
    stride = np.append(np.zeros(len(logs) - 1), np.log(ratio))
    for _ in range(steps if problem.free[-1] else 0):
        ahead = np.clip(logs + stride, *problem.log_bounds)
        ahead, cost = _sketch(problem, ahead, SCAN_STEPS, hold_last=True)
        yield ahead, cost
        stride, logs = ahead - logs, ahead


def _descent(
    problem: FitProblem, logs: Floats, change: Floats | float = 0.0, least_gain: float = LEAST_GAIN
) -> tuple[Floats, float]:
    """The nearest optimum, and its sum of squares."""
    values = problem.observations.values + change
    size = float(np.linalg.norm(values))

    def residuals(point: Floats) -> Floats:
        return (problem.predicted(point) - values) / size

    objective = search.Objective(residuals, *problem.log_bounds, step=DIFFERENCE)
    stopping = search.Stopping(MOST_STEPS, least_gain, SETTLED, slope=1e-15)
    found = search.descend(objective, logs, stopping)
    return found.point, found.cost * size**2


def _sketch(
    problem: FitProblem, logs: Floats, steps: int, hold_last: bool = False
) -> tuple[Floats, float]:
    """A few Gauss-Newton steps, and the sum of squares that they end at.

    A scan takes some thirty of these only to rank its starts. With the shared descent in their
    place, a fit is much slower: benchmarks/passive_fit.py measures it.
    """
    values, (low, high) = problem.observations.values, problem.log_bounds
    count = len(logs) - hold_last
    residual = values - problem.predicted(logs)
    for _ in range(steps if count else 0):
        jacobian = np.zeros((len(values), len(logs)))
        jacobian[:, :count] = problem.jacobian(logs, values - residual, count)
        push = residual @ jacobian
        jacobian[:, ((logs <= low) & (push < 0)) | ((logs >= high) & (push > 0))] = 0
        step = np.linalg.lstsq(jacobian, residual, WEAKEST)[0]
        step /= max(np.abs(step).max() / LARGEST_STEP, 1)
        for share in (1.0, 0.3, 0.1):
            trial = np.clip(logs + share * step, low, high)
            left = values - problem.predicted(trial)
            if left @ left < residual @ residual:
                logs, residual = trial, left
                break
        else:
            break
    return logs, float(residual @ residual)

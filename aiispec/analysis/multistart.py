"""Bounded least squares from many random starts, under linear equality constraints."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.errors import MeasureError

# Raises `MeasureError` where it has no value.
Residuals = Callable[[Floats], Floats]

# Parameters are logarithms, so this step of a difference quotient is a change of 0.1%.
STEP = 1e-3
DRAWS = 30
# Dependent parameters are held in bounds by a penalty that starts this far inside them.
MARGIN, STIFFNESS = 0.02, 100.0
# Residuals are in spreads, so there is nothing left to gain below this RMS.
CLOSE_ENOUGH = 1e-3
# Errors are taken under a prior of this width, so that they stay finite.
PRIOR_WIDTH = 10.0


@dataclass(frozen=True, eq=False)
class Space:
    """The points `origin + basis @ z` that meet the constraints. z is `point[independent]`."""

    origin: Floats
    basis: Floats
    independent: Ints
    low: Floats
    high: Floats

    @classmethod
    def of(cls, matrix: Floats, goal: Floats, low: Floats, high: Floats) -> Self:
        """The solutions of matrix @ x = goal. Parameters with wide bounds become dependent."""
        from scipy.linalg import qr

        rank = int(np.linalg.matrix_rank(matrix)) if matrix.size else 0
        order = qr(matrix * (high - low), mode="r", pivoting=True)[1] if rank else range(len(low))
        dependent, independent = np.split(np.array(order, dtype=np.intp), [rank])
        independent = np.sort(independent)
        origin, basis = np.zeros(len(low)), np.eye(len(low))[:, independent]
        if rank:
            inverse = np.linalg.pinv(matrix[:, dependent])
            origin[dependent] = inverse @ goal
            basis[dependent] = -inverse @ matrix[:, independent]
        return cls(origin, basis, independent, low, high)

    def point(self, z: Floats) -> Floats:
        return self.origin + self.basis @ z

    def nearest(self, point: Floats) -> Floats:
        """The coordinates of the allowed point that is closest to this one."""
        z = np.linalg.lstsq(self.basis, point - self.origin)[0]
        return np.clip(z, self.low[self.independent], self.high[self.independent])

    def penalties(self, point: Floats) -> Floats:
        margin = np.minimum(MARGIN, (self.high - self.low) / 4)
        outside = point - np.clip(point, self.low + margin, self.high - margin)
        return STIFFNESS * np.delete(outside, self.independent)

    def holds(self, point: Floats) -> bool:
        return bool(((point >= self.low - 1e-6) & (point <= self.high + 1e-6)).all())


@dataclass(frozen=True, eq=False)
class Descent:
    """Where one start ended. `problem` says why that is no solution, if it is none.

    `cost` is the sum of the squared residuals, and `jacobian` is in the space's coordinates.
    """

    point: Floats
    residuals: Floats
    jacobian: Floats
    evaluations: int
    problem: str = ""

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


class _Objective:
    """The residuals as a function of the move from a start, with infinity where they fail."""

    def __init__(self, residuals: Residuals, space: Space, start: Floats) -> None:
        self.residuals, self.space, self.start = residuals, space, start
        self.evaluations = 1
        self.last = np.zeros(len(start)), self._values(np.zeros(len(start)))

    def _values(self, move: Floats) -> Floats:
        point = self.space.point(self.start + move)
        values = np.concatenate((self.residuals(point), self.space.penalties(point)))
        if not np.isfinite(values).all():
            raise MeasureError("a fitted measure is not finite")
        return values

    def __call__(self, move: Floats) -> Floats:
        if not np.array_equal(move, self.last[0]):
            self.evaluations += 1
            values = np.full(len(self.last[1]), np.inf)
            with suppress(MeasureError):
                values = self._values(move)
            self.last = move.copy(), values
        return self.last[1]

    def jacobian(self, move: Floats) -> Floats:
        centre = self(move)
        columns = np.zeros((len(move), len(centre)))
        for column, direction in zip(columns, np.eye(len(move)), strict=True):
            for step in (STEP, -STEP):
                if np.isfinite(moved := self(move + step * direction)).all():
                    column[:] = (moved - centre) / step
                    break
        return columns.T


def descend(
    residuals: Residuals,
    space: Space,
    draw: Callable[[], Floats],
    iterations: int,
    tolerance: float,
) -> Descent:
    """A local fit from the first point that `draw` gives at which the residuals exist."""
    from scipy.optimize import least_squares

    for left in reversed(range(DRAWS)):
        try:
            objective = _Objective(residuals, space, space.nearest(draw()))
            break
        except MeasureError as error:
            if not left:
                problem = f"none of {DRAWS} random points gave every measure: {error}"
                return Descent(space.origin, np.array([math.inf]), space.basis, DRAWS, problem)
    # The method's first step is about as long as its start is far from zero, or else 1.
    low, high = (b[space.independent] - objective.start for b in (space.low, space.high))
    found = least_squares(
        objective,
        np.zeros(len(low)),
        objective.jacobian,
        bounds=(np.minimum(low, -1e-9), np.maximum(high, 1e-9)),
        ftol=tolerance,
        xtol=1e-5,
        gtol=CLOSE_ENOUGH,
        max_nfev=iterations,
    )
    point = space.point(objective.start + found.x)
    own = slice(0, len(found.fun) - len(space.penalties(point)))
    problem = ""
    if found.status == 0 and np.sqrt(np.mean(found.fun**2)) > CLOSE_ENOUGH:
        problem = f"it was still improving after {iterations} steps; raise iterations"
    elif not space.holds(point):
        problem = "the constraints push a rate out of its bounds"
    return Descent(point, found.fun[own], found.jac[own], objective.evaluations, problem)


def standard_errors(jacobian: Floats, space: Space) -> Floats:
    """Each parameter's error, from residuals that are in units of their own errors."""
    information = jacobian.T @ jacobian + space.basis.T @ space.basis / PRIOR_WIDTH**2
    return np.sqrt(np.diag(space.basis @ np.linalg.solve(information, space.basis.T)).clip(0))

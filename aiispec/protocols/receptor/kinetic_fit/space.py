"""The logarithms of the rates that meet linear constraints, as a space for the search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec.analysis.search import Descent, Objective, covariance, standard_errors
from aiispec.arrays import Floats, Ints

# Dependent parameters are held in bounds by a penalty that starts this far inside them.
MARGIN, STIFFNESS = 0.02, 100.0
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

    def objective(self, residuals: Callable[[Floats], Floats]) -> Objective:
        """The residuals of a point as a function of its coordinates, and then the penalties."""

        def with_penalties(z: Floats) -> Floats:
            point = self.point(z)
            return np.concatenate((residuals(point), self.penalties(point)))

        return Objective(with_penalties, self.low[self.independent], self.high[self.independent])

    def ended(self, descent: Descent) -> Descent:
        """A descent on that objective, with its whole point and without the penalties."""
        if not math.isfinite(descent.cost):
            return descent
        point, problem = self.point(descent.point), descent.problem
        if not problem and not self.holds(point):
            problem = "the constraints push a rate out of its bounds"
        own = len(descent.residuals) - (len(point) - len(self.independent))
        residuals, jacobian = descent.residuals[:own], descent.jacobian[:own]
        return Descent(point, residuals, jacobian, descent.evaluations, problem)

    def errors(self, jacobian: Floats) -> Floats:
        """Each parameter's standard error, from residuals that are in units of their own."""
        spread = covariance(jacobian, prior=self.basis.T @ self.basis / PRIOR_WIDTH**2)
        return standard_errors(self.basis @ spread @ self.basis.T)

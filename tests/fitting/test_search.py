"""The search that every fit shares, on problems whose answers are known."""

import numpy as np
import pytest

from aiispec.analysis.search import Objective, covariance, descend, multistart
from aiispec.errors import MeasureError

DESIGN = np.vander(np.linspace(0, 1, 20), 2)
DATA = DESIGN @ [2.0, -1.0]
LOW, HIGH = np.full(2, -5.0), np.full(2, 5.0)


@pytest.mark.parametrize("jacobian", [None, lambda point, residuals: DESIGN])
def test_a_line_is_found_with_the_errors_of_linear_regression(jacobian):
    found = descend(Objective(lambda x: DESIGN @ x - DATA, LOW, HIGH, jacobian), HIGH)
    assert found.point == pytest.approx([2, -1])
    expected = 0.25 * np.linalg.inv(DESIGN.T @ DESIGN)
    assert covariance(found.jacobian, 0.25) == pytest.approx(expected, rel=1e-4)


def test_every_start_is_run_and_more_starts_extend_fewer():
    def residuals(x):
        if x[0] < 0:
            raise MeasureError("diverged")
        return np.sin(3 * x)

    def ends(starts):
        found = multistart(
            Objective(residuals, LOW, HIGH), lambda r: r.uniform(LOW, HIGH), starts, 1
        )
        return np.array([descent.point for descent in found])

    many = ends(range(6))
    assert len(np.unique(many.round(3), axis=0)) > 3
    assert np.sin(3 * many) == pytest.approx(np.zeros((6, 2)), abs=1e-4)
    assert (ends([4, 5]) == many[4:]).all()


def test_a_start_without_any_value_gives_the_reason():
    objective = Objective(lambda x: x * np.nan, LOW, HIGH)
    [found] = multistart(objective, lambda r: r.uniform(LOW, HIGH), [0], 0)
    assert "not finite" in found.problem

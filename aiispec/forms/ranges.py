"""Refuses kinetics that make no sense somewhere between −120 and +60 mV."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from sympy import Expr

from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem
from aiispec.model.equations import Derived, Equations, Scheme
from aiispec.model.equations.numeric import at_rest, evaluate, rate_matrix, with_derived
from aiispec.model.equations.singularities import poles, with_limits

Quantity = Literal["steady value", "time constant", "rate", "sum of the rates"]
VOLTAGES = np.linspace(-120, 60, 3601)  # mV
COARSE = VOLTAGES[::100]
ROUNDING = 1e-9


def check_range(quantity: Quantity, formula: Expr, values: Mapping[str, float]) -> None:
    [regular] = with_limits(Equations(derived=(Derived("", formula),))).derived
    found = evaluate(regular.value, {**values, "v": VOLTAGES}) + 0 * VOLTAGES
    remedy = ""
    if quantity == "steady value":
        right, need = (found >= -ROUNDING) & (found <= 1 + ROUNDING), "be between 0 and 1"
    elif quantity == "rate":
        right, need = found >= 0, "not be negative"
    else:
        right, need = found > 0, "be positive"
        if quantity == "time constant" and not found.any():
            remedy = "For an instantaneous gate, leave tau out."
    for pole in poles(formula, values):
        if VOLTAGES[0] <= pole <= VOLTAGES[-1]:
            cause = f"the {quantity} has no finite value at {pole + 0:g} mV"
            remedy = "If a 0/0 is meant, its numerator must be zero at exactly that voltage."
            raise InputError(Problem(cause, None, remedy))
    _require(quantity, found, right, need, VOLTAGES, remedy)


def check_scheme(equations: Equations, scheme: Scheme, values: Mapping[str, float]) -> None:
    """With a rate of 1 for each step that is possible, one equilibrium leaves a rank of n − 1."""
    known = with_derived(equations, {**values, "v": COARSE})
    possible = (rate_matrix(scheme, known) > 0).astype(float)
    count = len(scheme.states)
    pattern = possible - np.eye(count) * possible.sum(axis=-2, keepdims=True)
    if np.any(np.linalg.matrix_rank(pattern) < count - 1):
        cause = "the scheme has no single equilibrium, since no steps lead between some states"
        raise InputError(cause)


def check_open(equations: Equations, values: Mapping[str, float]) -> None:
    found = at_rest(equations, {**values, "v": COARSE})["open"] + 0 * COARSE
    _require("open share at rest", found, found >= -ROUNDING, "not be negative", COARSE)


def _require(
    what: str, found: Floats, right: np.ndarray, need: str, voltages: Floats, remedy: str = ""
) -> None:
    if not np.isfinite(found).all():
        raise InputError(
            f"the {what} has no finite value at {voltages[np.isfinite(found).argmin()]:g} mV"
        )
    if not right.all():
        k = int(np.where(right, -1, np.abs(found)).argmax())
        where = f" at {voltages[k]:g} mV" if np.ptp(found) else ""
        raise InputError(
            Problem(f"the {what} must {need}, and is {found[k]:.4g}{where}", None, remedy)
        )

"""Tables of what moves the gates, for membranes that are large enough to repay them.

The steady value of a gate and its decay in a step usually depend on the voltage alone. A table
has them side by side for each voltage, so one read of memory replaces all the exponentials.
"""

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.batches import LANES
from aiispec_native.blocks import Block
from aiispec_native.dynamics import Dynamics, V
from aiispec_native.integrators import DT
from aiispec_native.terms import Term, evaluate, variable, variables_in
from aiispec_native.vectors import aligned

LOWEST, ROWS_A_MILLIVOLT, ROWS = -160.0, 32, 8192  # Any other voltage is computed exactly.
FEWEST_COMPARTMENTS = 32

TABLE = variable(fixed=True)  # the address of a compartment's table


def tabulated(block: Block, dt: float) -> tuple[tuple[Term, ...], Floats | None]:
    """Terms and their table, if the gates of a block have the same constants throughout."""
    if block.point or block.count < FEWEST_COMPARTMENTS:
        return (), None
    terms, constants = _candidates(block.dynamics)
    given: Mapping[Term, Any] = {DT: dt, **block.constants}
    if not terms or any(np.ptp(given[x]) != 0 for x in constants):
        return (), None
    table = _table(terms, tuple((x, float(np.max(given[x]))) for x in constants))
    return (terms, table) if table is not None else ((), None)


def row_length(terms: tuple[Term, ...]) -> int:
    return -(-len(terms) // LANES) * LANES


@cache
def _candidates(dynamics: Dynamics) -> tuple[tuple[Term, ...], list[Term]]:
    """The terms in which only the voltage varies, and the constants in those."""
    varying = {term: [x for x in variables_in([term]) if not x.fixed] for term in dynamics.gating}
    terms = tuple(term for term, variables in varying.items() if variables == [V])
    return terms, [x for x in variables_in(terms) if x.fixed]


@lru_cache(maxsize=16)
def _table(terms: tuple[Term, ...], constants: tuple[tuple[Term, float], ...]) -> Floats | None:
    """For each row, the straight lines through its two ends: their values at 0 mV, and slopes."""
    table = aligned(ROWS, 2, row_length(terms))
    voltages = LOWEST + np.arange(ROWS + 1) / ROWS_A_MILLIVOLT
    for column, values in enumerate(evaluate(terms, {V: voltages, **dict(constants)})):
        if not np.isfinite(values).all():
            return None
        table[:, 1, column] = slopes = np.diff(values) * ROWS_A_MILLIVOLT
        table[:, 0, column] = values[:-1] - slopes * voltages[:-1]
    return table

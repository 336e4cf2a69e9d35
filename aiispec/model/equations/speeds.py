"""The time step that resolves the gating of a channel.

Backward Euler is accurate to about 0.5% in the height, width and time of a spike when a step is
a fiftieth of the time constant of the fastest gate, taken where that gate is slowest.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from aiispec.model.equations import Equations
from aiispec.model.equations.algebra import inlined
from aiispec.model.equations.numeric import evaluate, rate_matrix, with_derived
from aiispec.model.equations.trees import names_in

STEPS = (0.01, 0.005, 0.002, 0.001)  # ms; few, so that the runs of a sweep mostly share one
STEPS_A_TIME_CONSTANT = 50
INSTANT_STEP = 0.002  # ms, for a channel whose open share follows the voltage at once
VOLTAGES = np.linspace(-90, 30, 25)  # mV


def resolving_step(equations: Equations, values: Mapping[str, float]) -> float:
    """`values` has the parameters, the temperature and the concentrations at rest.

    A rate that reads anything else, such as another state, has no say.
    """
    known = with_derived(equations, {**values, "v": VOLTAGES})
    taus = [evaluate(gate.tau, known) for gate in equations.gates if names_in(gate.tau) <= {*known}]
    times = [np.max(tau) for tau in taus]
    for scheme in equations.schemes:
        if names_in(*(reaction.rate for reaction in scheme.reactions)) <= {*known}:
            leaving = -np.diagonal(rate_matrix(scheme, known), axis1=-2, axis2=-1)
            slowest = np.atleast_2d(leaving).min(axis=0)
            times += list(1 / slowest[slowest > 0])
    wanted = min((time for time in times if time > 0), default=np.inf) / STEPS_A_TIME_CONSTANT
    if _opens_at_once(equations):
        wanted = min(wanted, INSTANT_STEP)
    return next((step for step in STEPS if step <= wanted), STEPS[-1])


@lru_cache(maxsize=1024)
def _opens_at_once(equations: Equations) -> bool:
    return any(d.name == "open" and "v" in names_in(d.value) for d in inlined(equations).derived)

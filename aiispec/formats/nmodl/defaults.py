"""Completes the values that a model gives to a mechanism from NMODL."""

from aiispec.errors import InputError, Problem, suggest
from aiispec.model.mechanism import Mechanism, Parameters


def with_defaults(mechanism: Mechanism, given: Parameters) -> Parameters:
    """Equations need a value for every parameter.

    As in NEURON, a value for a variable that the mechanism computes has no effect. Nor has
    `usetable`, since equations have no tables.
    """
    if (equations := mechanism.equations) is None:
        return given
    values = dict(mechanism.defaults)
    computed = {*equations.variables, *(derived.name for derived in equations.derived)}
    for key, _ in given:
        if key not in values and key not in computed and key != "usetable":
            cause = f"mechanism {mechanism.name} has no parameter '{key}'"
            raise InputError(Problem(cause, None, suggest(key, values)))
    stated = dict(given)
    return tuple((key, stated.get(key, default)) for key, default in values.items())

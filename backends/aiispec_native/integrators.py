"""One time step of gates, schemes and other states, as terms. None limits the size of the step."""

from collections.abc import Mapping, Sequence

from aiispec_native.terms import (
    ONE,
    ZERO,
    Term,
    derivative,
    exp,
    exprel,
    substituted,
    variable,
    variables_in,
)

DT = variable(fixed=True)
_FOR_EVER = 1e8  # ms

# A step of a scheme: the indices of its source and its target, and its rate.
Reaction = tuple[int, int, Term]


def decay(tau: Term) -> Term:
    return exp(-DT / tau)


def relaxed(gate: Term, steady: Term, tau: Term) -> Term:
    """Exact while the voltage stands still."""
    return steady + (gate - steady) * decay(tau)


def reacted(
    occupancies: Sequence[Term], reactions: Sequence[Reaction], span: Term | float = DT
) -> list[Term]:
    """Backward Euler, which keeps occupancies positive and their sum unchanged."""
    matrix = _identity(len(occupancies))
    for source, target, rate in reactions:
        matrix[source][source] += span * rate
        matrix[target][source] -= span * rate
    return _solved(matrix, list(occupancies))


def equilibrium(size: int, reactions: Sequence[Reaction]) -> list[Term]:
    """Where very long steps lead from the first state."""
    shares = [ONE] + [ZERO] * (size - 1)
    for _ in range(3):
        shares = reacted(shares, reactions, _FOR_EVER)
        total = sum(shares, ZERO)
        shares = [share / total for share in shares]
    return shares


def integrated(rates: Mapping[Term, Term]) -> dict[Term, Term]:
    """The states of one mechanism after a step, from their derivatives.

    States that do not act on each other advance exponentially. Otherwise all take one linearly
    implicit step, which conserves whatever sum the derivatives conserve, as a buffer's do.
    """
    states = list(rates)
    if all(set(variables_in([rates[x]])) & rates.keys() <= {x} for x in states):
        return {x: _alone(x, rates[x]) for x in states}
    matrix = _identity(len(states))
    for row, state in zip(matrix, states, strict=True):
        for k, other in enumerate(states):
            row[k] -= DT * derivative(rates[state], other)
    changes = _solved(matrix, [DT * rates[state] for state in states])
    return {state: state + change for state, change in zip(states, changes, strict=True)}


def after(first: Mapping[Term, Term], then: Mapping[Term, Term]) -> dict[Term, Term]:
    """The new values of variables when one set of changes is followed by another."""
    return {**first, **substituted(then, first)}


def _alone(state: Term, rate: Term) -> Term:
    return state + rate * (DT * exprel(DT * derivative(rate, state)))


def _identity(size: int) -> list[list[Term]]:
    return [[ONE if i == k else ZERO for k in range(size)] for i in range(size)]


def _solved(matrix: list[list[Term]], sides: list[Term]) -> list[Term]:
    """Gaussian elimination, written out. Zeros cost nothing, so a sparse scheme stays cheap."""
    size = len(sides)
    inverses = []
    for k in range(size):
        inverses.append(1 / matrix[k][k])
        for i in range(k + 1, size):
            if (share := matrix[i][k] * inverses[k]) is not ZERO:
                sides[i] -= share * sides[k]
                for j in range(k + 1, size):
                    matrix[i][j] -= share * matrix[k][j]
    for k in reversed(range(size)):
        known = sum((matrix[k][j] * sides[j] for j in range(k + 1, size)), ZERO)
        sides[k] = (sides[k] - known) * inverses[k]
    return sides

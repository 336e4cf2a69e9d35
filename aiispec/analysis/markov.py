"""What follows from the rates of a Markov scheme alone: its Q matrix, equilibrium and cycles."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Floats
from aiispec.model.receptor import Receptor

# Rates that are published to three digits leave a cycle unbalanced by up to about 1%.
REVERSIBILITY_TOLERANCE = 0.02


def generator(receptor: Receptor, concentration: float) -> Floats:
    """Q[i, j] is the rate from state i to state j, and each row sums to zero."""
    resting, binding = receptor.generators
    return resting + concentration * binding


def equilibrium(receptor: Receptor, concentration: float) -> Floats:
    """The occupancy of each state after a long time at this concentration.

    Where that depends on the start, because there are several traps, channels start in the
    first state.
    """
    matrix = generator(receptor, concentration)
    return _equilibrium(matrix.tobytes(), len(matrix)).copy()


@lru_cache(maxsize=64)
def _equilibrium(matrix: bytes, size: int) -> Floats:
    """A series of pulses starts each from the same rest, which would be a quarter of its cost."""
    rates = np.frombuffer(matrix).reshape(size, size).copy()
    np.fill_diagonal(rates, 0.0)
    reach = _reach(rates)
    recurrent = np.asarray((reach <= reach.T).all(axis=1))
    entered = _entry_probabilities(rates, recurrent)
    occupancy = np.zeros(len(rates))
    for state in np.flatnonzero(entered):
        trap = np.flatnonzero(reach[state])
        occupancy[trap] += entered[state] * _stationary(rates[np.ix_(trap, trap)])
    return occupancy


def _reach(rates: Floats) -> NDArray[np.bool_]:
    """Whether any path leads from state i to state j."""
    reach = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        reach = reach @ reach
    return reach


def _entry_probabilities(rates: Floats, recurrent: NDArray[np.bool_]) -> Floats:
    """Where a channel that starts in the first state first meets a recurrent state."""
    occupancy = np.eye(len(rates))[0]
    if recurrent[0]:
        return occupancy
    rates = rates.copy()
    for state in np.flatnonzero(~recurrent):
        rates[state, state] = 0.0
        exits = rates[state] / rates[state].sum()
        occupancy += occupancy[state] * exits
        rates += np.outer(rates[:, state], exits)
        occupancy[state] = rates[:, state] = 0.0
    return occupancy


def _stationary(rates: Floats) -> Floats:
    """State reduction (Grassmann, Taksar and Heyman 1985), which never subtracts."""
    for k in range(len(rates) - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += rates[:k, k, None] * rates[k, :k]
    weights = np.ones(len(rates))
    for k in range(1, len(rates)):
        weights[k] = weights[:k] @ rates[:k, k]
    return weights / weights.sum()


def cycles(receptor: Receptor) -> list[tuple[str, ...]]:
    """Independent cycles of the diagram. If each is balanced, every cycle is.

    Steps are added one by one, and each that closes a loop gives the shortest such loop.
    """
    neighbours: dict[str, list[str]] = {state: [] for state in receptor.states}
    found = []
    for step in receptor.transitions:
        if step.target in neighbours[step.source]:
            continue
        if path := _shortest_path(neighbours, step.target, step.source):
            found.append(path)
        neighbours[step.source].append(step.target)
        neighbours[step.target].append(step.source)
    return found


def _shortest_path(neighbours: dict[str, list[str]], start: str, end: str) -> tuple[str, ...]:
    paths: dict[str, tuple[str, ...]] = {start: (start,)}
    queue = [start]
    for state in queue:
        for other in neighbours[state]:
            if other not in paths:
                paths[other] = (*paths[state], other)
                queue.append(other)
    return paths.get(end, ())


def cycle_balance(receptor: Receptor, cycle: tuple[str, ...]) -> tuple[float, dict[str, int]]:
    """The log of the product of rates one way round over the other, and each rate's power in it.

    The log is not finite if a step of the cycle goes one way only.
    """
    steps = {(step.source, step.target): step for step in receptor.transitions}
    imbalance = 0.0
    powers: dict[str, int] = {}
    for a, b in pairwise((*cycle, cycle[0])):
        for step, sign in ((steps.get((a, b)), 1), (steps.get((b, a)), -1)):
            value = step.factor * receptor.rates[step.rate].value if step else 0.0
            imbalance += sign * (math.log(value) if value > 0 else -math.inf)
            if step:
                powers[step.rate] = powers.get(step.rate, 0) + sign
    return imbalance, powers


def scheme_warnings(receptor: Receptor) -> list[str]:
    """Unreachable states, traps, unused rates, and cycles that break microscopic reversibility."""
    states = np.array(receptor.states)
    reach = _reach(generator(receptor, 1.0))
    resting = int(equilibrium(receptor, 0.0).argmax())
    found = []
    if unreachable := ", ".join(states[~reach[resting]]):
        found.append(f"unreachable from the resting state {states[resting]}: {unreachable}")
    if trapped := ", ".join(states[reach[resting] & ~reach[:, resting]]):
        found.append(f"no path leads back to the resting state {states[resting]} from {trapped}")
    used = {step.rate for step in receptor.transitions}
    if unused := ", ".join(name for name in receptor.rates if name not in used):
        found.append(f"no transition uses these rates: {unused}")
    for cycle in cycles(receptor):
        if fault := cycle_fault(receptor, cycle) or _imbalance(receptor, cycle):
            loop = "–".join((*cycle, cycle[0]))
            found.append(f"the cycle {loop} breaks microscopic reversibility: {fault}")
    return found


def cycle_fault(receptor: Receptor, cycle: tuple[str, ...]) -> str:
    """Why no values of its rates can balance a cycle, if that is so."""
    imbalance, powers = cycle_balance(receptor, cycle)
    if not math.isfinite(imbalance):
        return "one of its steps goes one way only"
    if sum(power for name, power in powers.items() if receptor.rates[name].binds):
        return "it binds agonist more often one way round than the other"
    return ""


def _imbalance(receptor: Receptor, cycle: tuple[str, ...]) -> str:
    imbalance, _ = cycle_balance(receptor, cycle)
    if abs(imbalance) > math.log1p(REVERSIBILITY_TOLERANCE):
        ratio = math.exp(min(abs(imbalance), 700))
        return f"the product of its rates is {ratio:.3g} times larger one way round than the other"
    return ""

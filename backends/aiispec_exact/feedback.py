"""Synaptic currents, which depend on the voltages that they cause.

Each current is taken as a straight line within a step, and the circuit's response to it is exact.
That leaves a Volterra equation at the synapses alone, which is solved many steps at a time.
"""

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import RunError
from aiispec_exact.convolution import accumulate, decay, line_weights
from aiispec_exact.reduction import Modes
from aiispec_exact.synapses import Graded

BLOCK_UNKNOWNS = 64


class _Block:
    """The response of modes over `length` steps to currents that are given at the steps' ends.

    The state that blocks hand on already holds the falling half of the last current's triangle.
    """

    def __init__(self, modes: Modes, step: float, length: int) -> None:
        self.modes, self.length = modes, length
        early, late = line_weights(modes.rates, step)
        self._powers = decay(np.outer(np.arange(length + 1) * step, modes.rates))
        tails = self._powers[:-1] * (early + late * self._powers[1])
        kernel = modes.outputs @ (np.vstack((late, tails[:-1]))[:, :, None] * modes.inputs)
        lags = np.subtract.outer(np.arange(length), np.arange(length))
        # Indexed by output, its step, input, and its step.
        self.gains = (kernel[lags] * (lags >= 0)[:, :, None, None]).transpose(2, 0, 3, 1).copy()
        self._handed_on = tails[::-1].T

    def unforced(self, state: Floats) -> Floats:
        return self.modes.outputs @ (self._powers[:-1] * state).T

    def forced(self, currents: Floats) -> Floats:
        return np.tensordot(self.gains, currents)

    def advanced(self, state: Floats, currents: Floats) -> Floats:
        gained = (self._handed_on * (self.modes.inputs @ currents)).sum(axis=1)
        return self._powers[-1] * state + gained


def synaptic_currents(
    modes: Modes,
    step: float,
    voltages: Floats,
    reversals: Floats,
    conductances: Floats,
    graded: Graded,
) -> Floats:
    """The current into the cell through the change of each conductance from its first value.

    `modes` leads from the synapses' currents to their voltages, and then to the voltages at the
    sources of the graded ones, which come last. `voltages` has those same rows as they would be
    with no change of conductance. Of a graded synapse, only the first conductance is read.
    """
    count, total = conductances.shape
    block = _Block(modes, step, max(BLOCK_UNKNOWNS // count, 1))
    length, padding = block.length, ((0, 0), (0, block.length))
    voltages = np.pad(voltages, padding, mode="edge")
    changes = np.pad(conductances - conductances[:, :1], padding)
    gains = block.gains[:count].reshape(count * length, -1)
    release = _Release(graded, step, conductances[count - len(graded.tau) :, 0])
    currents, state = np.zeros_like(changes), np.zeros(len(modes.rates))
    identity = np.eye(count * length)
    for start in range(1, total, length):
        span = slice(start, start + length)
        change, free = changes[:, span], voltages[:, span] + block.unforced(state)
        driving = (reversals[:, None] - free[:count]).ravel()
        for _ in range(200):
            if change.any():
                g = change.ravel()
                solved = np.linalg.solve(identity + g[:, None] * gains, g * driving)
                currents[:, span] = solved.reshape(count, length)
            if not len(graded.tau) or release.settle(
                free[count:] + block.forced(currents[:, span])[count:], change
            ):
                break
        else:
            raise RunError(f"the graded synapses are too fast for a step of {step:g} ms; lower dt")
        state = block.advanced(state, currents[:, span])
    return currents[:, :total]


class _Release:
    """The first-order lag of graded synapses, a block at a time."""

    def __init__(self, graded: Graded, step: float, resting: Floats) -> None:
        self._graded, self._step, self._resting = graded, step, resting[:, None]
        self._aim = self._conductance = self._resting

    def settle(self, voltages: Floats, changes: Floats) -> bool:
        """Update the last rows of `changes`. If they were right already, move on a block."""
        aims = np.hstack((self._aim, self._graded.settled(voltages)))
        rates = 1 / self._graded.lags((aims[:, 1:] + aims[:, :-1]) / 2)
        early, late = line_weights(rates, self._step)
        gains, retained = (
            rates * (early * aims[:, :-1] + late * aims[:, 1:]),
            decay(rates * self._step),
        )
        gains[:, :1] += retained[:, :1] * self._conductance
        retained[:, 0] = 0.0  # so that one recurrence runs through all the rows
        found = accumulate(gains.ravel(), retained.ravel()[1:]).reshape(gains.shape)
        error = np.abs(found - self._resting - changes[-len(found) :])
        changes[-len(found) :] = found - self._resting
        settled = bool((error <= 1e-9 * self._graded.conductance[:, None]).all())
        if settled:
            self._aim, self._conductance = aims[:, -1:], found[:, -1:]
        return settled

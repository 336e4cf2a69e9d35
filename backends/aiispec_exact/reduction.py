"""A few modes that stand for a large circuit, found by projection on a rational Krylov space.

The projection keeps both matrices symmetric and positive, so every mode decays. The space grows
until the transfer functions from the inputs to the outputs no longer change.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from aiispec.arrays import Complexes, Floats
from aiispec.errors import RunError, UnsupportedError
from aiispec_exact.circuit import factorise

TOLERANCE = 2e-4  # of the change in one round; what is left is several times smaller
SHIFT_RATIO = 100.0  # between neighbouring shifts, each of which costs one factorisation
MOST_ROUNDS = 40
MOST_MODES = 4000
MOST_ENTRIES = 3e8  # of the basis


@dataclass(frozen=True, eq=False)
class System:
    """capacitances·dv/dt + (coupling + to_ground)·v = inputs·u, and y = outputs·v + direct·u."""

    capacitances: Floats
    coupling: sparse.csc_array
    to_ground: Floats
    inputs: sparse.csc_array
    outputs: sparse.csr_array
    direct: Floats


@dataclass(frozen=True, eq=False)
class Modes:
    """dx/dt = −rates·x + inputs·u, and y = outputs·x + direct·u. The slowest is first."""

    rates: Floats
    inputs: Floats
    outputs: Floats
    direct: Floats

    def transfer(self, s: Complexes) -> Complexes:
        """y over u, indexed by the Laplace variable, the output and the input."""
        return self.outputs @ (self.inputs / (s[:, None] + self.rates)[:, :, None]) + self.direct


def reduce(system: System, slowest: float, fastest: float) -> Modes:
    """The modes that reproduce the outputs on time scales between these rates, in 1/ms."""
    if not system.inputs.count_nonzero():
        outputs, inputs = system.direct.shape
        return Modes(np.zeros(0), np.zeros((0, inputs)), np.zeros((outputs, 0)), system.direct)
    count = max(math.ceil(math.log(fastest / slowest, SHIFT_RATIO)), 1)
    shifts = np.geomspace(slowest, fastest, 2 * count + 1)[1::2]
    space = _Space(system, float(np.sqrt(slowest * fastest)))
    space.check_size(5 * count * system.inputs.shape[1])
    factors = [
        factorise(system.coupling, system.to_ground + shift * system.capacitances)
        for shift in shifts
    ]
    tests = slowest + 1j * np.append(0.0, np.geomspace(slowest, fastest, 6 * count))
    blocks = [system.inputs.toarray()] * count
    before: Complexes | float = np.inf
    for _ in range(MOST_ROUNDS):
        added = [space.extend(lu.solve(block)) for lu, block in zip(factors, blocks, strict=True)]
        blocks = [(new * system.capacitances).T for new in added]
        modes = space.modes()
        now = modes.transfer(tests)
        if not any(map(len, added)) or (abs(now - before) <= TOLERANCE * _sizes(now, tests)).all():
            return modes
        before = now
    raise RunError("the reduced model of the exact back end did not converge")


def _sizes(transfer: Complexes, tests: Complexes) -> Floats:
    """The scale of the response to the pulse that is most sensitive to each test frequency.

    That pulse is as brief as the frequency's period, so it carries little of any lower one. An
    output that is negligible beside the others is given their scale.
    """
    speeds = np.abs(tests)[:, None, None]
    magnitudes = np.abs(transfer)
    faster = np.maximum.accumulate(magnitudes[::-1])[::-1]
    sizes = np.maximum(faster, np.maximum.accumulate(magnitudes * speeds) / speeds)
    return np.maximum(sizes, 1e-5 * sizes.max(axis=1, keepdims=True))


class _Space:
    """An orthonormal basis, a row for each vector, with the two matrices projected on it."""

    def __init__(self, system: System, shift: float) -> None:
        self._system, self._shift = system, shift
        self._rows = np.empty((48, len(system.capacitances)))
        self._count = 0
        self._mass = self._stiffness = np.zeros((0, 0))
        self._inputs = np.zeros((0, system.inputs.shape[1]))
        self._outputs = np.zeros((system.outputs.shape[0], 0))

    def check_size(self, count: int) -> None:
        nodes = self._rows.shape[1]
        count = min(count, nodes)
        if count > MOST_MODES or count * nodes > MOST_ENTRIES:
            raise UnsupportedError(
                f"the exact back end cannot solve {self._inputs.shape[1]} separate inputs to a"
                f" circuit of {nodes:,} nodes; use the neuron back end"
            )

    def extend(self, columns: Floats) -> Floats:
        """Add what is new in these vectors, and return it as rows."""
        start = self._count
        self.check_size(start + columns.shape[1])
        if start + columns.shape[1] > len(self._rows):
            grown = np.empty((2 * (start + columns.shape[1]), self._rows.shape[1]))
            grown[:start] = self._rows[:start]
            self._rows = grown
        for column in columns.T:
            basis, length = self._rows[: self._count], np.linalg.norm(column)
            column = column - (basis @ column) @ basis
            column -= (basis @ column) @ basis  # twice is enough (Kahan and Parlett)
            if (left := np.linalg.norm(column)) > 1e-11 * length:
                self._rows[self._count] = column / left
                self._count += 1
        return self._rows[start : self._count]

    def modes(self) -> Modes:
        """Solve for 1/(rate + shift), which stays finite where cm is zero or rm infinite."""
        system, basis = self._system, self._rows[: self._count]
        new = basis[len(self._mass) :].T
        currents = system.coupling @ new + system.to_ground[:, None] * new
        self._stiffness = _bordered(self._stiffness, basis @ currents)
        self._mass = _bordered(self._mass, basis @ (system.capacitances[:, None] * new))
        self._inputs = np.vstack((self._inputs, system.inputs.T.dot(new).T))
        self._outputs = np.hstack((self._outputs, system.outputs @ new))
        masses, shapes = linalg.eigh(self._mass, self._stiffness + self._shift * self._mass)
        masses, shapes = np.maximum(masses[::-1], 1e-15 / self._shift), shapes[:, ::-1]
        return Modes(
            np.maximum(1 / masses - self._shift, 0.0),
            shapes.T @ self._inputs / masses[:, None],
            self._outputs @ shapes,
            system.direct,
        )


def _bordered(matrix: Floats, columns: Floats) -> Floats:
    """A symmetric matrix with these last columns added, and the rows that mirror them."""
    return np.hstack((np.vstack((matrix, columns[: len(matrix)].T)), columns))

"""A circuit as mass·dx/dt = flow(x), with the exact derivatives of the flow."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from aiispec.arrays import Floats
from aiispec_native.circuit import Circuit
from aiispec_native.dynamics import CAPACITANCE, Dynamics, T, V
from aiispec_native.stimuli import Source
from aiispec_native.terms import ZERO, Term, derivative, evaluate, variables_in


class System:
    """The unknowns are the `slots` of the voltages and then of the other variables.

    `index` has the unknown of each slot. The sources keep their values of time zero. A variable
    that follows at once from others has no mass.
    """

    def __init__(self, circuit: Circuit, sources: Sequence[Source]) -> None:
        self.circuit, self.voltages = circuit, len(circuit.kept)
        self.blocks = [block for block in circuit.blocks if not block.input]
        own = [block.slots[x] for block in self.blocks for x in block.dynamics.initial]
        self.slots = np.concatenate([circuit.slot[circuit.kept], *own])
        self.index = np.zeros(circuit.size, dtype=np.intp)
        self.index[self.slots] = np.arange(len(self.slots))
        self.mass = np.ones(len(self.slots))
        for block in self.blocks:
            if not block.point:
                self.mass[self.index[block.slots[V]]] = block.constants[CAPACITANCE]
            for x in (*block.dynamics.sums, *block.dynamics.kept):
                self.mass[self.index[block.slots[x]]] = 0
        self.conductance, self.drive = np.zeros((2, len(self.slots)))
        for source in sources:
            conductance, drive = source.passing(np.zeros(1, dtype=np.intp))
            self.conductance[[self.index[source.slot]]] += conductance
            self.drive[[self.index[source.slot]]] += drive

    def linearised(self, state: Floats) -> tuple[Floats, sparse.csc_array]:
        """The flow in a state, and its Jacobian."""
        size, x, g = len(self.slots), state[self.slots], self.circuit.conductances
        a, b = self.index[self.circuit.edges].T
        across = g * (x[b] - x[a])
        flow = self.drive - self.conductance * x
        flow += np.bincount(a, across, size) - np.bincount(b, across, size)
        every = np.arange(size)
        rows, columns = [every, a, b, a, b], [every, a, b, b, a]
        entries = [-self.conductance, -g, -g, g, g]
        for block in self.blocks:
            parts, terms = _flows(block.dynamics)
            for (of, by), found in zip(parts, evaluate(terms, block.values(state)), strict=True):
                at, values = self.index[block.slots[of]], np.full(block.count, found, dtype=float)
                if by is None:
                    np.add.at(flow, at, values)
                else:
                    rows.append(at)
                    columns.append(self.index[block.slots[by]])
                    entries.append(values)
        places = np.concatenate(rows), np.concatenate(columns)
        return flow, sparse.csc_array((np.concatenate(entries), places), shape=(size, size))

    def factored(self, jacobian: sparse.csc_array, rate: complex) -> SuperLU:
        """rate·mass − Jacobian. One that is singular raises `RuntimeError`."""
        matrix = sparse.diags_array(rate * self.mass, format="csc") - jacobian
        # A tree has no dense blocks, and looking for them would take most of the time.
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, relax=1, panel_size=1)


@lru_cache(maxsize=256)
def _flows(dynamics: Dynamics) -> tuple[list[tuple[Term, Term | None]], tuple[Term, ...]]:
    """Terms, each with the variable whose flow it is, and that by which it is differentiated."""
    flows = {V: -dynamics.current, **dynamics.rates, **dynamics.feeds}
    flows |= {x: 1 - total for x, total in dynamics.sums.items()}
    flows |= {x: term - x for x, term in dynamics.kept.items()}
    found: dict[tuple[Term, Term | None], Term] = {(x, None): term for x, term in flows.items()}
    for x, term in flows.items():
        for by in variables_in([term]):
            if not by.fixed and by is not T and (slope := derivative(term, by)) is not ZERO:
                found[x, by] = slope
    return list(found), tuple(found.values())

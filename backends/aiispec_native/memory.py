"""Lays a circuit out in one array, for the time loop and the kernels to work on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec_native.blocks import Block
from aiispec_native.circuit import Circuit
from aiispec_native.dynamics import SPIKE, V
from aiispec_native.elimination import Indices, elimination_order
from aiispec_native.integrators import DT
from aiispec_native.programs import CONDUCTANCE, DRIVE, JUMP, Program, program_of
from aiispec_native.tables import TABLE, tabulated
from aiispec_native.terms import Term, evaluate

# A term in one copy of a block.
Tap = tuple[Block, int, Term]


class Wiring(NamedTuple):
    """The slots that the time loop works on.

    `links` is where the conductances between nodes start, and `stated_links` where a copy is kept,
    since a step overwrites those of loops. The next three have rows of a slot to change and a slot
    to read: `gathers` copy to point processes, `jumps` add their events to voltages, and
    `currents` add what they pass. Stimuli add to `inputs`. A set one of `spikes` stops the loop.
    """

    nodes: int
    links: int
    stated_links: int
    gathers: Indices
    jumps: Indices
    currents: Indices
    inputs: Indices
    spikes: Indices
    recorded: Indices


class Memory:
    """`values` begins with the circuit's state. `rows` has the first slot of a block's rows."""

    def __init__(
        self, circuit: Circuit, state: Floats, dt: float, inputs: Sequence[int], taps: Sequence[Tap]
    ) -> None:
        self._circuit, self._size = circuit, circuit.size
        self._copies: dict[str, list[tuple[Ints, Ints]]] = {"gathers": [], "jumps": [], "adds": []}
        self.programs: dict[Block, Program] = {}
        self.rows: dict[Block, dict[Term, int]] = {}
        self._tables: dict[Block, Floats | None] = {}
        for block in circuit.blocks:
            terms = (term for b, _, term in taps if b is block and term not in block.slots)
            looked_up, self._tables[block] = tabulated(block, dt)
            program = program_of(
                block.dynamics, block.point, tuple(dict.fromkeys(terms)), looked_up
            )
            self.programs[block], self.rows[block] = program, self._place(block, program)
        conducts = circuit.edges[:, 0] != circuit.edges[:, 1]
        self.order, links = elimination_order(circuit.slot[circuit.kept], circuit.edges[conducts])
        count = len(self.order.parents)
        first_link, first_copy = self._size, self._size + count * bool(len(self.order.hubs))
        self.values = np.zeros(first_copy + count)
        self.values[: circuit.size] = state
        for first in (first_link, first_copy):
            self.values[first:][:count] = np.bincount(links, circuit.conductances[conducts], count)
        for block, program in self.programs.items():
            computed = evaluate(program.computed, {DT: dt, **block.constants})
            for term, value in zip(program.computed, computed, strict=True):
                first = self.rows[block][term]
                self.values[first : first + block.count] = value
            if (table := self._tables[block]) is not None:
                self.values[self.rows[block][TABLE] :][: block.width] = table.ctypes.data
        gathers, jumps, currents = map(_table, self._copies.values())
        self.values[gathers[:, 0]] = self.values[gathers[:, 1]]
        senders = dict.fromkeys(route.sender for route in circuit.points.routes)
        spikes = [self.slot((*circuit.places[sender], SPIKE)) for sender in senders]
        lists = (np.array(s, dtype=np.uint32) for s in (inputs, spikes, [*map(self.slot, taps)]))
        self.wiring = Wiring(
            circuit.nodes, first_link, first_copy, gathers, jumps, currents, *lists
        )

    def slot(self, tap: Tap) -> int:
        block, copy, term = tap
        if term in block.slots:
            return int(block.slots[term][copy])
        return self.rows[block][self.programs[block].shown.get(term, term)] + copy

    def layout(self) -> tuple[object, ...]:
        """Equal for memories that differ only in their values, and so can share a batch."""
        arrays = (np.asarray(part).tobytes() for part in (*self.wiring, *self.order))
        blocks = ((program, block.count) for block, program in self.programs.items())
        return (len(self.values), *arrays, *blocks)

    def _place(self, block: Block, program: Program) -> dict[Term, int]:
        nodes, voltages = self._circuit.nodes, block.slots[V]
        rows = {x: int(block.slots[x][0]) for x in block.dynamics.initial}
        if not block.point:
            first = int(voltages[0])
            rows |= {V: first, CONDUCTANCE: first + nodes, DRIVE: first + 2 * nodes}
        for term in program.rows:
            if term not in rows:
                rows[term], self._size = self._size, self._size + block.width
        if block.point:
            read = {x: at for x, at in block.slots.items() if x not in block.dynamics.initial}
            added = {CONDUCTANCE: voltages + nodes, DRIVE: voltages + 2 * nodes}
            added |= {own: block.slots[total] for total, own in program.feeds.items()}
            self._copies["gathers"] += [pair[::-1] for pair in _pairs(read, rows)]
            self._copies["jumps"] += _pairs({JUMP: voltages}, rows)
            self._copies["adds"] += _pairs(added, rows)
        return rows


def _pairs(others: Mapping[Term, Ints], rows: Mapping[Term, int]) -> list[tuple[Ints, Ints]]:
    """For each variable that a block has a row for: the slots of others, and those of its row."""
    return [(at, rows[x] + np.arange(len(at))) for x, at in others.items() if x in rows]


def _table(pairs: Sequence[tuple[Ints, Ints]]) -> Indices:
    parts = [np.column_stack(pair) for pair in pairs]
    return np.vstack(parts).astype(np.uint32) if parts else np.zeros((0, 2), dtype=np.uint32)

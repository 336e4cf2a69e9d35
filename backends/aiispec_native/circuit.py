"""A network as the solver holds it: nodes, the conductances between them, and blocks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cache
from typing import Self

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.backend.trials import temperatures
from aiispec.errors import Problem, UnsupportedError
from aiispec.model.mechanism import Mechanism, ProcessInput
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_native.blocks import Block, Patch, patches
from aiispec_native.dynamics import (
    AREA,
    CAPACITANCE,
    CELSIUS,
    DIAMETER,
    E_LEAK,
    LEAK,
    SOURCE,
    V,
    membrane,
)
from aiispec_native.mesh import Mesh
from aiispec_native.points import Point, Points
from aiispec_native.terms import Term


class Circuit:
    """Its state is an array of `size` slots, of which the first `nodes` are voltages.

    `slot` has that of each node of the mesh, or -1. `edges` has a pair of slots for each of
    `conductances`: first those along the cells, and then the network's junctions. Voltages can
    be read at the `watched` sites, or everywhere if that is None.
    """

    def __init__(
        self,
        network: Network,
        electrodes: Sequence[Site] = (),
        watched: Iterable[Site] | None = (),
        inputs: Sequence[ProcessInput] = (),
    ) -> None:
        _refuse_opaque([*network.mechanisms, *(given.process.mechanism for given in inputs)])
        self.network = network
        self.mesh = mesh = Mesh(network, electrodes)
        self.points = Points(mesh, inputs)
        celsius = temperatures(network)
        self._celsius = np.array([celsius[member.cell] for member in network.members])
        joined = [mesh.contact(site) for j in network.junctions for site in (j.first, j.second)]
        used = [*joined, *map(mesh.contact, electrodes)]
        used += [node for point in self.points for node in (point.node, point.source)]
        if watched is None:
            used += range(len(mesh.area))
        else:
            used += [node for site in watched for node in mesh.between(site)[:2]]
        self.kept, parents, resistances = mesh.without_idle_ends(used)
        self.slot = np.full(len(mesh.area), -1)
        self.blocks: list[Block] = []
        self.size = 0
        self._add_membranes()
        # Each node also has a conductance and a driving current, in the order of the voltages.
        self.nodes, self.size = self.size, 3 * self.size
        for block in self.blocks:
            self._give_slots(block)
        self._firsts = np.array([block.slots[V][0] for block in self.blocks])
        self.places: dict[Point, tuple[Block, int]] = {}
        for points in self.points.alike():
            self._add_points(points)
        along = np.column_stack([self.kept, parents])[parents >= 0]
        edges = self.slot[np.vstack([along, np.array(joined, dtype=np.intp).reshape(-1, 2)])]
        self.edges: Ints = edges
        junctions = [junction.conductance for junction in network.junctions]
        self.conductances = np.concatenate([1 / resistances[parents >= 0], junctions])

    def membrane_at(self, node: int) -> tuple[Block, int]:
        """The block of a node of the mesh, and its place in it."""
        k = int(np.searchsorted(self._firsts, self.slot[node], side="right")) - 1
        return self.blocks[k], int(self.slot[node] - self._firsts[k])

    def started(self, voltages: Sequence[float], held: Iterable[tuple[int, float]]) -> Floats:
        """The state with a voltage for each member and for some slots, and all else initial."""
        state = np.zeros(self.size)
        state[self.slot[self.kept]] = np.asarray(voltages)[self.mesh.member[self.kept]]
        for slot, voltage in held:
            state[slot] = voltage
        for block in self.blocks:
            block.assign(state, block.dynamics.initial)
        return state

    def without_inputs(self) -> Self:
        """The same circuit, with the same slots, in which the inputs do nothing."""
        bare = copy(self)
        bare.points, bare.blocks = copy(self.points), [b for b in self.blocks if not b.input]
        bare.points.inputs = []
        return bare

    def _add_membranes(self) -> None:
        """A block for each set of mechanisms, and one for the nodes that have none."""
        mesh, network = self.mesh, self.network
        processes = dict.fromkeys(m.equations for p in self.points for m in p.mechanisms)
        shared = tuple(sorted({ion for e in processes if e for ion in e.ions}))
        patches_of = cache(lambda cell, cable: list(patches(cell, cable, shared)))
        found: dict[object, list[tuple[int, Patch]]] = defaultdict(list)
        for member, cable, offset in zip(network.members, mesh.cables, mesh.offsets, strict=False):
            for patch in patches_of(member.cell, cable):
                found[patch.mechanisms, patch.fixed].append((offset, patch))
        for placed in found.values():
            nodes = np.concatenate([offset + patch.nodes for offset, patch in placed])
            parts = [patch for _, patch in placed]
            constants, mechanisms = parts[0].constants, parts[0].mechanisms
            if len(parts) > 1:
                constants = {
                    x: np.concatenate([np.full(len(p.nodes), p.constants[x]) for p in parts])
                    for x in constants
                }
            self._add_nodes(Block(parts[0].dynamics, len(nodes), constants, mechanisms), nodes)
        if len(bare := self.kept[self.slot[self.kept] < 0]):
            self._add_nodes(Block(membrane((), ()), len(bare), {}), bare)

    def _add_nodes(self, block: Block, nodes: Ints) -> None:
        mesh = self.mesh
        block.constants |= self._surroundings(nodes, nodes)
        block.constants |= {LEAK: mesh.leak[nodes], E_LEAK: mesh.e_leak[nodes]}
        self.slot[nodes] = block.slots[V] = self._row(block)
        self.blocks.append(block)

    def _add_points(self, points: list[Point]) -> None:
        first = points[0]
        nodes, compartments, sources = np.array(
            [(p.node, p.compartment, p.source) for p in points]
        ).T
        constants = {x: np.hstack([p.constants[x] for p in points]) for x in first.constants}
        constants |= self._surroundings(nodes, compartments)
        block = Block(first.dynamics, len(points), constants, first.mechanisms, True, first.input)
        block.slots = {V: self.slot[nodes], SOURCE: self.slot[sources]}
        for x in block.dynamics.ions.values():
            around = map(self.membrane_at, compartments)
            block.slots[x] = np.array([other.slots[x][k] for other, k in around])
        self._give_slots(block)
        self.blocks.append(block)
        self.places |= {point: (block, k) for k, point in enumerate(points)}

    def _surroundings(self, nodes: Ints, compartments: Ints) -> dict[Term, Floats]:
        mesh = self.mesh
        return {
            AREA: mesh.area[compartments],
            DIAMETER: mesh.diameter[compartments],
            CAPACITANCE: mesh.capacitance[nodes],
            CELSIUS: self._celsius[mesh.member[nodes]],
        }

    def _give_slots(self, block: Block) -> None:
        block.slots |= {x: self._row(block) for x in block.dynamics.initial}

    def _row(self, block: Block) -> Ints:
        first, self.size = self.size, self.size + block.width
        return np.arange(first, first + block.count)


def _named(mechanism: Mechanism) -> str:
    return f"{mechanism.name} ({mechanism.why_opaque})" if mechanism.why_opaque else mechanism.name


def _refuse_opaque(mechanisms: Sequence[Mechanism]) -> None:
    if names := list(dict.fromkeys(_named(m) for m in mechanisms if m.equations is None)):
        cause = f"the native back end needs equations, and has none for {', '.join(names)}"
        remedy = "Use --backend neuron, or write such a channel under channels in the study."
        raise UnsupportedError(Problem(cause, None, remedy))

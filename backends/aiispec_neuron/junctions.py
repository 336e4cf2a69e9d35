"""Gap junctions from NEURON's built-in mechanisms.

Each end is a point conductance that reverses at the other end's voltage. That is one step old
while the end's own voltage is new, which acts as a false capacitance of g·dt. A second, negative
conductance that reverses at the end's own old voltage cancels it: the sum is g·(V_other − V_own)
of one instant, so what leaves one cell enters the other. These balances double the cost of the
junctions, so a large network has them only where they matter.

The conductances are `ExpSyn`s that never decay. An `SEClamp` gives the same digits, but as an
electrode it costs several times as much once a network has outgrown the processor's cache.

Such an exchange is explicit, and good while one step's current changes the voltage across the
junction by a small share of itself. That share, the load, is measured in NEURON. Where it is too
large the step is divided, or the junction joins NEURON's matrix as a `LinearMechanism`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.model.network import Network
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.simulator import (
    Variables,
    begin_trial,
    conductance,
    context,
    hoc,
    kept_at_initialisation,
    summed,
    vector,
)
from aiispec_neuron.stimuli import Stimuli

MAX_LOAD = 0.5  # the exchange is stable up to 1 at least
# The false capacitance is left if it is below this share of every cell's own, and no load is large.
NEGLIGIBLE_CAPACITANCE, NEGLIGIBLE_LOAD = 3e-3, 0.05
FEW_JUNCTIONS = 50  # up to here the balances cost too little to do without
SUBSTEPS = (1, 2, 4)  # a `LinearMechanism` makes the whole run about ten times slower


def bare_sections(network: Network, members: Iterable[int]) -> dict[int, dict[int, Any]]:
    """For each of these members, the sections that will carry its junctions, by their index.

    The exchange looks up every end's node at each step. Made before all others and in the order
    of that search, they lie close together in memory, which a large network gains from.
    """
    made: dict[int, dict[int, Any]] = {member: {} for member in members}
    for junction in network.junctions:
        for end in (junction.second, junction.first):
            if end.cell in made and end.section not in made[end.cell]:
                made[end.cell][end.section] = hoc().Section()
    return made


def join(circuit: Circuit, which: Iterable[int], first_id: int = 0) -> None:
    """Make this rank's ends of some junctions, and start the exchange of voltages."""
    junctions = circuit.layout.network.junctions
    ends = [
        end for k in which for end in (2 * k, 2 * k + 1) if circuit.holds(circuit.end_node(end))
    ]
    segments = [circuit.segment(circuit.end_node(end)) for end in ends]
    # Made in one go, they lie close together in memory, which makes the exchange faster.
    points = [conductance(segment, 0.0) for segment in segments]
    for end, segment, made in zip(ends, segments, points, strict=True):
        made.g = junctions[end // 2].conductance
        circuit.ends[end], circuit.sources[end] = made, first_id + end
        context().source_var(segment._ref_v, first_id + end, sec=segment.sec)
        context().target_var(made, made._ref_e, first_id + (end ^ 1))
    if junctions:
        _start_exchange(circuit)


def _balances(circuit: Circuit) -> dict[int, Any]:
    """They are made on first use, and are switched off between runs."""
    if circuit.balances is None:
        circuit.balances = {}
        for end, first in circuit.ends.items():
            made = circuit.balances[end] = conductance(first.get_segment(), 0.0)
            context().target_var(made, made._ref_e, circuit.sources[end])
        _start_exchange(circuit)
    return circuit.balances


def _start_exchange(circuit: Circuit) -> None:
    context().setup_transfer()
    circuit.keepers = kept_at_initialisation([made._ref_g for made in circuit.exchanging])


class Commands:
    """The reversals of all ends, on all ranks, as one array. A step leaves the peers' voltages."""

    def __init__(self, circuit: Circuit) -> None:
        self._count = 2 * len(circuit.layout.network.junctions)
        self._local = np.array(list(circuit.ends), dtype=int)
        self._variables = Variables([made._ref_e for made in circuit.ends.values()])

    def read(self) -> Floats:
        values = np.zeros(self._count)
        values[self._local] = self._variables.read()
        return summed(values)

    def write(self, values: Floats) -> None:
        self._variables.write(values[self._local])


def _loads(circuit: Circuit, dt: float) -> Floats:
    """For each junction, how far one step moves its two ends with 1 mV across every junction.

    The largest bounds the gain of the exchange from step to step (Gershgorin's theorem).
    """
    if dt not in circuit.loads:
        commands = Commands(circuit)
        reached = []
        for drive in (0.0, 1.0):
            begin_trial(0, dt)
            commands.write(np.full(2 * len(circuit.layout.network.junctions), drive))
            with circuit.unconnected():
                hoc().fadvance()
            reached.append(commands.read())
        moved = np.abs(reached[1] - reached[0]).reshape(-1, 2)[:, ::-1]
        # An end that moves loses some of its drive, which the explicit exchange would not.
        cells, most = _cells(circuit), np.zeros(len(circuit.owners))
        np.maximum.at(most, cells, moved)
        circuit.loads[dt] = (moved / np.maximum(1 - most[cells], 1e-9)).sum(axis=1)
    return circuit.loads[dt]


def _cells(circuit: Circuit) -> Ints:
    """A row for each junction, with the two members that it joins."""
    return np.array([(j.first.cell, j.second.cell) for j in circuit.layout.network.junctions])


def _lag_matters(circuit: Circuit, dt: float) -> bool:
    network = circuit.layout.network
    if len(network.junctions) <= FEW_JUNCTIONS:
        return True
    of_type = {cell: cell.capacitances.sum() for cell in network.cell_types}
    own = np.array([of_type[member.cell] for member in network.members])
    each = np.repeat([junction.conductance * dt for junction in network.junctions], 2)
    false = np.bincount(_cells(circuit).ravel(), each, len(own))
    load = _loads(circuit, dt).max()
    return bool((false > NEGLIGIBLE_CAPACITANCE * own).any() or load > NEGLIGIBLE_LOAD)


@dataclass(frozen=True)
class Stepping:
    """Into how many `parts` a step is divided, and how the junctions are then solved."""

    parts: int = 1
    balanced: bool = False
    implicit: tuple[int, ...] = ()


def choose_stepping(circuit: Circuit, stimuli: Stimuli, dt: float) -> Stepping:
    """The cheapest way that is accurate. This takes trial steps, and so changes the voltages."""
    if not circuit.layout.network.junctions:
        return Stepping()
    with stimuli.unclamped():  # the loads serve later runs too
        for parts in SUBSTEPS:
            if _loads(circuit, dt / parts).max() <= MAX_LOAD:
                return Stepping(parts, _lag_matters(circuit, dt / parts))
    return Stepping(1, True, tuple(np.flatnonzero(~(_loads(circuit, dt) <= MAX_LOAD)).tolist()))


@contextmanager
def stepped(circuit: Circuit, stepping: Stepping) -> Iterator[None]:
    """Within the block, the junctions are solved this way. No implicit one may span two ranks."""
    implicit = {k for k in stepping.implicit if 2 * k in circuit.ends}
    changes = [(circuit.ends[2 * k + side], 0.0) for k in implicit for side in (0, 1)]
    if stepping.balanced:
        balances = _balances(circuit).items()
        changes += [(made, -circuit.ends[e].g) for e, made in balances if e // 2 not in implicit]
    before = [(made, made.g) for made, _ in changes]
    mechanisms = [_linear_mechanism(circuit, k) for k in sorted(implicit)]
    try:
        for made, value in changes:
            made.g = value
        yield
    finally:
        for made, value in before:
            made.g = value
        if mechanisms:
            mechanisms.clear()
            hoc().CVode().use_mxb(0)


def _linear_mechanism(circuit: Circuit, k: int) -> tuple[Any, ...]:
    """The mechanism of one junction, and the arguments that must outlive it."""
    h, junction = hoc(), circuit.layout.network.junctions[k]
    segments = [circuit.segment(junction.first), circuit.segment(junction.second)]
    conductances, sections = h.Matrix(2, 2, 2), h.SectionList()
    for i, segment in enumerate(segments):
        # A compartment's equation is in mA/cm², and that of a section's end in nA.
        area = _node_area(segment)
        density = junction.conductance * (100 / area if area else 1)
        conductances.setval(i, i, density)
        conductances.setval(i, 1 - i, -density)
        sections.append(sec=segment.sec)
    places = vector(np.array([segment.x for segment in segments]))
    arguments = (h.Matrix(2, 2, 2), conductances, h.Vector(2), h.Vector(2), sections, places)
    return (*arguments, h.LinearMechanism(*arguments))


def _node_area(segment: Any) -> float:
    """The start of a section is the node of its parent to which it is joined."""
    while segment.x == 0 and segment.sec.parentseg() is not None:
        segment = segment.sec.parentseg()
    return segment.area() if 0 < segment.x < 1 else 0.0

"""A circuit with its electrodes and synapses attached, and the state that they hold it in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from aiispec.arrays import Floats, Ints
from aiispec.errors import MeasureError, RunError, UnsupportedError
from aiispec.model.stimulus import CurrentClamp, Stimulus, SynapticInput, VoltageClamp
from aiispec_exact.circuit import Circuit, factorise, laplacian
from aiispec_exact.synapses import Graded, resting_conductance


@dataclass(frozen=True, eq=False)
class State:
    """The voltage of each node, and the conductance of each synapse."""

    voltages: Floats
    conductances: Floats


@dataclass(frozen=True, eq=False)
class DrivenCircuit:
    """Every voltage clamp holds one node: the site's own, or a new one behind its resistance.

    `nodes` has the node that each stimulus acts on. Synapses are numbered with the stimuli's
    first, and the network's graded ones after them.
    """

    circuit: Circuit
    stimuli: tuple[Stimulus, ...]
    nodes: Ints
    coupling: sparse.csc_array
    graded: Graded

    @classmethod
    def of(cls, circuit: Circuit, stimuli: Sequence[Stimulus]) -> Self:
        sites = circuit.at(stimulus.at for stimulus in stimuli)
        resistances = np.array(
            [s.series_resistance if isinstance(s, VoltageClamp) else 0.0 for s in stimuli]
        )
        behind = np.flatnonzero(resistances > 0)
        nodes, coupling = sites.copy(), circuit.coupling
        if len(behind):
            size = circuit.size + len(behind)
            nodes[behind] = np.arange(circuit.size, size)
            coupling = coupling.copy()
            coupling.resize((size, size))
            coupling += laplacian(sites[behind], nodes[behind], 1 / resistances[behind], size)
        driven = cls(circuit, tuple(stimuli), nodes, coupling, Graded.of(circuit))
        if len(set(driven.held)) < len(driven.held):
            raise UnsupportedError(
                "two perfect voltage clamps hold one place; give one a series resistance"
            )
        return driven

    def indices(self, kind: type) -> list[int]:
        """Which of the stimuli are of one kind."""
        return [i for i, stimulus in enumerate(self.stimuli) if isinstance(stimulus, kind)]

    def padded(self, of_cells: Floats) -> Floats:
        """Values for the cells' nodes, with zero for the electrodes'."""
        return np.pad(of_cells, (0, self.size - self.circuit.size))

    @property
    def size(self) -> int:
        return self.coupling.shape[0]

    @cached_property
    def held(self) -> Ints:
        return self.nodes[self.indices(VoltageClamp)]

    @cached_property
    def free(self) -> Ints:
        return np.delete(np.arange(self.size), self.held)

    @cached_property
    def free_coupling(self) -> sparse.csc_array:
        return self.coupling[self.free][:, self.free] if len(self.held) else self.coupling

    @cached_property
    def events(self) -> list[SynapticInput]:
        return [stimulus for stimulus in self.stimuli if isinstance(stimulus, SynapticInput)]

    @cached_property
    def synapse_nodes(self) -> Ints:
        return np.concatenate((self.nodes[self.indices(SynapticInput)], self.graded.targets))

    @cached_property
    def reversals(self) -> Floats:
        return np.concatenate(([e.synapse.reversal for e in self.events], self.graded.reversal))

    def to_ground(self, conductances: Floats) -> Floats:
        """The leak and synaptic conductance of each node."""
        synaptic = np.bincount(self.synapse_nodes, conductances, self.size)
        return self.padded(self.circuit.leaks) + synaptic

    def net_currents(self, state: State) -> Floats:
        """The current into each node, with commands at their initial values."""
        circuit, voltages = self.circuit, state.voltages
        leak = circuit.leaks * (circuit.e_leak - voltages[: circuit.size])
        driving = self.reversals - voltages[self.synapse_nodes]
        # The rows of the coupling sum to zero, so a uniform voltage gives exactly no current.
        currents = self.padded(leak) - self.coupling @ (voltages - voltages[0])
        np.add.at(currents, self.synapse_nodes, state.conductances * driving)
        np.add.at(currents, self.nodes[self.indices(CurrentClamp)], self._initial(CurrentClamp))
        return currents

    def _initial(self, kind: type[CurrentClamp] | type[VoltageClamp]) -> list[float]:
        return [s.command.initial for s in self.stimuli if isinstance(s, kind)]

    def start(self, of_nodes: Floats) -> State:
        """The state with these voltages in the cells, and synapses settled at them."""
        voltages = self.padded(of_nodes)
        voltages[self.held] = self._initial(VoltageClamp)
        resting = [resting_conductance(event.synapse) for event in self.events]
        graded = self.graded.settled(voltages[self.graded.sources, None])[:, 0]
        return State(voltages, np.concatenate((resting, graded)))

    def steady_state(self) -> State:
        """Graded synapses make this nonlinear: they relax from their values at `e_leak`."""
        state, damping, last = self.start(self.circuit.e_leak), 1.0, np.inf
        for _ in range(1000):
            state = self._balanced(state)
            change = self.start(state.voltages[: self.circuit.size]).conductances
            change -= state.conductances
            size = np.abs(change).max(initial=0.0)
            if size <= 1e-10 * self.graded.conductance.max(initial=0.0):
                return state
            damping, last = max(damping / 2, 0.02) if size > 0.9 * last else damping, size
            state = State(state.voltages, state.conductances + damping * change)
        raise RunError("the graded synapses settle in no steady state; state an initial voltage")

    def ungrounded(self, to_ground: Floats) -> Ints:
        """One node of each group of cells that has no clamp and none of this admittance."""
        circuit = self.circuit
        grounded = to_ground[: circuit.size] > 0
        if grounded.all():
            return np.zeros(0, dtype=np.intp)
        grounded[circuit.at(self.stimuli[i].at for i in self.indices(VoltageClamp))] = True
        _, firsts = np.unique(circuit.islands, return_index=True)
        return firsts[np.bincount(circuit.islands, grounded) == 0]

    def require_voltages(self, to_ground: Floats) -> None:
        """Refuse a cell whose voltage nothing determines."""
        for node in self.ungrounded(to_ground + self.padded(self.circuit.capacitances)):
            raise UnsupportedError(
                f"{self.circuit.owner(node)} has neither capacitance nor leak, so it has no voltage"
            )

    def _balanced(self, state: State) -> State:
        """The voltages at which these conductances pass no net current into any free node."""
        currents, to_ground = self.net_currents(state), self.to_ground(state.conductances)
        voltages = state.voltages.copy()
        if not currents[self.free].any():
            return state
        for node in self.ungrounded(to_ground):
            island = np.flatnonzero(self.circuit.islands == self.circuit.islands[node])
            if abs(currents[island].sum()) > 1e-9 * np.abs(currents[island]).sum():
                raise MeasureError(
                    f"{self.circuit.owner(node)} has no leak, so a holding current gives it no"
                    " steady state"
                )
            to_ground[node] = 1.0  # passes no current, and fixes the level
        factors = factorise(self.free_coupling, to_ground[self.free])
        voltages[self.free] += factors.solve(currents[self.free])
        return State(voltages, state.conductances)

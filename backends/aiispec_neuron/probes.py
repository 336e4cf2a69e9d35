"""Turns what NEURON holds or records into the rows that the probes ask for."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.state_paths import receptor_paths, receptor_state
from aiispec.errors import InputError
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    Probe,
    StateProbe,
    SynapticInput,
    VoltageProbe,
)
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.nodes import edge
from aiispec_neuron.simulator import failing_alike, hoc, summed
from aiispec_neuron.states import state_reference
from aiispec_neuron.stimuli import Stimuli, in_steps

Row = Callable[[], Floats]


class Recorder:
    """Takes `samples` values of each probe, one every `stride` steps of `dt`.

    With one sample it records nothing, and reads the present values. `occupancies` has the
    states of each receptor synapse at the samples, by its index in the request.
    """

    def __init__(
        self,
        circuit: Circuit,
        stimuli: Stimuli,
        occupancies: Mapping[int, Floats],
        samples: int = 1,
        stride: int = 1,
        dt: float = 1.0,
    ) -> None:
        self._circuit, self._stimuli, self._occupancies = circuit, stimuli, occupancies
        self._samples, self._stride, self._dt = samples, stride, dt
        # A timed sample costs as much as several of those that are taken on every step.
        self._timed = stride > 4
        self._nodes: dict[Site, Row] = {}
        self._vectors: list[Any] = []
        self._rows: list[Row | None] = []

    def watch(self, probes: Sequence[Probe]) -> None:
        with failing_alike():
            self._rows = [self._row(probe) for probe in probes]

    def rows(self) -> Floats:
        """A row for each probe, from whichever rank holds it."""
        found = np.zeros((len(self._rows), self._samples))
        for i, row in enumerate(self._rows):
            if row is not None:
                found[i] = row()
        return summed(found)

    def release(self) -> None:
        self._rows.clear()
        self._nodes.clear()
        while self._vectors:
            self._vectors.pop().play_remove()

    def _row(self, probe: Probe) -> Row | None:
        if isinstance(probe, VoltageProbe):
            return self._voltage(probe.at) if self._circuit.holds(probe.at) else None
        if isinstance(probe, StateProbe):
            mechanisms = self._circuit.mechanisms
            if mechanisms and probe.path not in receptor_paths(probe, self._stimuli.requested):
                if not self._circuit.holds(probe.at):
                    return None
                reference = state_reference(self._circuit, mechanisms, probe)
                return self._variable(reference, probe.at.cell)
            index, state = receptor_state(probe, self._stimuli.requested)
            return (
                (lambda: self._occupancies[index][state]) if index in self._stimuli.made else None
            )
        index, stimulus = probe.stimulus, self._stimuli.requested[probe.stimulus]
        if isinstance(probe, ConductanceProbe) and not isinstance(stimulus, SynapticInput):
            raise InputError("only a synaptic input has a conductance to record")
        if index not in self._stimuli.made:
            return None
        if isinstance(stimulus, SynapticInput):
            opened = self._stimuli.conductances[index][:: self._stride][: self._samples]
            if isinstance(probe, ConductanceProbe):
                return lambda: opened
            voltage = self._voltage(stimulus.at)
            return lambda: opened * (voltage() - stimulus.synapse.reversal)
        if isinstance(stimulus, CurrentClamp):
            steps = np.arange(self._samples, dtype=np.float64) * self._stride
            return lambda: in_steps(stimulus.command, self._dt).at(steps)
        return self._variable(self._stimuli.made[index]._ref_i, stimulus.at.cell)

    def _voltage(self, site: Site) -> Row:
        layout = self._circuit.layout
        on = edge(layout.network, layout.site(site))
        for node in (on.near, on.far):
            if node not in self._nodes:
                self._nodes[node] = self._variable(self._circuit.segment(node)._ref_v, node.cell)
        near, far = self._nodes[on.near], self._nodes[on.far]
        return (lambda: near() + on.share * (far() - near())) if on.share else near

    def _variable(self, reference: Any, member: int) -> Row:
        """The samples of one of NEURON's variables in a member."""
        if self._samples == 1:
            return lambda: np.array([reference[0]])
        recorded = hoc().Vector()
        self._vectors.append(recorded)
        section = self._circuit.cells[member][0]
        if self._timed:
            recorded.record(reference, self._stride * self._dt, sec=section)
            return lambda: recorded.as_numpy()[: self._samples]
        recorded.buffer_size(self._samples * self._stride + 2)
        recorded.record(reference, sec=section)
        return lambda: recorded.as_numpy()[:: self._stride][: self._samples]

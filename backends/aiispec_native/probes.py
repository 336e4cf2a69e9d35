"""What must be recorded for each probe, and how its row is made of that."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.backend.state_paths import (
    ion_paths,
    mechanism_paths,
    mechanism_state,
    receptor_paths,
    receptor_state,
)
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
from aiispec_native.blocks import insertions_in
from aiispec_native.circuit import Circuit
from aiispec_native.dynamics import V
from aiispec_native.memory import Tap
from aiispec_native.stimuli import Source, in_steps

# A probe's row, from the samples of the taps and the numbers of the steps that they follow.
Row = Callable[[Floats, Ints], Floats]


class Recorder:
    def __init__(
        self, circuit: Circuit, sources: Sequence[Source], probes: Sequence[Probe]
    ) -> None:
        self._circuit, self._sources = circuit, sources
        self.taps: dict[Tap, int] = {}
        self._rows = [self._row(probe) for probe in probes]

    def rows(self, samples: Floats, stride: int) -> Floats:
        steps = np.arange(0, samples.shape[1] * stride, stride)
        found = np.empty((len(self._rows), len(steps)))
        for k, row in enumerate(self._rows):
            found[k] = row(samples, steps)
        return found

    def _row(self, probe: Probe) -> Row:
        if isinstance(probe, VoltageProbe):
            first, second, share = self._circuit.mesh.between(probe.at)
            near, far = self._voltage(first), self._voltage(second)
            if not share:
                return lambda samples, _: samples[near]
            return lambda samples, _: samples[near] + share * (samples[far] - samples[near])
        if isinstance(probe, StateProbe):
            return self._state(probe)
        source = self._sources[probe.stimulus]
        stimulus = source.stimulus
        if isinstance(probe, ConductanceProbe):
            if not isinstance(stimulus, SynapticInput):
                raise InputError("only a synaptic input has a conductance to record")
            return lambda _, steps: np.asarray(source.passing(steps)[0])
        if isinstance(stimulus, CurrentClamp):
            return lambda _, steps: in_steps(stimulus.command, source.dt).at(
                steps.astype(np.float64)
            )
        voltage = self._voltage(self._circuit.mesh.contact(stimulus.at))

        def current(samples: Floats, steps: Ints) -> Floats:
            conductance, drive = source.passing(steps)
            inward = drive - conductance * samples[voltage]
            return -inward if isinstance(stimulus, SynapticInput) else inward

        return current

    def _voltage(self, node: int) -> int:
        return self._tapped((*self._circuit.membrane_at(node), V))

    def _tapped(self, tap: Tap) -> int:
        return self.taps.setdefault(tap, len(self.taps))

    def _state(self, probe: StateProbe) -> Row:
        stimuli = [source.stimulus for source in self._sources]
        if self._circuit.network.mechanisms and probe.path not in receptor_paths(probe, stimuli):
            tap = self._tapped(mechanism_state(probe, self._variables(probe.at)))
            return lambda samples, _: samples[tap]
        index, state = receptor_state(probe, stimuli)
        occupancies = self._sources[index].occupancies
        assert occupancies is not None
        return lambda _, steps: occupancies[state, steps]

    def _variables(self, site: Site) -> Iterator[tuple[list[str], Tap]]:
        """The paths of each variable of a mechanism or an ion at a site."""
        circuit = self._circuit
        block, copy = circuit.membrane_at(circuit.mesh.compartment(site))
        for name, term in block.dynamics.ions.items():
            yield ion_paths(name), (block, copy, term)
        insertions = insertions_in(circuit.network.cell(site.cell), site.section)
        for insertion, names in zip(insertions, block.dynamics.names, strict=True):
            for name, term in names.items():
                paths = mechanism_paths(insertion.label, insertion.mechanism.name, name, False)
                yield paths, (block, copy, term)
        for point in circuit.points.at(site):
            if process := point.process:
                for name, term in point.dynamics.names[0].items():
                    paths = mechanism_paths(process.label, process.mechanism.name, name, True)
                    yield paths, (*circuit.places[point], term)

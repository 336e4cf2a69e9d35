"""What must be recorded for each probe, and how its row is made of that."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    Probe,
    StateProbe,
    SynapticInput,
    VoltageProbe,
)
from aiispec.model.synapse import ReceptorSynapse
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
        if receptors := [found for found in self._receptors(probe.at) if probe.path in found[0]]:
            if len(receptors) > 1:
                cause = f"several receptors at the probe's site have the state '{probe.path}'"
                remedy = "Name them differently, and write RECEPTOR/STATE."
                raise InputError(Problem(cause, None, remedy))
            return lambda _, steps: receptors[0][1][steps]
        variables = list(self._variables(probe.at))
        wanted = probe.path.replace("/", "_")
        taps = {tap for paths, tap in variables if wanted in (p.replace("/", "_") for p in paths)}
        if len(taps) > 1:
            cause = f"several mechanisms at the probe's site have the state '{probe.path}'"
            remedy = "Start the path with the id of the channel density."
            raise InputError(Problem(cause, None, remedy))
        if not taps:
            known = [paths[0] for paths, _ in (*variables, *self._receptors(probe.at))]
            holder = "mechanism" if self._circuit.network.mechanisms else "receptor"
            cause = f"no {holder} at the probe's site has the state '{probe.path}'"
            raise InputError(Problem(cause, None, suggest(probe.path, known)))
        index = self._tapped(taps.pop())
        return lambda samples, _: samples[index]

    def _receptors(self, site: Site) -> Iterator[tuple[list[str], Floats]]:
        """The paths of each state of a receptor at a site, and its occupancy on every step."""
        for source in self._sources:
            given = source.stimulus
            if not isinstance(given, SynapticInput) or given.at != site:
                continue
            if isinstance(given.synapse, ReceptorSynapse) and source.occupancies is not None:
                receptor = given.synapse.receptor
                for state, row in zip(receptor.states, source.occupancies, strict=True):
                    yield [state, f"{receptor.name}/{state}"], row

    def _variables(self, site: Site) -> Iterator[tuple[list[str], Tap]]:
        """The paths of each variable of a mechanism or an ion at a site."""
        circuit = self._circuit
        block, copy = circuit.membrane_at(circuit.mesh.compartment(site))
        for name, term in block.dynamics.ions.items():
            yield [name, *_CONCENTRATIONS.get(name, ())], (block, copy, term)
        insertions = insertions_in(circuit.network.cell(site.cell), site.section)
        for insertion, names in zip(insertions, block.dynamics.names, strict=True):
            for name, term in names.items():
                yield _paths(insertion.label, insertion.mechanism.name, name), (block, copy, term)
        points = [
            p for at, p in circuit.points.own if (at.cell, at.section) == (site.cell, site.section)
        ]
        links = zip(circuit.network.projections, circuit.points.routes, strict=True)
        points += [route.receiver for projection, route in links if projection.target == site]
        points += [point for given, point in circuit.points.inputs if given.at == site]
        for point in points:
            if process := point.process:
                for name, term in point.dynamics.names[0].items():
                    paths = [*_paths(process.label, process.mechanism.name, name), name]
                    yield paths, (*circuit.places[point], term)


_CONCENTRATIONS = {"cai": ("caConc",), "ca2i": ("caConc2",)}  # as NeuroML calls them


def _paths(label: str, mechanism: str, name: str) -> list[str]:
    return [f"{label}/{name}", f"{mechanism}/{name}", f"{label}/{mechanism}/{name}"]

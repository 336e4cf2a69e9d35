"""The operations of the back end, in the order in which they use NEURON."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.backend.audit import audit
from aiispec.backend.interface import Backend, Clock, Description, Simulation
from aiispec.backend.scripts import ScriptModel, ScriptReader
from aiispec.model.mechanism import Mechanism
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Probe, Stimulus, SynapticInput
from aiispec.model.synapse import ReceptorSynapse
from aiispec.model.waveform import Waveform
from aiispec_neuron import (
    events,
    impedance,
    importing,
    junctions,
    originals,
    receptors,
    small_signals,
)
from aiispec_neuron.cells import build_cells, set_membranes
from aiispec_neuron.circuit import Circuit, spread
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.layout import Layout, find_cuts
from aiispec_neuron.live_circuit import LIVE
from aiispec_neuron.mechanisms import BuiltMechanisms
from aiispec_neuron.printing import printing_as_warnings
from aiispec_neuron.probes import Recorder
from aiispec_neuron.simulator import context, failing_alike, use_fixed_step
from aiispec_neuron.states import Snapshot, keep_point_voltages
from aiispec_neuron.steady_active import STEPS, settle_active
from aiispec_neuron.steady_passive import settle_passive
from aiispec_neuron.stimuli import Stimuli

# The occupancies of each receptor synapse against time, by its index in the request.
Courses = Mapping[int, Callable[[Floats], Floats]]


class NeuronBackend(Backend, ScriptReader):
    """A back end that builds another way overrides `build` and `adapt`."""

    name: ClassVar[str] = "neuron"
    solver_code: ClassVar[str] = "neuron"
    first_order: ClassVar[bool] = True
    receptor_stepping: ClassVar[str] = "variable (CVODE)"
    _step: float | None = None

    def versions(self) -> dict[str, str]:
        return {"neuron": version("neuron")}

    def reading_faults(self, mechanisms: Collection[Mechanism]) -> dict[Mechanism, str]:
        return originals.differences(mechanisms)

    def read_script(
        self, path: Path, mod_files: Mapping[Path, Mechanism | None], template: str | None
    ) -> ScriptModel:
        return importing.read_script(path, mod_files, template)

    @printing_as_warnings()
    def describe(self, network: Network) -> Description:
        return self._circuit(network, audited=False).describe()

    @printing_as_warnings()
    def simulate(self, network: Network, request: Simulation) -> Floats:
        clock, times = request.clock, request.clock.times
        courses = _receptor_courses(request.stimuli, times[-1])
        stride = clock.stride
        step = clock.interval / stride
        with ExitStack() as run:
            steps = [step, *_settling_steps(network)]
            circuit, stimuli, graded = self._stimulated(run, network, request.stimuli, steps)
            stepping = junctions.choose_stepping(circuit, stimuli, step)
            stride *= stepping.parts
            self._step = dt = clock.interval / stride
            # The last sample is taken as the next step starts.
            count = (len(times) - 1) * stride + 1
            stimuli.conductances = _conductances(request.stimuli, courses, dt, count)
            if request.initial_voltages is None:
                _start_steady(run, circuit, stimuli, graded)
            else:
                circuit.set_voltages(request.initial_voltages)
                stimuli.impose()
                if circuit.mechanisms:
                    keep = keep_point_voltages(circuit, request.initial_voltages)
                    run.enter_context(circuit.starting_with(keep))
            run.enter_context(events.applied(circuit, request.process_inputs, times[-1]))
            states = {i: course(times) for i, course in courses.items()}
            recorder = Recorder(circuit, stimuli, states, len(times), stride, dt)
            run.callback(recorder.release)
            recorder.watch(request.probes)
            if len(times) > 1:
                use_fixed_step(dt)
                stimuli.play(dt, count)
                with junctions.stepped(circuit, stepping), graded.following():
                    circuit.integrate(count * dt)
            return recorder.rows()

    def step_taken(self, network: Network, request: Simulation) -> float | None:
        """Strong junctions shorten it."""
        return self._step

    @printing_as_warnings()
    def steady_state(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> Floats:
        courses = _receptor_courses(stimuli, 0.0)
        with ExitStack() as run:
            circuit, held, graded = self._stimulated(
                run, network, stimuli, _settling_steps(network)
            )
            held.conductances = _conductances(stimuli, courses, 1.0, 0)
            (settle_active if circuit.mechanisms else settle_passive)(circuit, held, graded)
            recorder = Recorder(circuit, held, {i: c(np.zeros(1)) for i, c in courses.items()})
            run.callback(recorder.release)
            recorder.watch(probes)
            return recorder.rows()[:, 0]

    @printing_as_warnings()
    def frequency_response(
        self, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
    ) -> Complexes:
        hertz = np.asarray(frequencies, dtype=float)
        if network.mechanisms:
            with ExitStack() as run:
                probing = [CurrentClamp(source, Waveform.constant(0.0))]
                stimulated = self._stimulated(run, network, probing, _settling_steps(network))
                return small_signals.frequency_response(*stimulated, targets, hertz)
        return impedance.frequency_response(self._circuit(network), source, targets, hertz)

    @printing_as_warnings()
    def receptor_response(
        self, receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
    ) -> Floats:
        times = clock.times
        return receptors.occupancies(receptor, agonist, times[-1], initial)(times)

    def build(self, layout: Layout, owners: tuple[int, ...]) -> Circuit:
        """Make the members that this rank owns, and their ends of the junctions."""
        members, rank = layout.network.members, int(context().id())
        local = [i for i, owner in enumerate(owners) if owner == rank]
        begun = junctions.bare_sections(layout.network, local)
        cells: dict[int, list[Any]] = {}
        for cell in dict.fromkeys(members[i].cell for i in local):
            copies = [i for i in local if members[i].cell is cell]
            cells.update(zip(copies, build_cells(cell, [begun[i] for i in copies]), strict=True))
        circuit = Circuit(layout, owners, cells)
        junctions.join(circuit, range(len(layout.network.junctions)))
        return circuit

    def adapt(self, circuit: Circuit, layout: Layout) -> bool:
        """Turn a circuit into another if only the membranes differ, and say whether they do."""
        old, new = circuit.layout, layout
        if circuit.mechanisms or new.model.mechanisms or _geometry(old) != _geometry(new):
            return False
        for member, sections in circuit.cells.items():
            set_membranes(sections, layout.network.cell(member))
        circuit.layout = layout
        circuit.loads.clear()
        return True

    def _circuit(
        self,
        network: Network,
        sites: Iterable[Site] = (),
        together: Sequence[tuple[int, int]] = (),
        audited: bool = True,
    ) -> Circuit:
        """The network with nodes at these sites, and with these pairs of members on one rank."""
        cuts = find_cuts(network, sites)
        circuit = LIVE.circuit if LIVE.builder is self else None
        if circuit and any(circuit.owners[a] != circuit.owners[b] for a, b in together):
            circuit = None
        if circuit and circuit.layout.model is network and circuit.layout.cuts == cuts:
            return circuit
        layout = Layout(network, cuts)
        if not (circuit and self.adapt(circuit, layout)):
            LIVE.clear()
            circuit = self.build(layout, spread(layout, together, int(context().nhost())))
            _insert_mechanisms(circuit)
            LIVE.circuit, LIVE.builder = circuit, self
        # The caller audits what `describe` returns, and cannot know of a later rebuilding.
        if audited:
            try:
                audit(network, circuit.describe(), self.name)
            except BaseException:
                LIVE.clear()
                raise
        return circuit

    def _stimulated(
        self, run: ExitStack, network: Network, requested: Sequence[Stimulus], steps: list[float]
    ) -> tuple[Circuit, Stimuli, GradedSynapses]:
        """The circuit with its stimuli and graded synapses, until the run is closed.

        No junction that joins NEURON's matrix at one of these time steps spans two ranks. The
        stimuli come before that trial, since NEURON sorts the whole network after any addition.
        """
        sites = [stimulus.at for stimulus in requested]
        circuit = self._circuit(network, sites)
        stimuli, graded = _attach(run, circuit, requested)
        if context().nhost() > 1:
            chosen = [junctions.choose_stepping(circuit, stimuli, dt) for dt in steps]
            if strong := [network.junctions[k] for each in chosen for k in each.implicit]:
                run.close()
                together = [(j.first.cell, j.second.cell) for j in strong]
                circuit = self._circuit(network, sites, together)
                stimuli, graded = _attach(run, circuit, requested)
        return circuit, stimuli, graded


def _settling_steps(network: Network) -> list[float]:
    """The longest step that the search for a steady state takes with junctions in place."""
    return [max(STEPS)] if network.mechanisms else []


def _insert_mechanisms(circuit: Circuit) -> None:
    if circuit.layout.model.mechanisms:
        try:
            with failing_alike():
                circuit.mechanisms = BuiltMechanisms(circuit.layout, circuit.cells)
                circuit.mechanisms.install()
        except BaseException:
            circuit.release()
            raise


def _start_steady(
    run: ExitStack, circuit: Circuit, stimuli: Stimuli, graded: GradedSynapses
) -> None:
    if circuit.mechanisms:
        settle_active(circuit, stimuli, graded)
        run.enter_context(circuit.starting_with(Snapshot(circuit, circuit.mechanisms).restore))
    else:
        settle_passive(circuit, stimuli, graded)


def _geometry(layout: Layout) -> tuple[object, ...]:
    shapes = [(member.cell.morphology, member.cell.divisions) for member in layout.model.members]
    return shapes, layout.cuts, layout.model.junctions, layout.model.connections


def _receptor_courses(stimuli: Sequence[Stimulus], duration: float) -> Courses:
    return {
        i: receptors.occupancies(
            s.synapse.receptor,
            receptors.released(s.synapse.transmitter, s.times, duration),
            duration,
        )
        for i, s in enumerate(stimuli)
        if isinstance(s, SynapticInput) and isinstance(s.synapse, ReceptorSynapse)
    }


def _conductances(
    requested: Sequence[Stimulus], courses: Courses, dt: float, count: int
) -> dict[int, Floats]:
    """Those of the synaptic inputs, at time zero and after each of `count` steps."""
    conductances = {}
    for i, stimulus in enumerate(requested):
        if isinstance(stimulus, SynapticInput):
            times, synapse = np.arange(count + 1, dtype=np.float64) * dt, stimulus.synapse
            if isinstance(synapse, ReceptorSynapse):
                each = synapse.receptor.state_conductances @ courses[i](times)
                conductances[i] = synapse.channels * each
            else:
                events = (synapse.conductance(times - time) for time in stimulus.times)
                conductances[i] = sum(events, np.zeros(len(times)))
    return conductances


def _attach(
    run: ExitStack, circuit: Circuit, requested: Sequence[Stimulus]
) -> tuple[Stimuli, GradedSynapses]:
    """Put the stimuli and the graded synapses on the circuit, until the run is closed."""
    stimuli = Stimuli(circuit, requested)
    run.callback(stimuli.release)
    graded = GradedSynapses(circuit)
    run.callback(graded.release)
    return stimuli, graded

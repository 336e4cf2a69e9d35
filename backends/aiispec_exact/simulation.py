"""Time responses and steady states, read out at probes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from aiispec import limits
from aiispec.arrays import Floats, Ints
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, Problem, UnsupportedError, suggest
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    CurrentProbe,
    Probe,
    StateProbe,
    SynapticInput,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.model.synapse import ReceptorSynapse
from aiispec.model.waveform import Waveform
from aiispec_exact.convolution import Lines
from aiispec_exact.driven import DrivenCircuit, State
from aiispec_exact.feedback import synaptic_currents
from aiispec_exact.reduction import Modes, System, reduce
from aiispec_exact.synapses import event_conductance, event_occupancies, steps_in_sample


@dataclass(frozen=True, eq=False)
class _Signals:
    """What probes read, with a column for each time.

    The rows are the probed nodes, the synapses, the synapses again, and the voltage clamps.
    """

    voltages: Floats
    synapse_voltages: Floats
    conductances: Floats
    clamp_currents: Floats
    commands: Floats


def steady_state(driven: DrivenCircuit, probes: Sequence[Probe]) -> Floats:
    state = driven.steady_state()
    commands = [0.0 if isinstance(s, SynapticInput) else s.command.initial for s in driven.stimuli]
    signals = _Signals(
        state.voltages[_probed(driven, probes), None],
        state.voltages[driven.synapse_nodes, None],
        state.conductances[:, None],
        -driven.net_currents(state)[driven.held, None],
        np.array(commands)[:, None],
    )
    return _read(driven, probes, signals, Clock(0.0, 1.0, 1.0))[:, 0]


def simulate(driven: DrivenCircuit, request: Simulation) -> Floats:
    clock, probed = request.clock, _probed(driven, request.probes)
    if request.initial_voltages is None:
        state = driven.steady_state()
    else:
        state = driven.start(
            np.repeat(request.initial_voltages, np.diff(driven.circuit.offsets)) * 1.0
        )
    synapses, samples = len(driven.synapse_nodes), len(clock.times) - 1
    stride = steps_in_sample([e.synapse for e in driven.events], clock) if synapses else 1
    step = clock.interval / stride
    limits.check("time_steps", samples * stride)

    # Inputs: synaptic currents, then commands. Outputs: voltages, then the clamps' currents.
    watched = np.concatenate((driven.synapse_nodes, driven.graded.sources, probed))
    system, waveforms = _system(driven, state, watched, request.initial_voltages is not None)
    modes = reduce(system, 0.5 / max(clock.duration, clock.interval), 2 / step)
    initial = np.concatenate((state.voltages[watched], -driven.net_currents(state)[driven.held]))
    commands = Lines.of(waveforms, clock.interval, samples)
    outputs = initial[:, None] + _response(modes, commands, slice(synapses, None))

    conductances = np.zeros((0, samples + 1))
    if synapses:
        fine = Clock(samples * clock.interval, step, step)
        currents, conductances = _synaptic(driven, state, modes, waveforms, initial, fine)
        outputs += _response(modes, Lines.through(currents, step), slice(synapses), stride)
        conductances = conductances[:, ::stride]

    clamps = driven.indices(VoltageClamp)
    charging = driven.padded(driven.circuit.capacitances)[driven.held, None]
    levels = np.zeros((len(driven.stimuli), samples + 1))
    for row, i in enumerate(clamps + driven.indices(CurrentClamp)):
        levels[i] = commands.values()[row] + waveforms[row].initial
    signals = _Signals(
        outputs[len(watched) - len(probed) : len(watched)],
        outputs[:synapses],
        conductances,
        outputs[len(watched) :] + charging * commands.slopes()[: len(clamps)],
        levels,
    )
    return _read(driven, request.probes, signals, clock)


def _probed(driven: DrivenCircuit, probes: Sequence[Probe]) -> Ints:
    return driven.circuit.at(probe.at for probe in probes if isinstance(probe, VoltageProbe))


def _picks(nodes: Ints, size: int) -> sparse.csc_array:
    """A column for each node, with a one in its row."""
    entries = (np.ones(len(nodes)), (nodes, np.arange(len(nodes))))
    return sparse.csc_array(entries, shape=(size, len(nodes)))


def _system(
    driven: DrivenCircuit, state: State, watched: Ints, unsettled: bool
) -> tuple[System, list[Waveform]]:
    """The equations of the change from `state` at the free nodes, and their commands."""
    to_ground = driven.to_ground(state.conductances)
    capacitances = driven.padded(driven.circuit.capacitances)
    driven.require_voltages(to_ground)
    held = _picks(driven.held, driven.size)
    drawn = driven.coupling @ held + held.multiply(to_ground[:, None])  # by 1 mV at a held node
    injected = _picks(driven.nodes[driven.indices(CurrentClamp)], driven.size)
    columns = [_picks(driven.synapse_nodes, driven.size), -drawn, injected]
    waveforms = [s.command for s in driven.stimuli if isinstance(s, VoltageClamp)]
    waveforms += [s.command for s in driven.stimuli if isinstance(s, CurrentClamp)]
    if unsettled:
        # The currents that do not balance at the start act as one more input, on from time zero.
        unbalanced = driven.net_currents(state)
        unbalanced[driven.held] = 0.0
        columns.append(sparse.csc_array(unbalanced[:, None]))
        waveforms.append(Waveform.steps(0.0, [(0.0, 1.0)]))
    inputs = sparse.hstack(columns, format="csr")
    outputs = sparse.hstack((_picks(watched, driven.size), drawn), format="csc").T

    direct = np.zeros((outputs.shape[0], inputs.shape[1]))
    synapses = len(driven.synapse_nodes)
    direct[: len(watched), synapses : synapses + len(driven.held)] = watched[:, None] == driven.held
    direct[len(watched) :] = -inputs[driven.held].toarray()
    if len(driven.held):
        inputs, outputs = inputs[driven.free], outputs[:, driven.free]
    # A command that never changes needs no modes.
    moving = np.array([1.0] * synapses + [np.ptp(w.values) > 0 for w in waveforms])
    inputs = inputs.multiply(moving).tocsc()
    free = driven.free
    system = System(
        capacitances[free], driven.free_coupling, to_ground[free], inputs, outputs, direct
    )
    return system, waveforms


def _response(modes: Modes, lines: Lines, inputs: slice, stride: int = 1) -> Floats:
    lagging = lines.response(modes.rates, modes.inputs[:, inputs], modes.outputs, stride)
    return lagging + modes.direct[:, inputs] @ lines.values()[:, ::stride]


def _synaptic(
    driven: DrivenCircuit,
    state: State,
    modes: Modes,
    waveforms: list[Waveform],
    initial: Floats,
    fine: Clock,
) -> tuple[Floats, Floats]:
    """The changes of synaptic current, and the conductances, at every step."""
    count, steps = len(driven.synapse_nodes), len(fine.times) - 1
    rows = slice(count + len(driven.graded.sources))
    local = Modes(modes.rates, modes.inputs, modes.outputs[rows], modes.direct[rows])
    commands = Lines.of(waveforms, fine.dt, steps)
    voltages = initial[rows, None] + _response(local, commands, slice(count, None))
    conductances = np.repeat(state.conductances[:, None], steps + 1, axis=1)
    for i, event in enumerate(driven.events):
        conductances[i, 1:] = event_conductance(event.synapse, event.times, fine)[1:]
    ports = Modes(modes.rates, modes.inputs[:, :count], local.outputs, local.direct[:, :count])
    currents = synaptic_currents(
        ports, fine.dt, voltages, driven.reversals, conductances, driven.graded
    )
    return currents, conductances


def _read(
    driven: DrivenCircuit, probes: Sequence[Probe], signals: _Signals, clock: Clock
) -> Floats:
    events, clamps = driven.indices(SynapticInput), driven.indices(VoltageClamp)
    voltages = iter(signals.voltages)
    rows = np.empty((len(probes), len(clock.times)))
    for row, probe in zip(rows, probes, strict=True):
        match probe:
            case VoltageProbe():
                row[:] = next(voltages)
            case StateProbe():
                row[:] = _occupancy(driven, probe, clock)
            case ConductanceProbe(stimulus) if stimulus in events:
                row[:] = signals.conductances[events.index(stimulus)]
            case CurrentProbe(stimulus) if stimulus in events:
                i = events.index(stimulus)
                row[:] = signals.conductances[i] * (
                    signals.synapse_voltages[i] - driven.reversals[i]
                )
            case CurrentProbe(stimulus) if stimulus in clamps:
                row[:] = signals.clamp_currents[clamps.index(stimulus)]
            case CurrentProbe(stimulus):
                row[:] = signals.commands[stimulus]
            case _:
                raise InputError("only a synaptic input has a conductance to record")
    return rows


def _occupancy(driven: DrivenCircuit, probe: StateProbe, clock: Clock) -> Floats:
    """The path is a state of a receptor at the site, with or without the receptor's name."""
    known: list[str] = []
    for event in driven.events:
        if event.at == probe.at and isinstance(event.synapse, ReceptorSynapse):
            receptor = event.synapse.receptor
            name = probe.path.removeprefix(receptor.name).lstrip("./")
            for state in {probe.path, name} & set(receptor.states):
                states = event_occupancies(event.synapse, event.times, clock)
                return states[receptor.states.index(state)]
            known += receptor.states
    place = driven.circuit.network.label(probe.at)
    cause = f"the exact back end has no state '{probe.path}' at {place}"
    raise UnsupportedError(Problem(cause, None, suggest(probe.path, known)))

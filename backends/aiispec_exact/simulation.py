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
from aiispec_exact.feedback import synaptic_currents
from aiispec_exact.reduction import Modes, System, reduce
from aiispec_exact.rig import Rig, State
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


def steady_state(rig: Rig, probes: Sequence[Probe]) -> Floats:
    state = rig.steady_state()
    commands = [0.0 if isinstance(s, SynapticInput) else s.command.initial for s in rig.stimuli]
    signals = _Signals(
        state.voltages[_probed(rig, probes), None],
        state.voltages[rig.synapse_nodes, None],
        state.conductances[:, None],
        -rig.net_currents(state)[rig.held, None],
        np.array(commands)[:, None],
    )
    return _read(rig, probes, signals, Clock(0.0, 1.0, 1.0))[:, 0]


def simulate(rig: Rig, request: Simulation) -> Floats:
    clock, probed = request.clock, _probed(rig, request.probes)
    if request.initial_voltages is None:
        state = rig.steady_state()
    else:
        state = rig.start(np.repeat(request.initial_voltages, np.diff(rig.circuit.offsets)) * 1.0)
    synapses, samples = len(rig.synapse_nodes), len(clock.times) - 1
    stride = steps_in_sample([e.synapse for e in rig.events], clock) if synapses else 1
    step = clock.interval / stride
    limits.check("time_steps", samples * stride)

    # Inputs: synaptic currents, then commands. Outputs: voltages, then the clamps' currents.
    watched = np.concatenate((rig.synapse_nodes, rig.graded.sources, probed))
    system, waveforms = _system(rig, state, watched, request.initial_voltages is not None)
    modes = reduce(system, 0.5 / max(clock.duration, clock.interval), 2 / step)
    initial = np.concatenate((state.voltages[watched], -rig.net_currents(state)[rig.held]))
    commands = Lines.of(waveforms, clock.interval, samples)
    outputs = initial[:, None] + _response(modes, commands, slice(synapses, None))

    conductances = np.zeros((0, samples + 1))
    if synapses:
        fine = Clock(samples * clock.interval, step, step)
        currents, conductances = _synaptic(rig, state, modes, waveforms, initial, fine)
        outputs += _response(modes, Lines.through(currents, step), slice(synapses), stride)
        conductances = conductances[:, ::stride]

    clamps = rig.indices(VoltageClamp)
    charging = rig.padded(rig.circuit.capacitances)[rig.held, None]
    levels = np.zeros((len(rig.stimuli), samples + 1))
    for row, i in enumerate(clamps + rig.indices(CurrentClamp)):
        levels[i] = commands.values()[row] + waveforms[row].initial
    signals = _Signals(
        outputs[len(watched) - len(probed) : len(watched)],
        outputs[:synapses],
        conductances,
        outputs[len(watched) :] + charging * commands.slopes()[: len(clamps)],
        levels,
    )
    return _read(rig, request.probes, signals, clock)


def _probed(rig: Rig, probes: Sequence[Probe]) -> Ints:
    return rig.circuit.at(probe.at for probe in probes if isinstance(probe, VoltageProbe))


def _picks(nodes: Ints, size: int) -> sparse.csc_array:
    """A column for each node, with a one in its row."""
    entries = (np.ones(len(nodes)), (nodes, np.arange(len(nodes))))
    return sparse.csc_array(entries, shape=(size, len(nodes)))


def _system(
    rig: Rig, state: State, watched: Ints, unsettled: bool
) -> tuple[System, list[Waveform]]:
    """The equations of the change from `state` at the free nodes, and their commands."""
    to_ground = rig.to_ground(state.conductances)
    capacitances = rig.padded(rig.circuit.capacitances)
    rig.require_voltages(to_ground)
    held = _picks(rig.held, rig.size)
    drawn = rig.coupling @ held + held.multiply(to_ground[:, None])  # by 1 mV at a held node
    injected = _picks(rig.nodes[rig.indices(CurrentClamp)], rig.size)
    columns = [_picks(rig.synapse_nodes, rig.size), -drawn, injected]
    waveforms = [s.command for s in rig.stimuli if isinstance(s, VoltageClamp)]
    waveforms += [s.command for s in rig.stimuli if isinstance(s, CurrentClamp)]
    if unsettled:
        # The currents that do not balance at the start act as one more input, on from time zero.
        unbalanced = rig.net_currents(state)
        unbalanced[rig.held] = 0.0
        columns.append(sparse.csc_array(unbalanced[:, None]))
        waveforms.append(Waveform.steps(0.0, [(0.0, 1.0)]))
    inputs = sparse.hstack(columns, format="csr")
    outputs = sparse.hstack((_picks(watched, rig.size), drawn), format="csc").T

    direct = np.zeros((outputs.shape[0], inputs.shape[1]))
    synapses = len(rig.synapse_nodes)
    direct[: len(watched), synapses : synapses + len(rig.held)] = watched[:, None] == rig.held
    direct[len(watched) :] = -inputs[rig.held].toarray()
    if len(rig.held):
        inputs, outputs = inputs[rig.free], outputs[:, rig.free]
    # A command that never changes needs no modes.
    moving = np.array([1.0] * synapses + [np.ptp(w.values) > 0 for w in waveforms])
    inputs = inputs.multiply(moving).tocsc()
    free = rig.free
    system = System(capacitances[free], rig.free_coupling, to_ground[free], inputs, outputs, direct)
    return system, waveforms


def _response(modes: Modes, lines: Lines, inputs: slice, stride: int = 1) -> Floats:
    lagging = lines.response(modes.rates, modes.inputs[:, inputs], modes.outputs, stride)
    return lagging + modes.direct[:, inputs] @ lines.values()[:, ::stride]


def _synaptic(
    rig: Rig, state: State, modes: Modes, waveforms: list[Waveform], initial: Floats, fine: Clock
) -> tuple[Floats, Floats]:
    """The changes of synaptic current, and the conductances, at every step."""
    count, steps = len(rig.synapse_nodes), len(fine.times) - 1
    rows = slice(count + len(rig.graded.sources))
    local = Modes(modes.rates, modes.inputs, modes.outputs[rows], modes.direct[rows])
    commands = Lines.of(waveforms, fine.dt, steps)
    voltages = initial[rows, None] + _response(local, commands, slice(count, None))
    conductances = np.repeat(state.conductances[:, None], steps + 1, axis=1)
    for i, event in enumerate(rig.events):
        conductances[i, 1:] = event_conductance(event.synapse, event.times, fine)[1:]
    ports = Modes(modes.rates, modes.inputs[:, :count], local.outputs, local.direct[:, :count])
    currents = synaptic_currents(ports, fine.dt, voltages, rig.reversals, conductances, rig.graded)
    return currents, conductances


def _read(rig: Rig, probes: Sequence[Probe], signals: _Signals, clock: Clock) -> Floats:
    events, clamps = rig.indices(SynapticInput), rig.indices(VoltageClamp)
    voltages = iter(signals.voltages)
    rows = np.empty((len(probes), len(clock.times)))
    for row, probe in zip(rows, probes, strict=True):
        match probe:
            case VoltageProbe():
                row[:] = next(voltages)
            case StateProbe():
                row[:] = _occupancy(rig, probe, clock)
            case ConductanceProbe(stimulus) if stimulus in events:
                row[:] = signals.conductances[events.index(stimulus)]
            case CurrentProbe(stimulus) if stimulus in events:
                i = events.index(stimulus)
                row[:] = signals.conductances[i] * (signals.synapse_voltages[i] - rig.reversals[i])
            case CurrentProbe(stimulus) if stimulus in clamps:
                row[:] = signals.clamp_currents[clamps.index(stimulus)]
            case CurrentProbe(stimulus):
                row[:] = signals.commands[stimulus]
            case _:
                raise InputError("only a synaptic input has a conductance to record")
    return rows


def _occupancy(rig: Rig, probe: StateProbe, clock: Clock) -> Floats:
    """The path is a state of a receptor at the site, with or without the receptor's name."""
    known: list[str] = []
    for event in rig.events:
        if event.at == probe.at and isinstance(event.synapse, ReceptorSynapse):
            receptor = event.synapse.receptor
            name = probe.path.removeprefix(receptor.name).lstrip("./")
            for state in {probe.path, name} & set(receptor.states):
                states = event_occupancies(event.synapse, event.times, clock)
                return states[receptor.states.index(state)]
            known += receptor.states
    place = rig.circuit.network.label(probe.at)
    cause = f"the exact back end has no state '{probe.path}' at {place}"
    raise UnsupportedError(Problem(cause, None, suggest(probe.path, known)))

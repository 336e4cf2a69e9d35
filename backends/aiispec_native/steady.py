"""The steady state: Newton's method, reached by implicit steps that grow, and a test of stability.

The first steps follow the model from its initial voltage, so that a cell with two steady states
is found in the one that it would go to.
"""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.model.network import Network
from aiispec.model.stimulus import SynapticInput
from aiispec.model.waveform import Waveform
from aiispec_native.circuit import Circuit
from aiispec_native.dynamics import SPIKE, V, spike_detector
from aiispec_native.jacobian import System
from aiispec_native.runs import Batch, Run
from aiispec_native.stability import is_stable
from aiispec_native.stimuli import Source, clamped

FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 1.0, 1e-6, 1e8  # ms
LARGEST_MOVE = 10.0  # mV in one step
TOLERANCE = 1e-7  # of the last change, relative to the variable
MOST_STEPS, MOST_LONG_STEPS = 150, 12
SETTLING, SETTLING_STEP = 1000.0, 0.025  # ms

# Most protocols start several runs of a network from one rest.
_last: WeakKeyDictionary[Network, tuple[object, Floats]] = WeakKeyDictionary()


def resting_state(circuit: Circuit, sources: Sequence[Source]) -> Floats:
    """The state in which the sources' initial values hold the circuit."""
    system = System(circuit, sources)
    parts = (circuit.kept, circuit.conductances, system.conductance, system.drive)
    key = (*(part.tobytes() for part in parts), *(given for given, _ in circuit.points.inputs))
    if circuit.network not in _last or _last[circuit.network][0] != key:
        _last[circuit.network] = key, _search(system, sources)
    return _last[circuit.network][1]


def _search(system: System, sources: Sequence[Source]) -> Floats:
    circuit, network = system.circuit, system.circuit.network
    require_leak(system, system.drive)
    starts = [
        cell.initial_voltage
        if cell.initial_voltage is not None and network.mechanisms
        else cell.membranes[0].e_leak
        for cell in (member.cell for member in network.members)
    ]
    start = circuit.started(starts, clamped(sources))
    state = _stable_state(system, start)
    if state is None:
        # The model may pass an unstable state on its way to a stable one.
        state = _stable_state(system, _settled(circuit, sources, start))
    if state is None:
        raise MeasureError(
            "the model has no steady state: it fires or drifts without end. Hold it with a clamp"
            " or a holding current, or use a recording with an initial_voltage."
        )
    for block in circuit.blocks:
        if block.input or block.dynamics is spike_detector():
            block.assign(state, block.dynamics.initial)
    return state


def require_leak(system: System, currents: Floats) -> None:
    """Refuse steady currents into coupled cells from which they have no way out."""
    circuit, size = system.circuit, system.voltages
    ways_out = circuit.mesh.leak[circuit.kept] + system.conductance[:size]
    for block in system.blocks:
        if block.point or block.mechanisms:
            ways_out[system.index[block.slots[V]]] = 1
    if (ways_out > 0)[circuit.mesh.area[circuit.kept] > 0].all():
        return
    a, b = system.index[circuit.edges[circuit.conductances > 0]].T
    _, group = connected_components(
        sparse.coo_array((np.ones(len(a)), (a, b)), (size, size)), False
    )
    charged = (np.bincount(group, ways_out) == 0) & (
        abs(np.bincount(group, currents[:size])) > 1e-15
    )
    if charged.any():
        member = circuit.mesh.member[circuit.kept[charged[group].argmax()]]
        name = circuit.network.members[member].name
        raise MeasureError(f"{name} has no leak, so a steady current charges it without end")


def _stable_state(system: System, start: Floats) -> Floats | None:
    """A state in which nothing flows, no event changes anything, and no disturbance grows."""
    state = start.copy()
    for _ in range(4):
        if (jacobian := _converge(system, state)) is None:
            return None
        before = state.copy()
        for block in system.blocks:
            block.assign(state, block.dynamics.triggered)
        if any(state[b.slots[SPIKE]].any() for b in system.blocks if SPIKE in b.dynamics.triggered):
            return None
        if np.allclose(state, before, rtol=TOLERANCE, atol=1e-12):
            return state if is_stable(system, jacobian) else None
    return None


def _converge(system: System, state: Floats) -> sparse.csc_array | None:
    """Move the state to where the flow is zero, and return the Jacobian there."""
    slots, voltages = system.slots, slice(system.voltages)
    linear = len(slots) == system.voltages and not any(b.mechanisms for b in system.blocks)
    pools = [
        b.slots[x] for b in system.blocks for x in b.dynamics.ions.values() if x in b.dynamics.rates
    ]
    charged = system.mass[voltages] > 0
    step, long_steps = LONGEST_STEP if linear else FIRST_STEP, 0
    flow, jacobian = system.linearised(state)
    for _ in range(MOST_STEPS):
        try:
            change = system.factored(jacobian, 1 / step).solve(flow)
        except RuntimeError:
            change = flow * np.nan
        trial = state.copy()
        trial[slots] += change
        for pool in pools:  # A straight line may overshoot to a negative concentration.
            trial[pool] = np.maximum(trial[pool], state[pool] / 10)
        move = 0.0 if linear else np.abs(change[voltages][charged]).max(initial=0)
        there = system.linearised(trial)
        if not (move <= LARGEST_MOVE and np.isfinite(there[0]).all()):
            if (step := step / 4) < SHORTEST_STEP:
                return None
            continue
        still = np.abs(trial - state)[slots] <= TOLERANCE * np.abs(trial[slots]) + 1e-12
        state[:], (flow, jacobian) = trial, there
        long_steps += step == LONGEST_STEP
        # A variable that counts time never stands still, and need not.
        if long_steps and still[voltages if long_steps > MOST_LONG_STEPS else slice(None)].all():
            return jacobian
        step = min(step * np.clip(LARGEST_MOVE / 2 / (move + 1e-9), 1, 30), LONGEST_STEP)
    return None


def _settled(circuit: Circuit, sources: Sequence[Source], start: Floats) -> Floats:
    """The state after a run without the inputs, in which the sources keep their initial values."""
    steps = round(SETTLING / SETTLING_STEP)
    held = [_held(source, steps) for source in sources]
    batch = Batch([Run(circuit.without_inputs(), start, held, (), SETTLING_STEP, steps, steps)])
    batch.integrate()
    return batch.values[: circuit.size, 0]


def _held(source: Source, steps: int) -> Source:
    given, shares = source.stimulus, source.occupancies
    if not isinstance(given, SynapticInput):
        command = Waveform.constant(given.command.initial)
        return replace(source, stimulus=replace(given, command=command))
    if shares is not None:
        shares = np.broadcast_to(shares[:, :1], (len(shares), steps + 1))
    return replace(source, stimulus=replace(given, times=()), occupancies=shares)

"""Default time steps and durations, from the time scales of a model and its synapses.

Backward Euler lengthens a time constant by half a step, so a step of a hundredth of it is
accurate to 0.5%. Smooth signals, such as a synaptic potential, need fewer steps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.network import Network
from aiispec.model.stimulus import (
    CurrentProbe,
    Probe,
    Stimulus,
    SynapticInput,
    VoltageClamp,
)
from aiispec.model.synapse import EventSynapse, SampledSynapse, WaveformSynapse
from aiispec.protocols.accuracy import Solved
from aiispec.protocols.arrival import Arrivals, probed_site
from aiispec.protocols.bench import Bench

TYPICAL_TIME_CONSTANT = 20.0  # ms, for a model whose membrane has none
RECEPTOR_RISE, RECEPTOR_DECAY = 0.2, 2.0  # ms, of the fastest receptors
DOUBLINGS = 5  # of a default duration, before a response counts as not decaying
SHORTEST_STEP, LONGEST_STEP = 0.001, 0.025  # ms, the range of a free recording's default
_ROUND = (1, 2, 5, 10)


@lru_cache(maxsize=256)
def round_down(value: float) -> float:
    """The largest of ..., 0.5, 1, 2, 5, 10, ... that is not above the value."""
    power = math.floor(math.log10(value))
    return max(r for r in (float(f"{m}e{power}") for m in _ROUND) if r <= value * (1 + 1e-9))


def round_up(value: float) -> float:
    """The value, raised to two significant digits."""
    power = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10**power - 1e-9)}e{power}")


def time_constants(network: Network) -> list[float]:
    """Capacitance over leak conductance, for each kind of cell that has both."""
    totals = ((cell.capacitances.sum(), cell.leaks.sum()) for cell in network.cell_types)
    return [float(c / g) for c, g in totals if c > 0 and g > 0] or [TYPICAL_TIME_CONSTANT]


def synaptic_step(synapse: EventSynapse) -> float:
    """A time step that resolves the rise of a synaptic conductance."""
    if isinstance(synapse, WaveformSynapse):
        fastest = min(synapse.rise, synapse.decay)
    elif isinstance(synapse, SampledSynapse):
        fastest = synapse.rise
    else:
        transmitter = synapse.transmitter
        fastest = min(RECEPTOR_RISE, transmitter.width, *(tau for _, tau in transmitter.decays))
    return min(round_down(fastest / 20), 0.1)


def synaptic_span(synapse: EventSynapse) -> float:
    """About how long the conductance of one event lasts."""
    if isinstance(synapse, WaveformSynapse):
        return 4 * synapse.rise + 5 * synapse.decay
    if isinstance(synapse, SampledSynapse):
        return synapse.span
    slowest = max(tau for _, tau in synapse.transmitter.decays)
    return min(3 * slowest, synapse.transmitter.width) + 3 * RECEPTOR_DECAY


def require_within(last_event: float, duration: float | None) -> None:
    """For a validator: the measures of a train would be wrong without its last events."""
    if duration is not None and last_event >= duration:
        raise ValueError(
            f"the last event, at {last_event:g} ms, does not come before the end of the run at"
            f" {duration:g} ms: lengthen duration, or leave it out"
        )


def clock_for(
    network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe], duration: float | None
) -> Clock:
    """A clock for any stimuli: long enough for their effects to pass, and fine enough for each."""
    taus = time_constants(network)
    end, steps = 0.0, [LONGEST_STEP, min(taus) / 200]
    steps += [link.synapse.tau / 20 for link in network.connections if link.synapse.tau]
    for index, stimulus in enumerate(stimuli):
        if isinstance(stimulus, SynapticInput):
            end = max(end, max(stimulus.times, default=0.0) + synaptic_span(stimulus.synapse))
            steps.append(synaptic_step(stimulus.synapse))
            continue
        command = stimulus.command
        end = max(end, float(command.times[-1]))
        jumps = command.jumps[0]
        steps += (np.diff(jumps) / 100).tolist()
        pieces = np.diff(command.times)[np.diff(command.values) != 0]
        if pieces.any():  # of a curve, such as a sine
            steps.append(float(np.median(pieces[pieces > 0])))
        if isinstance(stimulus, VoltageClamp) and len(jumps) and CurrentProbe(index) in probes:
            # The capacitive transient falls about as fast as the electrode charges its section.
            local = network.cell(stimulus.at.cell).capacitances[stimulus.at.section]
            steps.append(stimulus.series_resistance * local / 150)
    duration = duration or round_up(end + max(5 * max(taus), 3 * _delay(network, stimuli, probes)))
    dt = round_down(max(min(*steps, duration / 2000), min(SHORTEST_STEP, duration / 100)))
    return Clock(duration, dt, dt)


def _delay(network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]) -> float:
    """The longest that a probe waits for the peak of a stimulus."""
    sites = {site for probe in probes if (site := probed_site(probe, stimuli))}
    return Arrivals(network).latest({stimulus.at for stimulus in stimuli}, sites)


def responses(
    bench: Bench, stimuli: Sequence[Stimulus], probes: Sequence[Probe], clock: Clock
) -> Floats:
    """A row for each probe: its change from the steady state that the run starts in."""
    return changes(bench.simulate(Simulation(tuple(stimuli), tuple(probes), clock)))


def changes(rows: Floats) -> Floats:
    """Each row less its first sample. A row that holds only rounding error becomes zero."""
    change = rows - rows[:, :1]
    change[np.abs(change).max(axis=1) <= 1e-9 * np.abs(rows[:, 0]) + 1e-14] = 0.0
    return change


def decayed(rows: Floats) -> bool:
    """Whether every response has fallen below half of its peak."""
    return bool((np.abs(rows[:, -1]) <= 0.5 * np.abs(rows).max(axis=1)).all())


def lengthened(
    bench: Bench,
    request: Simulation,
    duration: float | None,
    finished: Callable[[Floats, Floats], bool],
) -> Solved:
    """Run for a stated duration; with none, double that of the request until it has finished.

    `finished` is given the times, and the change of each probe.
    """
    clock = request.clock
    attempts = [duration] if duration else [clock.duration * 2**k for k in range(DOUBLINGS + 1)]
    for attempt in attempts:
        run = Solved.on(bench, replace(request, clock=replace(clock, duration=attempt)))
        if finished(run.clock.times, changes(run.rows)):
            break
    return run

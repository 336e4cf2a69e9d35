"""The impedance of a model with mechanisms, from its response to a very small step of current.

NEURON's `Impedance` misses gating in mechanisms like jNeuroML's, whose current does not name its
states. Half the difference of a step up and a step down is free of drift and of second-order
terms. The time step grows from a nanosecond, so one response serves all frequencies.
"""

from collections.abc import Sequence

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.errors import MeasureError
from aiispec.model.site import Site
from aiispec_neuron import junctions
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.mechanisms import BuiltMechanisms
from aiispec_neuron.nodes import edge
from aiispec_neuron.simulator import Variables, context, hoc, summed, use_fixed_step
from aiispec_neuron.states import Snapshot
from aiispec_neuron.steady_active import settle_active
from aiispec_neuron.stimuli import Stimuli

SLEW = 1e-4  # mV/ms, at which the current would charge the whole cell
SHORTEST_STEP = 1e-6  # ms
SPACING, STEPS_A_SAMPLE = 0.01, 10  # a sample follows the last by this share of the time
FINE_STEP, FINE_UNTIL = 0.001, 50.0  # ms: while fast gates move, their lag of two steps matters
DURATIONS = (200.0, 1000.0, 5000.0, 25_000.0)  # ms
SMOOTH_ABOVE = 20.0  # Hz
SETTLED = 1e-4  # of the response, over the second half of the run


def frequency_response(
    circuit: Circuit,
    stimuli: Stimuli,
    graded: GradedSynapses,
    targets: Sequence[Site],
    hertz: Floats,
) -> Complexes:
    """The one stimulus is a current clamp at the source, which passes no current yet."""
    layout, mechanisms, source = circuit.layout, circuit.mechanisms, stimuli.requested[0].at
    assert mechanisms is not None
    fed = layout.node(source)
    taps = [edge(layout.network, fed if t == source else layout.site(t)) for t in targets]
    nodes = {fed, *(tap.near for tap in taps), *(tap.far for tap in taps)}
    if source not in mechanisms.responses or not nodes <= mechanisms.responses[source][1].keys():
        mechanisms.responses.clear()
        mechanisms.responses[source] = _step_response(
            circuit, mechanisms, stimuli, graded, [fed, *nodes]
        )
    times, responses = mechanisms.responses[source]
    rows = [responses[t.near] * (1 - t.share) + responses[t.far] * t.share for t in taps]
    return _transform_of_slope(times, np.array(rows).T, hertz)


def _transform_of_slope(times: Floats, responses: Floats, hertz: Floats) -> Complexes:
    """A row for each frequency, from a column for each step response."""

    def transform(at: Floats, values: Floats, cycles: Floats) -> Complexes:
        """Of the slope of straight lines between the values."""
        turns = np.exp(-1j * np.pi * np.outer(cycles, at[1:] + at[:-1]))
        return (np.sinc(np.outer(cycles, np.diff(at))) * turns) @ np.diff(values, axis=0)

    found = transform(times, responses, hertz * 1e-3)
    # Where samples are a period apart, the corners of those lines add up. So at high frequencies
    # it is the slope that is drawn in straight lines.
    high = hertz > SMOOTH_ABOVE
    cycles, slopes = hertz[high] * 1e-3, np.diff(responses, axis=0) / np.diff(times)[:, None]
    bends = slopes[0] + transform((times[1:] + times[:-1]) / 2, slopes, cycles)
    found[high] = bends / (2j * np.pi * cycles[:, None])
    return found


def _step_response(
    circuit: Circuit,
    mechanisms: BuiltMechanisms,
    stimuli: Stimuli,
    graded: GradedSynapses,
    nodes: list[Site],
) -> tuple[Floats, dict[Site, Floats]]:
    """Times, and the voltage over the current at each node. The first node is the source's."""
    amplitude = SLEW * (circuit.layout.model.cell(nodes[0].cell).capacitances.sum() or 1.0)
    local = [k for k, node in enumerate(nodes) if circuit.holds(node)]
    watched = Variables([circuit.segment(nodes[k])._ref_v for k in local])
    longest = settle_active(circuit, stimuli, graded)
    rest = Snapshot(circuit, mechanisms)
    with junctions.stepped(circuit, junctions.choose_stepping(circuit, stimuli, longest)):

        def respond(current: float, steps: list[float]) -> Floats:
            use_fixed_step(SHORTEST_STEP)
            circuit.restart()
            rest.restore()
            for made in stimuli.made.values():
                made.amp = current
            rows = np.zeros((len(steps) + 1, len(nodes)))
            with graded.following():
                rows[0, local] = watched.read()
                for row, span in zip(rows[1:], steps, strict=True):
                    most = FINE_STEP if hoc().t < FINE_UNTIL else longest
                    hoc().dt = span / max(STEPS_A_SAMPLE, np.ceil(span / min(most, longest)))
                    context().psolve(hoc().t + span + hoc().dt / 4)  # no step is lost to rounding
                    row[local] = watched.read()
            return summed(rows)

        for duration in DURATIONS:
            times = _sample_times(duration)
            up, down = (respond(sign * amplitude, np.diff(times).tolist()) for sign in (1, -1))
            response = (up - down) / (2 * amplitude)
            if np.ptp(response[times > duration / 2, 0]) <= SETTLED * abs(response[-1, 0]):
                return times, dict(zip(nodes, response.T, strict=True))
    raise MeasureError(
        f"the response to a small current has not settled after {duration / 1e3:g} s"
    )


def _sample_times(duration: float) -> Floats:
    times = [0.0]
    while times[-1] < duration:
        times.append(times[-1] + max(SPACING * times[-1], STEPS_A_SAMPLE * SHORTEST_STEP))
    return np.array(times)

"""The steady state of a model with mechanisms, found by running it until nothing moves.

Their equations are opaque, and jNeuroML steps gates explicitly, so no long step can be taken. A
state that is found this way is also a stable one.
"""

import numpy as np

from aiispec.errors import MeasureError, RunError
from aiispec_neuron import junctions
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.simulator import Variables, context, hoc, summed, use_fixed_step
from aiispec_neuron.states import voltages
from aiispec_neuron.stimuli import Stimuli

STEPS = (0.02, 0.005, 0.001)  # ms; the next is tried if the gates diverge
STRETCHES = (11.0, 17.0, 22.0)  # ms between looks, unequal so that no rhythm hides between them
TOLERANCE = 1e-6  # mV, over all the stretches
EPOCH, LONGEST = 1000.0, 30_000.0  # ms


def relax(circuit: Circuit, stimuli: Stimuli, graded: GradedSynapses) -> float:
    """Leave the circuit where the stimuli's initial values hold it. Returns the step it took."""
    cells = (member.cell for member in circuit.layout.model.members)
    starts = [
        cell.membranes[0].e_leak if cell.initial_voltage is None else cell.initial_voltage
        for cell in cells
    ]
    for step in STEPS:
        stepping = junctions.choose_stepping(circuit, stimuli, step)
        circuit.set_voltages(starts)
        stimuli.impose()
        use_fixed_step(dt := step / stepping.parts)
        with junctions.stepped(circuit, stepping), graded.following():
            circuit.restart()
            stimuli.hold()
            if _run_until_still(Variables(voltages(circuit))):
                return dt
    raise RunError(f"the mechanisms return NaN or infinity, even in steps of {STEPS[-1]} ms")


def _run_until_still(watched: Variables) -> bool:
    """Whether the run stayed finite. One whose motion does not die down raises an error."""
    before = np.inf
    for _ in range(round(LONGEST / EPOCH)):
        most = 0.0
        for _ in range(round(EPOCH / sum(STRETCHES))):
            moved = _motion(watched)
            if not moved < 1e6:
                return False
            if moved < TOLERANCE:
                return True
            most = max(most, moved)
        if most > max(0.9 * before, 0.1):
            break
        before = most
    raise MeasureError(
        f"the model has no steady state: it still fires or drifts after {hoc().t / 1e3:.0f} s."
        " Hold it with a clamp or a holding current, or use a recording with an initial_voltage."
    )


def _motion(watched: Variables) -> float:
    """The largest change of a voltage over the next stretches, summed over the ranks."""
    seen = [watched.read()]
    for stretch in STRETCHES:
        context().psolve(hoc().t + stretch)
        seen.append(watched.read())
    with np.errstate(invalid="ignore"):
        return float(summed(np.array([np.ptp(seen, axis=0).max(initial=0.0)]))[0])

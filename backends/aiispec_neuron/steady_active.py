"""The steady state of a model with mechanisms, found by running it until nothing moves.

That needs nothing but steps, so it serves opaque mechanisms too, and a state that is found this
way is a stable one. A drift that would take minutes to die away is extrapolated.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError, RunError
from aiispec.formats.neuron.identifiers import Identifiers
from aiispec.model.site import Site
from aiispec_neuron import junctions
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.simulator import Variables, context, hoc, summed, use_fixed_step
from aiispec_neuron.states import voltages
from aiispec_neuron.stimuli import Stimuli

STEPS = (0.02, 0.005, 0.001)  # ms; the next is tried if an opaque mechanism diverges
STRETCHES = (11.0, 17.0, 22.0)  # ms between looks, unequal so that no rhythm hides between them
TOLERANCE = 1e-6  # mV, over all the stretches
EPOCH, LONGEST = 1000.0, 30_000.0  # ms
WHOLE = 10.0  # mV, for which a share of 1 or a pool's initial concentration counts
LEAST_CONCENTRATION = 1e-4  # mM
MISFIT = 0.01  # of the last change, up to which a drift counts as a sum of exponentials
LONGEST_JUMP = 2.0  # mV


def settle_active(circuit: Circuit, stimuli: Stimuli, graded: GradedSynapses) -> float:
    """Leave the circuit where the stimuli's initial values hold it. Returns the step it took."""
    starts = [member.cell.starting_voltage for member in circuit.layout.model.members]
    for step in STEPS:
        stepping = junctions.choose_stepping(circuit, stimuli, step)
        circuit.set_voltages(starts)
        stimuli.impose()
        use_fixed_step(dt := step / stepping.parts)
        with junctions.stepped(circuit, stepping), graded.following():
            circuit.restart()
            stimuli.hold()
            if _run_until_still(_Watched(circuit)):
                return dt
    raise RunError(f"the mechanisms return NaN or infinity, even in steps of {STEPS[-1]} ms")


class _Watched:
    """The voltages, and the variables of channels and pools, each scaled to count like mV."""

    def __init__(self, circuit: Circuit) -> None:
        own = list(_variables(circuit))
        references = voltages(circuit)
        self.voltages = len(references)  # They come first.
        self._scales = np.array([1.0] * self.voltages + [scale for _, scale in own])
        self._variables = Variables(references + [reference for reference, _ in own])

    def read(self) -> Floats:
        return self._variables.read() * self._scales

    def write(self, values: Floats) -> None:
        self._variables.write(values / self._scales)


def _variables(circuit: Circuit) -> Iterator[tuple[Any, float]]:
    """Under a voltage clamp, only these show that a slow gate is still moving."""
    built = circuit.mechanisms
    for member in circuit.cells:
        own = circuit.layout.model.cell(member).mechanisms
        for insertion in own.insertions if own else ():
            if not (built and (equations := insertion.mechanism.equations)):
                continue
            names, suffix = Identifiers(equations), built.names[insertion.mechanism]
            sections = [built.segment(Site(member, i)).sec for i in insertion.sections]
            for name in equations.variables:
                pooled = names[name] in names.shared.values()
                pointer = f"_ref_{names[name]}" if pooled else f"_ref_{names[name]}_{suffix}"
                for at in (at for section in sections for at in section):
                    reference = getattr(at, pointer)
                    size = max(abs(reference[0]), LEAST_CONCENTRATION if pooled else 1.0)
                    yield reference, WHOLE / size


def _run_until_still(watched: _Watched) -> bool:
    """Whether the run stayed finite. One whose motion does not die down raises an error."""
    before, looks = np.inf, round(EPOCH / sum(STRETCHES))
    for _ in range(round(LONGEST / EPOCH)):
        most, states = 0.0, []
        for look in range(1, looks + 1):
            moved = _motion(watched)
            if not moved < 1e12:
                return False
            if moved < TOLERANCE:
                return True
            most = max(most, moved)
            if look % (looks // 5) == 0:
                states.append(watched.read())
        if _skip_ahead(watched, np.array(states)):
            before = np.inf
        elif most > max(0.9 * before, 0.1):
            break
        else:
            before = most
    raise MeasureError(
        f"the model has no steady state: it still fires or drifts after {hoc().t / 1e3:.0f} s."
        " Hold it with a clamp or a holding current, or use a recording with an initial_voltage."
    )


def _skip_ahead(watched: _Watched, states: Floats) -> bool:
    """If evenly spaced states lie on a sum of decaying exponentials, go towards its end.

    This is minimal polynomial extrapolation: the roots are the factors by which each term falls.
    """
    changes, last = np.diff(states, axis=0), states[-1]
    products = summed(changes @ changes.T)
    weights = np.append(np.linalg.lstsq(products[:-1, :-1], -products[:-1, -1], 1e-11)[0], 1.0)
    slowest = max(np.roots(weights[::-1]), key=abs)
    fits = weights @ products @ weights < MISFIT**2 * products[-1, -1]
    if not (fits and slowest.imag == 0 and 0 < slowest.real < 1):
        return False
    jump = weights @ states[1:] / weights.sum() - last
    # No voltage goes far at once, and no share or concentration goes through zero.
    room = np.where(jump * last < 0, 0.9 * np.abs(last), np.inf)
    room[: watched.voltages] = np.inf
    excess = summed(np.array([(np.abs(jump[: watched.voltages]) / LONGEST_JUMP).max(initial=0.0)]))[
        0
    ]
    watched.write(last + np.clip(jump / max(excess, 1.0), -room, room))
    return True


def _motion(watched: _Watched) -> float:
    """The largest change over the next stretches, summed over the ranks."""
    seen = [watched.read()]
    for stretch in STRETCHES:
        context().psolve(hoc().t + stretch)
        seen.append(watched.read())
    with np.errstate(invalid="ignore"):
        return float(summed(np.array([np.ptp(seen, axis=0).max(initial=0.0)]))[0])

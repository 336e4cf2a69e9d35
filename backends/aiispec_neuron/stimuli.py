"""Electrodes and synaptic inputs, and the values that they take on each step."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.stimulus import CurrentClamp, Stimulus, SynapticInput, VoltageClamp
from aiispec.model.waveform import Waveform
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.simulator import FOR_EVER, OPEN_CIRCUIT, clamp, conductance, hoc, vector

# In MΩ. Less would let the rounding of the voltage show in the current.
PERFECT_CLAMP = 1e-5
ON_STEP = 1e-6  # of a step: a time this near to a step's end is on it


def in_steps(command: Waveform, dt: float) -> Waveform:
    """The command against time counted in steps, free of the rounding of that division."""
    steps = command.times / dt
    whole = np.round(steps)
    return Waveform(np.where(np.abs(steps - whole) < ON_STEP, whole, steps), command.values)


def step_values(command: Waveform, dt: float, count: int) -> tuple[Floats, Floats]:
    """The numbers of the steps at which a command bends, and its values on them.

    Step n ends at n·dt and, as backward Euler asks, takes the value there. A jump inside a step
    counts for the share of the step that follows it, so that no charge is lost.
    """
    stepped = in_steps(command, dt)
    near = np.floor(stepped.times)[:, None] + np.arange(3)
    steps = np.unique(np.clip(np.append(near, [0, 1, count]), 0, count))
    values = stepped.at(steps)
    jumps = np.flatnonzero(np.diff(stepped.times) == 0)
    jumps = jumps[(stepped.times[jumps] > 0) & (stepped.times[jumps] < count)]
    before = np.floor(stepped.times[jumps])
    missed = np.diff(stepped.values)[jumps] * (stepped.times[jumps] - before)
    np.subtract.at(values, np.searchsorted(steps, before + 1), missed)
    return steps, values


class Stimuli:
    """The stimuli of one operation that fall on this rank, by their index in the request.

    `conductances` has the value of each synaptic input at time zero and after every step. The
    caller fills it in once the step is known.
    """

    def __init__(self, circuit: Circuit, stimuli: Sequence[Stimulus]) -> None:
        self.requested = stimuli
        self.conductances: dict[int, Floats] = {}
        self.made = {
            i: _make(stimulus, circuit.segment(circuit.layout.node(stimulus.at)))
            for i, stimulus in enumerate(stimuli)
            if circuit.holds(stimulus.at)
        }
        self._played: list[tuple[Any, ...]] = []

    @contextmanager
    def unclamped(self) -> Iterator[None]:
        """Within the block, the voltage clamps pass no current."""
        clamps = (m for i, m in self.made.items() if isinstance(self.requested[i], VoltageClamp))
        before = [(made, made.rs) for made in clamps]
        for made, _ in before:
            made.rs = OPEN_CIRCUIT
        try:
            yield
        finally:
            for made, resistance in before:
                made.rs = resistance

    def hold(self) -> None:
        """Give the synapses their initial conductance, which an initialisation clears."""
        for i in self.made.keys() & self.conductances.keys():
            self.made[i].g = self.conductances[i][0]

    def impose(self) -> None:
        """Put the nodes under a perfect clamp at its command."""
        for i, made in self.made.items():
            stimulus = self.requested[i]
            if isinstance(stimulus, VoltageClamp) and not stimulus.series_resistance:
                made.get_segment().v = stimulus.command.initial

    def play(self, dt: float, count: int) -> None:
        """Have the stimuli follow their commands over `count` steps."""
        for i, made in self.made.items():
            stimulus = self.requested[i]
            if isinstance(stimulus, SynapticInput):
                target, values = made._ref_g, self.conductances[i]
                steps = np.arange(len(values), dtype=np.float64)
            else:
                target = made._ref_amp if isinstance(stimulus, CurrentClamp) else made._ref_amp1
                steps, values = step_values(stimulus.command, dt, count)
            # NEURON reads a played value in the middle of each step.
            played, times = vector(values), vector(np.maximum(steps - 0.5, 0) * dt)
            no_jumps = hoc().Vector()
            played.play(made, target, times, no_jumps)
            self._played.append((played, times, no_jumps))

    def release(self) -> None:
        for played, *_ in self._played:
            played.play_remove()
        self._played.clear()
        self.made.clear()


def _make(stimulus: Stimulus, segment: Any) -> Any:
    if isinstance(stimulus, VoltageClamp):
        resistance = max(stimulus.series_resistance, PERFECT_CLAMP)
        return clamp(segment, resistance, stimulus.command.initial)
    if isinstance(stimulus, SynapticInput):
        return conductance(segment, stimulus.synapse.reversal)
    made = hoc().IClamp(segment)
    made.delay, made.dur, made.amp = -FOR_EVER, 2 * FOR_EVER, stimulus.command.initial
    return made

"""Takes runs through time, one alone or eight side by side, and carries their spikes."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.backend.batches import LANES
from aiispec.backend.trains import spike_times
from aiispec.model.stimulus import CurrentClamp
from aiispec_native.blocks import Block
from aiispec_native.circuit import Circuit
from aiispec_native.dynamics import SPIKE
from aiispec_native.kernels import Kernel
from aiispec_native.memory import Memory, Tap
from aiispec_native.points import Point
from aiispec_native.programs import ARRIVED
from aiispec_native.stimuli import Source
from aiispec_native.vectors import aligned

# Stimuli are computed for a stretch at a time, which bounds their memory and lets a signal through.
_MOST_INPUT_VALUES, _MOST_NODE_STEPS = 2**17, 2**25


class Run:
    """A circuit in a state, with all that is needed to take `steps` steps from it.

    `routes` has the delays and receivers for each slot that sends spikes, and `arrivals` the
    times and receivers of the spikes of inputs. A receiver is a block's index and a copy in it.
    """

    def __init__(
        self,
        circuit: Circuit,
        state: Floats,
        sources: Sequence[Source],
        taps: Sequence[Tap],
        dt: float,
        steps: int,
        stride: int,
    ) -> None:
        self.sources, self.dt, self.steps, self.stride = sources, dt, steps, stride
        inputs = [s.slot + 2 * circuit.nodes for s in sources]
        inputs += [s.slot + circuit.nodes for s in sources if _conducts(s)]
        self.memory = Memory(circuit, state, dt, inputs, taps)
        index = {block: k for k, block in enumerate(circuit.blocks)}

        def receiver(point: Point) -> tuple[int, int]:
            block, copy = circuit.places[point]
            return index[block], copy

        self.routes: dict[int, list[tuple[float, int, int]]] = defaultdict(list)
        for route in circuit.points.routes:
            sender = self.memory.slot((*circuit.places[route.sender], SPIKE))
            self.routes[sender].append((route.delay, *receiver(route.receiver)))
        self.arrivals = [
            (time + given.delay, *receiver(point))
            for given, point in circuit.points.inputs
            if given.weight is not None
            for time in spike_times(given.train, steps * dt)
        ]

    def layout(self) -> tuple[object, ...]:
        """Equal for runs that can share a batch."""
        return self.dt, self.steps, self.stride, self.memory.layout()

    def fill(self, added: Floats, steps: Ints) -> None:
        """Write a column for each of the wiring's inputs."""
        further = count(len(self.sources))
        for k, source in enumerate(self.sources):
            conductance, added[:, k] = source.passing(steps)
            if _conducts(source):
                added[:, next(further)] = conductance


def _conducts(source: Source) -> bool:
    return not isinstance(source.stimulus, CurrentClamp)


class Batch:
    """Up to `LANES` runs of one layout. `values` has a column for each lane."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs, self._memory = runs, runs[0].memory
        self._lanes = lanes = LANES if len(runs) > 1 else 1
        self.values = aligned(len(self._memory.values), lanes)
        for lane in range(lanes):
            self.values[:, lane] = runs[min(lane, len(runs) - 1)].memory.values
        self._blocks = list(self._memory.programs)
        self._tables: dict[tuple[Block, Kernel], Ints] = {}
        self._queue: list[tuple[int, float, int, int, int]] = []
        for lane, run in enumerate(runs):
            for arrival in run.arrivals:
                self._expect(lane, *arrival)

    def integrate(self) -> Floats:
        """The samples, by run, tap and time."""
        run, programs, recorded = self._runs[0], self._memory.programs, self._memory.wiring.recorded
        for block, program in programs.items():
            _, table, size = self._call(block, program.start)
            program.start.run(self.values.ctypes.data, table, size, 0.0)
        samples = np.empty((self._lanes, len(recorded), run.steps // run.stride + 1))
        samples[:, :, 0] = self.values[recorded].T
        if run.steps:
            self._step_through(samples)
        return samples[: len(self._runs)]

    def _step_through(self, samples: Floats) -> None:
        from aiispec_native.stepping import advance_batch, advance_one

        run, memory, lanes = self._runs[0], self._memory, self._lanes
        advance, wiring = advance_one if lanes == 1 else advance_batch, memory.wiring
        blocks = sorted(self._blocks, key=lambda block: not block.point)
        calls = np.array([self._call(block, memory.programs[block].advance) for block in blocks])
        plan = wiring, memory.order, calls, sum(block.point for block in blocks)
        most = min(_MOST_INPUT_VALUES // (len(wiring.inputs) + 1), _MOST_NODE_STEPS // wiring.nodes)
        stretch = min(max(most, 256), run.steps)
        added = aligned(stretch, len(wiring.inputs), lanes)
        for first in range(0, run.steps, stretch):
            step, end = first, min(first + stretch, run.steps)
            steps = np.arange(first + 1, end + 1)
            for lane, each in enumerate(self._runs):
                each.fill(added[: len(steps), :, lane], steps)
            while step < end:
                self._deliver(step)
                stop = min(self._queue[0][0], end) if self._queue else end
                span = (step, stop, run.stride, run.dt)
                step = advance(self.values.ravel(), plan, added[step - first :], samples, span)
                self._send(step)

    def _call(self, block: Block, kernel: Kernel) -> tuple[int, int, int]:
        """The addresses of the kernel and of its table of rows, and the number of elements."""
        if (block, kernel) not in self._tables:
            rows = self._memory.rows[block]
            self._tables[block, kernel] = np.array([rows[r] * self._lanes for r in kernel.rows])
        return kernel.address, self._tables[block, kernel].ctypes.data, block.count * self._lanes

    def _send(self, step: int) -> None:
        senders = self._memory.wiring.spikes
        for k, lane in np.argwhere(self.values[senders, : len(self._runs)] > 0).tolist():
            run = self._runs[lane]
            for delay, block, copy in run.routes[senders[k]]:
                self._expect(lane, step * run.dt + delay, block, copy)

    def _expect(self, lane: int, time: float, block: int, copy: int) -> None:
        """As in NEURON, a spike acts from the nearest end of a step."""
        step = math.ceil(time / self._runs[0].dt - 0.5 - 1e-9)
        heapq.heappush(self._queue, (step, time, lane, block, copy))

    def _deliver(self, step: int) -> None:
        while self._queue and self._queue[0][0] <= step:
            _, time, lane, index, copy = heapq.heappop(self._queue)
            block = self._blocks[index]
            if kernel := self._memory.programs[block].receive:
                self.values[self._memory.rows[block][ARRIVED] + copy, lane] = 1
                group = copy * self._lanes // LANES * LANES
                start = self.values.ctypes.data + group * self.values.itemsize
                kernel.run(start, self._call(block, kernel)[1], LANES, time)

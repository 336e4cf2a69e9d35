"""The response at every site to a synapse at every site, without finding the circuit's modes.

Each transfer impedance is sampled at a few complex frequencies. The length that reaches a level
magnifies the error of a peak many thousand times, where the level lies on a plateau. So both space
(`elements`) and time (`poles`) are of high order.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aiispec import limits
from aiispec.arrays import Complexes, Floats, Ints
from aiispec.backend.capabilities import ScanResponses, SynapseScan
from aiispec.backend.interface import Clock
from aiispec.errors import UnsupportedError
from aiispec.model.synapse import EventSynapse, SampledSynapse, WaveformSynapse
from aiispec_exact.circuit import Circuit
from aiispec_exact.driven import DrivenCircuit
from aiispec_exact.elements import ALONG, Elements
from aiispec_exact.poles import GROWTH, PoleFit, Stepper, time_panels
from aiispec_exact.synapses import event_conductance, steps_in_sample
from aiispec_exact.transfer import Transfer

BATCH_SOURCES = 110  # enough to hide the cost of a loop over nodes
BATCH_ENTRIES = 5e7  # samples of impedance or of voltage that may be held at once
# A peak exceeds the largest of every third sample by less than this share.
SAMPLING_LOSS = 0.04


def scan_synapse(circuit: Circuit, scan: SynapseScan) -> Iterator[ScanResponses]:
    clock = scan.clock
    step = clock.interval / steps_in_sample([scan.synapse], clock)
    steps = Clock(float(clock.times[-1]), step, step)
    limits.check("time_steps", steps.duration / step)
    conductance, driven = _conductance(scan.synapse, steps), DrivenCircuit.of(circuit, ())
    _refuse_unsolvable(driven, conductance(steps.times))
    driving = scan.synapse.reversal - driven.steady_state().voltages

    # A conductance starts with a small jump, which for a very strong one charges its site at once.
    charged = circuit.capacitances[circuit.at(scan.sources)].min()
    onset = float(charged / max(conductance(steps.times[1:2])[0], 1e-300))
    first_step = min(max(onset / 8, step / 256), step)
    poles = PoleFit.of(steps.duration, first_step)
    times = time_panels(conductance, steps, first_step, GROWTH * clock.dt / clock.interval)
    stepper = Stepper(poles, times, conductance(times.points))
    member = scan.reference.cell
    mesh, offset = circuit.meshes[member], circuit.offsets[member]
    elements = Elements.of(mesh)
    transfer = Transfer(circuit, member, elements, poles.points)
    counted = np.flatnonzero(np.isin(mesh.sections, scan.sections))
    inner = elements.inner_voltages(poles.points)

    sources, reference = circuit.at(scan.sources) - offset, circuit.nodes[scan.reference] - offset
    for_each = mesh.size * max(2 * len(poles.points), len(times.points))
    size = max(min(int(BATCH_ENTRIES / for_each), BATCH_SOURCES), 1)
    for nodes in np.array_split(sources, math.ceil(len(sources) / size)):
        samples, force = transfer.impedances(nodes).view(float), driving[nodes + offset]
        local = samples[nodes, np.arange(len(nodes))]
        weights = stepper.weights(local, np.abs(force))
        ends = np.sign(force)[:, None, None] * (weights @ np.dstack((local, samples[reference])))
        yield _Responses(
            times, ends[:, :, 0], ends[:, :, 1], elements, counted, inner, samples, weights
        )


def _conductance(synapse: EventSynapse, steps: Clock) -> Callable[[Floats], Floats]:
    """The conductance at any times after the event. A receptor's is computed at the steps."""
    if isinstance(synapse, WaveformSynapse | SampledSynapse):
        return synapse.conductance
    from scipy.interpolate import CubicSpline

    return CubicSpline(steps.times, event_conductance(synapse, (0.0,), steps))


def _refuse_unsolvable(driven: DrivenCircuit, conductance: Floats) -> None:
    circuit = driven.circuit
    if circuit.network.connections:
        raise UnsupportedError("the exact back end cannot map a network with graded synapses")
    if conductance[0] > 1e-4 * conductance.max():
        raise UnsupportedError("the exact back end cannot map a receptor that is open at rest")
    driven.require_voltages(circuit.leaks)


@dataclass(frozen=True, eq=False)
class _Responses(ScanResponses):
    """`samples` has the impedances for each node and source, as pairs of real numbers.

    A source's `weights` turn them into the size of its response at each time. The length of
    the `counted` elements is summed, and `inner` has the inner voltages of all.
    """

    elements: Elements
    counted: Ints
    inner: Complexes
    samples: Floats
    weights: Floats

    def lengths_above(self, levels: Floats) -> Floats:
        """Only an element with one node on each side of the level is looked into.

        Nothing injects current inside an element, so no peak there exceeds those at its nodes.
        """
        elements, counted = self.elements, self.counted
        mesh = elements.mesh
        above = self._sampled >= levels[:, None]
        sources, nodes = np.nonzero(
            ~above & (self._sampled >= (1 - SAMPLING_LOSS) * levels[:, None])
        )
        peaks = self._peaks(sources, self.samples[nodes, sources, None])
        above[sources, nodes] = peaks[:, 0] >= levels[sources]

        near, far = above[:, mesh.near[counted]], above[:, mesh.far[counted]]
        sources, crossed = np.nonzero(near != far)
        crossed = counted[crossed]
        profiles = self._peaks(sources, self._along(sources, crossed))
        rows, shares, signs = ALONG.crossings(profiles, levels[sources])
        short = signs * elements.distances(crossed[rows], shares)
        whole = far @ (mesh.ends - mesh.starts)[counted]
        return whole - np.bincount(sources[rows], short, len(levels))

    @cached_property
    def _sampled(self) -> Floats:
        """For each source and node, nearly its peak."""
        pairs = zip(self.weights[:, ::-3], self.samples.swapaxes(0, 1), strict=True)
        return np.array([(weights @ samples.T).max(axis=0) for weights, samples in pairs])

    def _along(self, sources: Ints, elements: Ints) -> Floats:
        """For each pair of a source and an element, the samples at the points of `ALONG`."""
        mesh, inner = self.elements.mesh, self.inner[elements]
        impedances = self.samples.view(complex)
        near, far = (impedances[nodes[elements], sources, None] for nodes in (mesh.near, mesh.far))
        return np.hstack((near, inner[:, 0] * near + inner[:, 1] * far, far)).view(float)

    def _peaks(self, sources: Ints, impedances: Floats) -> Floats:
        """The peak for each of some rows of impedances from each of these sorted sources."""
        count, places, samples = impedances.shape
        impedances = impedances.reshape(-1, samples)
        responses = np.empty((len(impedances), len(self.times.points)))
        bounds = (places * np.searchsorted(sources, np.arange(len(self.weights) + 1))).tolist()
        for weights, first, last in zip(self.weights, bounds, bounds[1:], strict=False):
            np.matmul(impedances[first:last], weights.T, out=responses[first:last])
        return self.times.peaks(responses)[0].reshape(count, places)

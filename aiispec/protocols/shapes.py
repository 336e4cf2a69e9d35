"""The peak, rise time and width of the responses to any stimuli."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from aiispec.analysis.waveforms import peak, rise_time, width
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.network import Network
from aiispec.model.stimulus import SynapticInput, VoltageClamp
from aiispec.protocols.accuracy import Solved, converged
from aiispec.protocols.arrival import Arrivals, not_arrived, probed_site
from aiispec.protocols.bench import Bench
from aiispec.protocols.timing import changes
from aiispec.results import Measure, Outcome
from aiispec.units import TIME, Kind


def shape(name: str, kind: Kind, time: Floats, values: Floats) -> Iterator[Measure]:
    """The measures of a probe's change from its first sample."""
    change = changes(values[None])[0]
    yield Measure(f"{name}.peak", peak(change), kind)
    yield Measure.attempt(f"{name}.rise_time", TIME, lambda: rise_time(time, change))
    yield Measure.attempt(f"{name}.width", TIME, lambda: width(time, change))


def checked_shapes(
    bench: Bench,
    first: Solved,
    kinds: Mapping[str, Kind],
    window: Callable[[Clock], slice],
    *,
    keep_samples: bool,
) -> Outcome:
    """Those of the signals that the cable carries, once they have arrived and converged.

    `kinds` names the first probes of the request. A network is too costly to run again unasked,
    and what follows a jump of a clamp's command is as brief as its samples, so it never converges.
    """
    request, network = first.request, bench.network

    def analyse(run: Solved) -> Outcome:
        kept, found = window(run.clock), list[Measure]()
        for (name, kind), probe, row in zip(kinds.items(), request.probes, run.rows, strict=False):
            if probed_site(probe, request.stimuli):
                found += shape(name, kind, run.clock.times[kept], row[kept])
        return Outcome(tuple(found))

    jumps = any(isinstance(s, VoltageClamp) and np.ptp(s.command.values) for s in request.stimuli)
    as_it_is = request.step_stated or jumps or len(network.members) > 1
    outcome = converged(bench, first, analyse, step_stated=as_it_is, keep_samples=keep_samples)
    waits = _still_to_arrive(network, request, kinds)
    found = (not_arrived(m, waits[m.name]) if m.name in waits else m for m in outcome.measures)
    return replace(outcome, measures=tuple(found))


def _still_to_arrive(
    network: Network, request: Simulation, kinds: Mapping[str, Kind]
) -> dict[str, float]:
    """The times that would be taken of rounding error, each with the delay of its signal."""
    arrivals, stimuli, waits = Arrivals(network), request.stimuli, dict[str, float]()
    sources = [s.at for s in stimuli if isinstance(s, SynapticInput) or np.ptp(s.command.values)]
    if request.initial_voltages is not None or not sources:
        return waits
    for name, probe in zip(kinds, request.probes, strict=False):
        if site := probed_site(probe, stimuli):
            wait = min(arrivals.earliest_peak(source, site) for source in sources)
            if request.clock.duration < wait / 2:
                waits |= {f"{name}.rise_time": wait, f"{name}.width": wait}
    return waits

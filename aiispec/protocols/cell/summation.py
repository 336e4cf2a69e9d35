"""How two events at one synapse add, against the interval between them (Hartveit et al. 2022)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from aiispec import units
from aiispec.analysis.waveforms import passed_peak
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError
from aiispec.forms.synapses import SynapseField
from aiispec.model.stimulus import SynapticInput, VoltageProbe
from aiispec.protocols.arrival import Arrivals, has_arrived
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import time_plot
from aiispec.protocols.rest import resting_potential, soma_of
from aiispec.protocols.timing import (
    changes,
    lengthened,
    responses,
    round_down,
    round_up,
    synaptic_span,
    synaptic_step,
    time_constants,
)
from aiispec.results import Axis, Curve, Measure, Outcome, Plot, Trace
from aiispec.schema.settings import Duration, OneOrMore, Settings, SiteField, Time

MEASURES = {
    "local_window": units.TIME,
    "global_window": units.TIME,
    "sublinearity": units.PERCENT,
    "local_ratio": units.NUMBER,
    "soma_ratio": units.NUMBER,
    "shortfall": units.PERCENT,
}
LOCAL, SOMA = 0, 1


class SummationSettings(Settings):
    """A synapse is activated twice, and the peak is compared with that of one event.

    For each `interval`, `local_ratio` and `soma_ratio` are the peak over that of one event, and
    `shortfall` is how far the local peak stays below that of the linear sum. `sublinearity` is
    the largest shortfall. A window is the full width at half maximum of ratio − 1, over positive
    and negative intervals; the global one is taken at the soma.
    """

    at: SiteField
    """The site of the synapse."""
    synapse: SynapseField
    """A conductance waveform, or a receptor with its transmitter."""
    intervals: Annotated[tuple[Time, ...], OneOrMore, Field(min_length=1)] | None = None
    """The times between the events. By default they rise from zero to about twice the membrane
    time constant. A window is found between two of them by further runs."""
    dt: Duration | None = None
    """The time step. By default it is at most a twentieth of the synapse's rise."""


@dataclass(frozen=True, eq=False)
class Pair:
    """The potentials after two events, at the synapse and at the soma, and their linear sums."""

    potentials: Floats
    linear: Floats

    @property
    def shortfall(self) -> float:
        return float(1 - np.abs(self.potentials[LOCAL]).max() / np.abs(self.linear[LOCAL]).max())


def run(settings: SummationSettings, bench: Bench) -> Outcome:
    network, synapse = bench.network, settings.synapse
    sites = (settings.at, soma_of(network, settings.at.cell))
    probes = tuple(map(VoltageProbe, sites))
    dt = settings.dt or synaptic_step(synapse)
    intervals = sorted(
        set(settings.intervals or _default_intervals(dt, max(time_constants(network))))
    )

    def potentials(times: tuple[float, ...], duration: float) -> Floats:
        stimulus = SynapticInput(settings.at, synapse, times)
        return responses(bench, [stimulus], probes, Clock(duration, dt, dt))

    # Every run goes on, after its last event, for as long as one event takes to pass its peaks.
    earliest = Arrivals(network).earliest_peak(*sites)
    clock = Clock(round_up(max(synaptic_span(synapse), 2 * earliest)), dt, dt)
    first = lengthened(
        bench,
        Simulation((SynapticInput(settings.at, synapse),), probes, clock),
        None,
        lambda _, rows: bool((np.abs(rows).argmax(axis=1) < 0.9 * rows.shape[1]).all()),
    )
    brief, single = first.clock, changes(first.rows)
    if not has_arrived(brief.times, single[SOMA], earliest):
        raise MeasureError("the cable leaves only rounding error of the potential at the soma")
    peaks = np.abs([passed_peak(row) for row in single])
    if not peaks.all():
        raise MeasureError("the synapse evokes no potential: check its peak and its reversal")
    single = potentials((0.0,), intervals[-1] + brief.duration + dt)
    time = np.arange(single.shape[1], dtype=np.float64) * dt

    @cache
    def pair(interval: float) -> Pair:
        both = potentials((0.0, interval), interval + brief.duration)
        late = [np.interp(time - interval, time, row) for row in single]
        return Pair(both, (single + late)[:, : both.shape[1]])

    def ratio(interval: float, place: int) -> float:
        return float(np.abs(pair(interval).potentials[place]).max() / peaks[place])

    def window(place: int) -> float:
        return _window(sorted({0.0, *intervals}), lambda interval: ratio(interval, place) - 1)

    found = [
        Measure.attempt("local_window", units.TIME, lambda: window(LOCAL)),
        Measure.attempt("global_window", units.TIME, lambda: window(SOMA)),
        Measure("sublinearity", max(pair(i).shortfall for i in intervals), units.PERCENT),
    ]
    for interval in intervals:
        label = {"interval": units.TIME.text(interval, 6)}
        found += [
            Measure("local_ratio", ratio(interval, LOCAL), units.NUMBER, label),
            Measure("soma_ratio", ratio(interval, SOMA), units.NUMBER, label),
            Measure("shortfall", pair(interval).shortfall, units.PERCENT, label),
        ]

    # The pair that is shown is the one nearest to the time that one event takes to peak.
    to_peak = time[np.abs(single[LOCAL]).argmax()]
    example = min(intervals, key=lambda interval: abs(interval - to_peak))
    shown = pair(example)
    traces = tuple(
        Trace(name, units.VOLTAGE, resting_potential(bench, at) + row, dt, site=network.label(at))
        for name, row, at in zip(("local", "soma"), shown.potentials, sites, strict=True)
    )
    figures = (
        _ratio_plot(intervals, [pair(interval) for interval in intervals], peaks),
        time_plot(
            f"Two events {units.TIME.text(example)} apart",
            Axis("Change from rest", units.VOLTAGE),
            time[: shown.potentials.shape[1]],
            {
                "local": shown.potentials[LOCAL],
                "local, linear sum": shown.linear[LOCAL],
                "soma": shown.potentials[SOMA],
            },
        ),
    )
    return Outcome(tuple(found), traces, figures)


def _default_intervals(dt: float, time_constant: float) -> list[float]:
    """Zero, then ..., 0.5, 1, 2, 5, 10, ... to past the time constant."""
    intervals = [0.0, round_down(50 * dt)]
    while intervals[-1] < 1.2 * time_constant or len(intervals) < 8:
        intervals.append(round_down(2.5 * intervals[-1]))
    return intervals


def _window(intervals: Sequence[float], gain: Callable[[float], float]) -> float:
    """Twice the interval at which the gain has fallen to half of its maximum."""
    from scipy.optimize import brentq

    gains = np.array([gain(interval) for interval in intervals])
    top = int(gains.argmax())
    below = top + int((gains[top:] < gains[top] / 2).argmax())
    if below == top:
        raise MeasureError(
            f"summation has not fallen to half at the longest interval, {intervals[-1]:g} ms;"
            " add longer intervals"
        )
    bracket = intervals[below - 1], intervals[below]
    return 2 * float(brentq(lambda interval: gain(interval) - gains[top] / 2, *bracket, rtol=2e-3))


def _ratio_plot(intervals: Sequence[float], pairs: Sequence[Pair], peaks: Floats) -> Plot:
    both_ways = np.concatenate((-np.array(intervals[::-1]), intervals))
    curves = []
    for place, name in ((LOCAL, "local"), (SOMA, "soma")):
        seen = [np.abs(pair.potentials[place]).max() / peaks[place] for pair in pairs]
        linear = [np.abs(pair.linear[place]).max() / peaks[place] for pair in pairs]
        curves += [
            Curve(name, both_ways, np.array(seen[::-1] + seen), "line_points"),
            Curve(f"{name}, linear sum", both_ways, np.array(linear[::-1] + linear), "dashed"),
        ]
    y = Axis("Peak over that of one event", units.NUMBER)
    return Plot("Summation against interval", Axis("Interval", units.TIME), y, tuple(curves))


PROTOCOL = Protocol(SummationSettings, MEASURES, run, labels=("interval",))

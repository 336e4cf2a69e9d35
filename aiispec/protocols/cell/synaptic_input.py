"""The potential that a synapse evokes where it sits, at the soma, and across the tree."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from aiispec import units
from aiispec.analysis.waveforms import passed_peak, rise_time, width
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError
from aiispec.forms.stimuli import SynapticEvents
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import ConductanceProbe, SynapticInput, VoltageProbe
from aiispec.protocols.accuracy import Solved, converged
from aiispec.protocols.arrival import Arrivals, has_arrived, not_arrived
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import clock_method, time_plot
from aiispec.protocols.rest import soma_of
from aiispec.protocols.timing import (
    changes,
    decayed,
    lengthened,
    require_within,
    responses,
    round_up,
    synaptic_span,
    synaptic_step,
    time_constants,
)
from aiispec.protocols.tree import Tree
from aiispec.results import Axis, Curve, Figure, Measure, Outcome, Plot, Trace
from aiispec.schema.settings import (
    Duration,
    OneOrMore,
    Seed,
    Settings,
    SiteField,
    Time,
    quantity,
    reported,
    scope,
)

MEASURES = {
    "local_peak": units.VOLTAGE,
    "soma_peak": units.VOLTAGE,
    "local_width": units.TIME,
    "soma_width": units.TIME,
    "local_rise_time": units.TIME,
    "soma_rise_time": units.TIME,
    "conductance_rise_time": units.TIME,
}
PEAK_AXIS = Axis("Peak of the synaptic potential", units.VOLTAGE)
STEPS_A_SAMPLE = 5  # where every compartment is recorded


class Scattered(Settings):
    """Synapses at the middles of random sections, each drawn in proportion to its length."""

    count: Annotated[int, Field(ge=1, le=10_000)]
    """How many there are. A section may get several."""
    region: str | None = None
    """Where they are. By default it is the whole cell but its soma."""
    seed: Seed = 0
    """Chooses the sections, and their order."""

    def on(self, network: Network, cell: int) -> list[Site]:
        morphology = network.cell(cell).morphology
        sections = np.array(morphology.filled_region(self.region or "all"))
        if self.region is None:
            sections = np.setdiff1d(sections, morphology.soma)
        if not len(sections):
            raise InputError("the cell has no dendrite to scatter synapses on")
        ends = morphology.lengths[sections].cumsum()
        places = np.random.default_rng(self.seed).random(self.count) * ends[-1]
        return [Site(cell, section) for section in sections[np.searchsorted(ends, places)].tolist()]


class SynapticInputSettings(SynapticEvents):
    """A synapse is activated in a cell at rest, and its potential is measured.

    `local_` measures are taken at the first site, and `soma_` measures in the same cell. Peaks
    are changes from rest, widths are at half of the peak, and rise times are from 10 to 90%.
    """

    at: Annotated[tuple[SiteField, ...], OneOrMore, Field(min_length=1)]
    """The site of the synapse, or several sites that each have one."""
    scattered: Scattered | None = None
    """Further synapses at random places on the cell of the first, which follow those of `at`."""
    stagger: Time = 0.0
    """With several sites, the delay of each one's events after those of the one before."""
    levels: Annotated[
        tuple[Annotated[float, quantity(units.VOLTAGE, "positive")], ...], OneOrMore
    ] = ()
    """For each `level`, `length_share` is the share of the dendrite whose peak reaches it."""
    duration: Duration | None = None
    """The length of the run. By default it lasts until the potentials have fallen to half."""
    dt: Duration | None = None
    """The time step. By default it is at most a twentieth of the synapse's rise."""

    @model_validator(mode="after")
    def _all_delivered(self) -> Self:
        if not self.events:
            raise ValueError("this Poisson train has no event: raise its rate or its duration")
        count = len(self.at) + (self.scattered.count if self.scattered else 0)
        require_within(self.events[-1] + (count - 1) * self.stagger, self.duration)
        return self

    @model_validator(mode="after")
    @reported
    def _can_be_scattered(self, info: ValidationInfo) -> Self:
        if self.scattered and info.context and isinstance(network := scope(info).model, Network):
            self.scattered.on(network, self.at[0].cell)
        return self


def measures(settings: SynapticInputSettings) -> dict[str, units.Kind]:
    """`local_peak` and `soma_peak` (mV); `local_width`, `soma_width`, `local_rise_time`,
    `soma_rise_time` and `conductance_rise_time` (ms). With `levels`, also `length_share` (%)."""
    return {**MEASURES, **({"length_share": units.PERCENT} if settings.levels else {})}


def run(settings: SynapticInputSettings, bench: Bench) -> Outcome:
    network, synapse, site = bench.network, settings.synapse, settings.at[0]
    soma = soma_of(network, site.cell)
    sites = [
        *settings.at,
        *(settings.scattered.on(network, site.cell) if settings.scattered else ()),
    ]
    inputs = [
        SynapticInput(at, synapse, tuple(t + k * settings.stagger for t in settings.events))
        for k, at in enumerate(sites)
    ]
    probes = (VoltageProbe(site), VoltageProbe(soma), ConductanceProbe(0))

    dt = settings.dt or synaptic_step(synapse)
    halving = _halving_time(network, site.cell)
    ended = inputs[-1].times[-1] + synaptic_span(synapse)
    arrivals = Arrivals(network)
    earliest = min(arrivals.earliest_peak(at, soma) for at in sites)
    latest = inputs[-1].times[-1] + 3 * arrivals.latest(sites, [soma])
    first = lengthened(
        bench,
        Simulation(tuple(inputs), probes, Clock(round_up(max(ended + halving, latest)), dt, dt)),
        settings.duration,
        lambda time, rows: decayed(rows) and has_arrived(time, rows[1], earliest),
    )
    analyse = partial(_analysed, network.label(site), network.label(soma), earliest)
    outcome = converged(bench, first, analyse, step_stated=bool(settings.dt))

    def conductance_rise_time() -> float:
        if len(settings.events) == 1:
            return rise_time(first.clock.times, changes(first.rows)[2])
        brief = Clock(round_up(synaptic_span(synapse)), dt, dt)
        (one,) = responses(bench, [SynapticInput(site, synapse)], [ConductanceProbe(0)], brief)
        return rise_time(brief.times, one)

    rise = Measure.attempt("conductance_rise_time", units.TIME, conductance_rise_time)
    found, figures = (*outcome.measures, rise), outcome.figures
    if settings.levels:
        brief = Clock(round_up(ended), STEPS_A_SAMPLE * dt, dt)
        shares, pictures = _spread(settings, bench, inputs, brief)
        found, figures = (*found, *shares), (*figures, *pictures)
    return replace(outcome, measures=found, figures=figures)


def _halving_time(network: Network, cell: int) -> float:
    """A first guess. A passive potential halves in 0.7 time constants, and sooner if coupled."""
    slowest = max(time_constants(network))
    coupling = sum(
        j.conductance for j in network.junctions if cell in (j.first.cell, j.second.cell)
    )
    if not coupling:
        return 0.8 * slowest
    own = network.cell(cell)
    shunted = float(own.capacitances.sum() / (own.leaks.sum() + coupling))
    # The neighbours charge too, so the run may have to be doubled up to the uncoupled time.
    return max(0.8 * min(shunted, slowest), 0.1 * slowest)


def _analysed(site: str, soma: str, earliest: float, run: Solved) -> Outcome:
    """The potentials. `earliest` is the time before which the soma's cannot peak."""
    time, (local, somatic, _) = run.clock.times, changes(run.rows)
    values: dict[str, Callable[[], float]] = {
        "local_peak": lambda: passed_peak(local),
        "soma_peak": lambda: passed_peak(somatic),
        "local_width": lambda: width(time, local),
        "soma_width": lambda: width(time, somatic),
        "local_rise_time": lambda: rise_time(time, local),
        "soma_rise_time": lambda: rise_time(time, somatic),
    }
    found = [Measure.attempt(name, MEASURES[name], value) for name, value in values.items()]
    if not has_arrived(time, somatic, earliest):
        found = [not_arrived(m, earliest) if m.name.startswith("soma_") else m for m in found]
    rows, interval = run.rows, run.clock.interval
    traces = (
        Trace("local", units.VOLTAGE, rows[0], interval, site=site),
        Trace("soma", units.VOLTAGE, rows[1], interval, site=soma),
        Trace("conductance", units.CONDUCTANCE, rows[2], interval, site=site),
    )
    y = Axis("Change from rest", units.VOLTAGE)
    plot = time_plot("Synaptic potential", y, time, {"local": local, "soma": somatic})
    return Outcome(tuple(found), traces, (plot,), clock_method(run.clock))


def _spread(
    settings: SynapticInputSettings, bench: Bench, inputs: list[SynapticInput], clock: Clock
) -> tuple[list[Measure], list[Figure]]:
    """Record every compartment, and sum the length whose peak reaches each level."""
    tree = Tree.of(bench.network, settings.at[0].cell)
    probes = [VoltageProbe(site) for site in (*tree.sites, *tree.ends)]

    def peaked(rows: Floats) -> bool:
        # No passive compartment can rise above the largest potential that is left in the cell.
        peaks, last = np.abs(rows).max(axis=1), np.abs(rows[:, -1])
        return bool(last.max() < min(settings.levels) or (last < peaks).all())

    request = Simulation(tuple(inputs), tuple(probes), clock)
    rows = changes(lengthened(bench, request, settings.duration, lambda _, rows: peaked(rows)).rows)
    peaks, at_ends = np.split(np.abs(rows).max(axis=1), [len(tree.sites)])
    lengths = tree.dendritic_lengths
    if not lengths.any():
        return [Measure.missing("length_share", units.PERCENT, "the cell has no dendrite")], []
    if not peaked(rows):
        problem = "the potential is still rising at the end of the run; lengthen duration"
        return [Measure.missing("length_share", units.PERCENT, problem)], []

    def share(level: float) -> float:
        return float(tree.shares_above(peaks, at_ends)(level) @ lengths / lengths.sum())

    found = [
        Measure("length_share", share(level), units.PERCENT, {"level": units.VOLTAGE.text(level)})
        for level in settings.levels
    ]
    levels = np.linspace(peaks.min(), peaks.max(), 100)
    reach = Curve("dendrite", levels, np.array([share(level) for level in levels]))
    return found, [
        tree.shape_plot("Peak across the cell", PEAK_AXIS, peaks, {"synapse": settings.at[0]}),
        tree.space_plot("Peak against distance", PEAK_AXIS, peaks),
        Plot("Length that reaches a peak", PEAK_AXIS, Axis("Length", units.PERCENT), (reach,)),
    ]


PROTOCOL = Protocol(SynapticInputSettings, measures, run, labels=("level",))

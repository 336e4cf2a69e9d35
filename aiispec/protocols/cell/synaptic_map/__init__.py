"""One synaptic event at the middle of every section in turn (Hartveit et al. 2022, Fig. 3F–J).

The map is computed by a back end that can scan a whole tree, and a few of its sites are then
simulated on the chosen one.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from aiispec.analysis.waveforms import STILL_RISING, peak, width
from aiispec.backend.capabilities import ScanResponses, SynapseScan, SynapseScanner
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError, RunError
from aiispec.forms.synapses import SynapseField
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import SynapticInput, VoltageProbe
from aiispec.model.synapse import EventSynapse, SampledSynapse, WaveformSynapse
from aiispec.protocols.arrival import Arrivals, not_arrived
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.synaptic_map.sections import LABELS, SectionMap, median_kinds
from aiispec.results import Axis, Label, Measure, Outcome, Trace
from aiispec.schema.settings import (
    Duration,
    Length,
    Settings,
    Share,
    SiteField,
    default_site,
    reported,
    scope,
)
from aiispec.units import LENGTH, PERCENT, TIME, VOLTAGE, Kind

AXES = {
    "local_peak": Axis("Local EPSP", VOLTAGE),
    "soma_peak": Axis("Soma EPSP", VOLTAGE),
    "excess_width": Axis("Width of local minus soma EPSP", TIME),
    "doubled_time": Axis("Time above twice the soma's peak", TIME),
    "doubled_length": Axis("Length above twice the soma's peak", LENGTH),
    "half_length": Axis("Length above half the local excess", LENGTH),
}
LEAST_EXCESS = 0.01  # of the local peak over the soma's; half of less is lost in numerical error
MOST_DOUBLINGS = 5
MOST_SPLITS = 16  # of a stated interval that is too coarse to show a peak
CONFIRMING_STEPS = 2  # in each sample, which keeps a first-order stepper's error under 0.5%


class SynapticMap(Settings):
    """The EPSP of one event at the middle of each section, against the EPSP at the soma.

    `local_peak` and `soma_peak` are changes from rest. `excess_width` is the width of the local
    waveform minus the soma's. `doubled_time` is how long the local EPSP stays above twice the
    soma's peak, and `doubled_length` the length of neurite whose peak reaches that level.
    `half_length` is the length whose peak exceeds the soma's by half as much as the local one.
    The section of the soma's own site has no `excess_width`, and one whose local peak is not 1%
    above the soma's has no `half_length`.

    Each value carries its `section`, its `region`, and its straight-line `distance` from the
    soma. NAME_by_region and NAME_by_distance are the medians for each region and distance bin.
    """

    synapse: SynapseField
    """The synapse that is moved over the tree."""
    cell: str | None = None
    """The cell of a network that is mapped, if `soma` does not name it."""
    soma: SiteField = default_site("soma")
    """The site that stands for the soma. In a network, its cell is the one that is mapped."""
    region: str = "all"
    """The sections that get the synapse."""
    each_section: bool = True
    """With false, only the medians are reported, which keeps the report of many cells small."""
    bin_width: Length = 5.0
    """The width of the bins of distance."""
    duration: Duration | None = None
    """The length of each run. By default it grows until every measure is complete."""
    dt: Duration | None = None
    """The interval between the samples of the traces. By default, a tenth of the synapse's rise."""
    confirmations: Annotated[int, Field(ge=1)] = 3
    """How many sites, from the largest local EPSP to the smallest, the chosen back end repeats."""
    tolerance: Share = 0.02
    """The relative difference of a repeated peak beyond which the run is an error."""

    @field_validator("soma", mode="before")
    @classmethod
    def _on_the_cell(cls, soma: object, info: ValidationInfo) -> object:
        if (cell := info.data.get("cell")) is None:
            return soma
        site = soma if isinstance(soma, dict) else {"region": soma}
        if site.get("cell", cell) != cell:
            raise ValueError(f"this site is not on the cell '{cell}'")
        return {**site, "cell": cell}

    @field_validator("region")
    @classmethod
    @reported
    def _has_sections(cls, region: str, info: ValidationInfo) -> str:
        model, soma = scope(info).model, info.data.get("soma")
        if isinstance(model, Network) and soma:
            model.cell(soma.cell).morphology.filled_region(region)
        return region


# The measures of one section, by name.
Row = dict[str, Measure]
# Those that need the peak at the soma.
OF_THE_SOMA = ("soma_peak", "doubled_time", "doubled_length", "half_length")


def measures(settings: SynapticMap) -> dict[str, Kind]:
    """`local_peak` and `soma_peak` (mV), `excess_width` and `doubled_time` (ms), `doubled_length`
    and `half_length` (um); and each of them with `_by_region` and `_by_distance`."""
    own = {name: axis.kind for name, axis in AXES.items() if settings.each_section}
    return own | median_kinds(AXES)


def run(settings: SynapticMap, bench: Bench) -> Outcome:
    bench.describe()
    network, soma = bench.network, settings.soma
    sections = network.cell(soma.cell).morphology.region(settings.region)
    sources = [Site(soma.cell, section) for section in sections]
    arrivals = Arrivals(network)
    delays = [arrivals.earliest_peak(source, soma) for source in sources]
    rise, length = _time_scales(settings.synapse)
    interval, duration = settings.dt or rise / 10, settings.duration or max(length, 2 * max(delays))
    splits = min(max(math.ceil(interval / (rise / 10) - 1e-9), 1), MOST_SPLITS)
    for _ in range(MOST_DOUBLINGS + 1):
        clock = Clock(max(duration, 2 * interval), interval / splits, interval / splits)
        rows = list(_scanned(settings, bench, sources, clock))
        if settings.duration or not any(m.problem for row in rows for m in row.values()):
            break
        duration *= 2
    for row, delay in zip(rows, delays, strict=True):
        if clock.duration < delay:
            row |= {name: not_arrived(row[name], delay) for name in row if name in OF_THE_SOMA}

    traces, difference = _confirmed(settings, bench, sources, rows, clock)
    traces = tuple(replace(t, values=t.values[::splits], interval=interval) for t in traces)
    found = SectionMap(network, soma, sections, rows, settings.bin_width)
    method: dict[str, Label] = {
        "sections": len(sources),
        "duration": TIME.text(clock.duration),
        "sample_interval": TIME.text(interval),
        "mapped_on": bench.capability(SynapseScanner).name,
        "confirmed_at": ", ".join(dict.fromkeys(trace.site for trace in traces[::2])),
        "largest_difference": PERCENT.text(difference, 2),
    }
    listed = (*(found.of_sections(AXES) if settings.each_section else ()), *found.medians(AXES))
    return Outcome(listed, traces, found.figures(AXES), method)


def _time_scales(synapse: EventSynapse) -> tuple[float, float]:
    """About how long the conductance takes to rise, and a first length for the run."""
    if isinstance(synapse, WaveformSynapse):
        return min(synapse.rise, 2 * synapse.decay), 4 * synapse.rise + 12 * synapse.decay
    if isinstance(synapse, SampledSynapse):
        return synapse.rise, 10 + synapse.span
    transmitter = synapse.transmitter
    lasting = min(transmitter.width, 3 * max(tau for _, tau in transmitter.decays))
    return 0.1, 10 + lasting


def _scanned(
    settings: SynapticMap, bench: Bench, sources: list[Site], clock: Clock
) -> Iterator[Row]:
    morphology = bench.network.cell(settings.soma.cell).morphology
    neurites = sorted({*morphology.region("all")} - {*morphology.soma})
    refined = Clock(clock.duration, clock.interval, clock.dt / bench.refinement)
    scan = SynapseScan(settings.synapse, sources, neurites, settings.soma, refined)
    for batch in bench.capability(SynapseScanner).scan_synapse(bench.network, scan):
        if not np.isfinite(batch.local).all():
            raise RunError("the map holds NaN or infinity")
        yield from _measured(batch)


def _measured(batch: ScanResponses) -> Iterator[Row]:
    panels, local, soma = batch.times, np.abs(batch.local), np.abs(batch.reference)
    (largest, _), (level, _) = panels.peaks(local), panels.peaks(soma)
    if not largest.all():
        raise MeasureError("there is no response: the synapse has no conductance or driving force")
    signs, stands_out = np.sign(batch.local.sum(axis=1)), largest > (1 + LEAST_EXCESS) * level
    columns = {
        "local_peak": signs * largest,
        "soma_peak": signs * level,
        "doubled_time": panels.extent_above(local, 2 * level),
        "doubled_length": batch.lengths_above(2 * level),
        "half_length": batch.lengths_above(np.where(stands_out, (largest + level) / 2, np.inf)),
    }
    time = panels.subdivided(4)
    for i, excess in enumerate(panels.at(local - soma, time)):
        values = {name: float(column[i]) + 0.0 for name, column in columns.items()}  # never -0
        problems = _unfinished(local[i, -1], soma[i, -1], largest[i], level[i])
        row = {
            name: Measure.missing(name, AXES[name].kind, problems[name])
            if name in problems
            else Measure(name, value, AXES[name].kind)
            for name, value in values.items()
        }
        if not (stands_out[i] or "half_length" in problems):
            del row["half_length"]
        if np.abs(excess).max() > 1e-9 * largest[i]:
            row["excess_width"] = Measure.attempt(
                "excess_width", TIME, partial(width, time, excess)
            )
        yield row


def _unfinished(local: float, soma: float, local_peak: float, soma_peak: float) -> dict[str, str]:
    """Why a measure has no value, if the run ends with these sizes of the two EPSPs."""
    problems = {}
    if local >= local_peak:
        problems["local_peak"] = STILL_RISING
    if local >= 2 * soma_peak:
        problems["doubled_time"] = "the response is above the level at an end of the run"
    if soma >= soma_peak:
        problems |= dict.fromkeys(OF_THE_SOMA, STILL_RISING)
    return problems


def _confirmed(
    settings: SynapticMap, bench: Bench, sources: list[Site], rows: list[Row], clock: Clock
) -> tuple[tuple[Trace, ...], float]:
    """The local and soma EPSPs of a few sites, and the most that a peak differs from the map's."""
    order = np.argsort([-abs(row["local_peak"].value) for row in rows], kind="stable")
    ranks = np.linspace(0, len(order) - 1, min(settings.confirmations, len(order)))
    stepped = Clock(clock.duration, clock.interval, clock.dt / CONFIRMING_STEPS)
    traces, largest = [], 0.0
    for i in order[ranks.round().astype(int)]:
        places, source = (sources[i], settings.soma), bench.network.label(sources[i])
        probes = tuple(VoltageProbe(site) for site in places)
        stimulus = SynapticInput(sources[i], settings.synapse)
        voltages = bench.simulate(Simulation((stimulus,), probes, stepped))
        for end, site, values in zip(("local", "soma"), places, voltages, strict=True):
            mapped, simulated = rows[i][f"{end}_peak"], peak(values - values[0])
            difference = 0.0 if mapped.problem else abs(simulated / mapped.value - 1)
            if difference > settings.tolerance:
                raise RunError(
                    f"for a synapse at {source}, the map's {end} peak is"
                    f" {VOLTAGE.text(mapped.value)}, and the {bench.backend.name} back end gives"
                    f" {VOLTAGE.text(simulated)}. Use finer compartments or a smaller dt."
                )
            largest, label = max(largest, difference), bench.network.label(site)
            name = f"{end}, synapse at {source}"
            traces.append(Trace(name, VOLTAGE, values, clock.interval, site=label))
    return tuple(traces), largest


PROTOCOL = Protocol(SynapticMap, measures, run, labels=LABELS)

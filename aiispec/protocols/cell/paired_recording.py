"""The coupling of two cells, and the conductance of the junction that it implies."""

import math
from collections.abc import Callable

import numpy as np

from aiispec import units
from aiispec.analysis.cable import (
    Cable,
    apparent_conductance,
    corrected_conductance,
    short_cable_conductance,
)
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError
from aiispec.forms.stimuli import CurrentStep
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import time_plot
from aiispec.protocols.rest import require_leak
from aiispec.protocols.timing import round_down, round_up, time_constants
from aiispec.results import Axis, Measure, Outcome, Plot, Trace
from aiispec.schema.settings import Settings, SiteField

MEASURES = {
    "coupling_forward": units.NUMBER,
    "coupling_backward": units.NUMBER,
    "response_forward": units.VOLTAGE,
    "response_backward": units.VOLTAGE,
    "apparent_conductance": units.CONDUCTANCE,
    "corrected_conductance": units.CONDUCTANCE,
    "short_cable_conductance": units.CONDUCTANCE,
}


class PairedRecordingSettings(Settings):
    """Steady current is injected at each of two sites in turn, and both voltages are measured.

    Forward is from the first site to the second. A response is the change of voltage in the
    follower, and a coupling is that over the change in the driver. The conductances are those of
    Prinz and Fromherz 2003: apparent, for isopotential cells (Eq. 8); corrected for the cables
    (Eq. 17); and corrected for their resistance alone (Eq. 18). The corrections need one junction
    that joins the tips of two uniform, unbranched neurites.
    """

    between: tuple[SiteField, SiteField]
    """The two recording sites."""
    amplitude: CurrentStep = -0.01
    """The injected current."""
    traces: bool = True
    """Also simulates the time course, which is drawn and saved but not measured."""


def run(settings: PairedRecordingSettings, bench: Bench) -> Outcome:
    sites, current = settings.between, settings.amplitude
    for site in sites:
        require_leak(bench.network, site.cell)
    probes = [VoltageProbe(site) for site in sites]
    rest = bench.steady_state([], probes)
    (driver_1, follower_2), (follower_1, driver_2) = (
        bench.steady_state([CurrentClamp(site, Waveform.constant(current))], probes) - rest
        for site in sites
    )

    def apparent() -> float:
        inputs = (driver_1 / current, driver_2 / current)
        return apparent_conductance(inputs, (follower_2 / current, follower_1 / current))

    values: dict[str, Callable[[], float]] = {
        "coupling_forward": lambda: follower_2 / driver_1,
        "coupling_backward": lambda: follower_1 / driver_2,
        "response_forward": lambda: follower_2,
        "response_backward": lambda: follower_1,
        "apparent_conductance": apparent,
        "corrected_conductance": lambda: corrected_conductance(
            apparent(), *_neurites(bench.network, sites)
        ),
        "short_cable_conductance": lambda: short_cable_conductance(
            apparent(), *_neurites(bench.network, sites)
        ),
    }
    found = tuple(Measure.attempt(name, kind, values[name]) for name, kind in MEASURES.items())
    return Outcome(found, *_time_course(settings, bench)) if settings.traces else Outcome(found)


def _neurites(network: Network, sites: tuple[Site, Site]) -> list[Cable]:
    """The cable from each recording site to the one junction between the two cells."""
    cells = {site.cell for site in sites}
    touching = [j for j in network.junctions if cells & {j.first.cell, j.second.cell}]
    ends = {end.cell: end for j in touching for end in (j.first, j.second)}
    if len(cells) != 2 or len(touching) != 1 or set(ends) != cells:
        raise MeasureError("the cable correction needs two cells with one junction and no other")
    return [_neurite(network, site, ends[site.cell]) for site in sites]


def _neurite(network: Network, recorded: Site, junction: Site) -> Cable:
    cell = network.cell(recorded.cell)
    morphology, sections = cell.morphology, cell.morphology.sections
    refusal = f"the cable correction does not apply to {network.members[recorded.cell].name}"
    compact = recorded.section in morphology.soma or sections[recorded.section].sphere
    if junction == recorded or (compact and junction.section == recorded.section):
        return Cable(0.0, 1.0, math.inf, 1.0)
    if junction.along != 1 or morphology.children[junction.section]:
        raise MeasureError(f"{refusal}: the junction is not at the tip of a neurite")

    chain = [junction.section]
    while chain[-1] != recorded.section:
        child = sections[chain[-1]]
        if child.parent is None:
            raise MeasureError(f"{refusal}: the neurite does not start at the recording site")
        through = not (compact and child.parent == recorded.section)
        if through and (child.attach != 1 or len(morphology.children[child.parent]) > 1):
            raise MeasureError(f"{refusal}: the neurite branches")
        chain.append(child.parent)
    length = morphology.lengths[chain].sum()
    length -= (1.0 if compact else recorded.along) * morphology.lengths[recorded.section]
    chain = chain[:-1] if compact else chain

    if cell.mechanisms:
        raise MeasureError(f"{refusal}: the cell is not passive")
    diameters = np.concatenate([sections[i].diameters for i in chain])
    constants = {(cell.membranes[i].rm, cell.membranes[i].ri) for i in chain}
    if np.ptp(diameters) > 1e-3 * diameters.max() or len(constants) > 1:
        raise MeasureError(f"{refusal}: the neurite is not uniform")
    return Cable(float(length), float(diameters.mean()), *constants.pop())


def _time_course(
    settings: PairedRecordingSettings, bench: Bench
) -> tuple[tuple[Trace, ...], tuple[Plot]]:
    """One sweep, in which each site in turn gets a pulse of five time constants."""
    tau = max(time_constants(bench.network))
    pulse, dt = round_up(5 * tau), round_down(tau / 40)
    electrodes = tuple(
        CurrentClamp(site, Waveform.steps(0.0, [(on, settings.amplitude), (on + pulse, 0.0)]))
        for site, on in zip(settings.between, (0.2 * pulse, 2.2 * pulse), strict=True)
    )
    clock = Clock(4 * pulse, dt, dt)
    rows = bench.simulate(Simulation(electrodes, tuple(map(VoltageProbe, settings.between)), clock))
    traces = tuple(
        Trace(
            name, units.VOLTAGE, row, dt, 0.0, bench.network.label(e.at), e.command, units.CURRENT
        )
        for name, row, e in zip(("first", "second"), rows, electrodes, strict=True)
    )
    y = Axis("Membrane potential", units.VOLTAGE)
    shown = {trace.name: trace.values for trace in traces}
    return traces, (time_plot("A pulse into each cell in turn", y, clock.times, shown),)


PROTOCOL = Protocol(PairedRecordingSettings, MEASURES, run)

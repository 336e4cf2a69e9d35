"""The distortion of a synaptic current by the cable and the electrode through which it is seen."""

from collections.abc import Callable
from functools import partial

from aiispec import units
from aiispec.analysis.waveforms import passed_peak, rise_time, width
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError
from aiispec.forms.synapses import SynapseField
from aiispec.model.stimulus import ConductanceProbe, CurrentProbe, SynapticInput, VoltageClamp
from aiispec.model.waveform import Waveform
from aiispec.protocols.accuracy import Solved, converged
from aiispec.protocols.arrival import Arrivals, has_arrived, not_arrived
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import clock_method, time_plot
from aiispec.protocols.rest import resting_potential, soma_of
from aiispec.protocols.timing import (
    changes,
    decayed,
    lengthened,
    round_up,
    synaptic_span,
    synaptic_step,
)
from aiispec.results import Axis, Measure, Outcome, Trace
from aiispec.schema.settings import Duration, Resistance, Settings, SiteField, Voltage

MEASURES = {
    "peak": units.CURRENT,
    "width": units.TIME,
    "rise_time": units.TIME,
    "peak_ratio": units.NUMBER,
    "width_ratio": units.NUMBER,
}


class ClampedSynapseSettings(Settings):
    """One synaptic event is recorded in voltage clamp.

    The ratios compare the clamp current with that under a perfect clamp, which is the synaptic
    conductance times (holding − reversal). Widths are at half of the peak, and the rise time is
    from 10 to 90%.
    """

    at: SiteField
    """The site of the synapse."""
    synapse: SynapseField
    """A conductance waveform, or a receptor with its transmitter."""
    clamp_at: SiteField | None = None
    """The site of the electrode. By default it is the soma of the same cell."""
    series_resistance: Resistance = 0.0
    """The resistance of the electrode."""
    holding: Voltage | None = None
    """The command potential. By default it is the resting potential."""
    duration: Duration | None = None
    """The length of the run. By default it lasts until the current has fallen to half."""
    dt: Duration | None = None
    """The time step. By default it is at most a fortieth of the synapse's rise."""


def run(settings: ClampedSynapseSettings, bench: Bench) -> Outcome:
    network, synapse = bench.network, settings.synapse
    site = settings.clamp_at or soma_of(network, settings.at.cell)
    holding = resting_potential(bench, site) if settings.holding is None else settings.holding
    electrode = VoltageClamp(site, Waveform.constant(holding), settings.series_resistance)
    stimuli = (electrode, SynapticInput(settings.at, synapse))
    probes = (CurrentProbe(0), ConductanceProbe(1))

    dt = settings.dt or synaptic_step(synapse) / 2
    earliest = Arrivals(network).earliest_peak(settings.at, site)
    clock = Clock(round_up(max(2 * synaptic_span(synapse), 3 * earliest)), dt, dt)
    first = lengthened(
        bench,
        Simulation(stimuli, probes, clock),
        settings.duration,
        lambda time, rows: decayed(rows) and has_arrived(time, rows[0], earliest),
    )
    analyse = partial(_analysed, settings, electrode, network.label(site), earliest)
    return converged(bench, first, analyse, step_stated=bool(settings.dt))


def _analysed(
    settings: ClampedSynapseSettings,
    electrode: VoltageClamp,
    label: str,
    earliest: float,
    run: Solved,
) -> Outcome:
    clock, rows, holding = run.clock, run.rows, electrode.command.initial
    time, (current, conductance) = clock.times, changes(rows)
    ideal = conductance * round(holding - settings.synapse.reversal, 6)

    def peak_ratio() -> float:
        if not ideal.any():
            raise MeasureError("no current flows under a perfect clamp: check holding and reversal")
        return passed_peak(current) / passed_peak(ideal)

    values: dict[str, Callable[[], float]] = {
        "peak": lambda: passed_peak(current),
        "width": lambda: width(time, current),
        "rise_time": lambda: rise_time(time, current),
        "peak_ratio": peak_ratio,
        "width_ratio": lambda: width(time, current) / width(time, ideal),
    }
    found = tuple(Measure.attempt(name, kind, values[name]) for name, kind in MEASURES.items())
    if not has_arrived(time, current, earliest):
        found = tuple(not_arrived(measure, earliest) for measure in found)
    trace = Trace(
        "clamp_current",
        units.CURRENT,
        rows[0],
        clock.interval,
        site=label,
        command=electrode.command,
        command_kind=units.VOLTAGE,
        series_resistance=settings.series_resistance,
    )
    shown = {"recorded": current, "perfect clamp": ideal}
    plot = time_plot("Synaptic current", Axis("Change of current", units.CURRENT), time, shown)
    method = {**clock_method(clock), "holding": units.VOLTAGE.text(holding)}
    return Outcome(found, (trace,), (plot,), method)


PROTOCOL = Protocol(ClampedSynapseSettings, MEASURES, run)

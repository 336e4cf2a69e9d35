"""Any stimuli and any probes, on any cells of a model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from aiispec import units
from aiispec.analysis.waveforms import crossings, increments, maxima
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, Problem, suggest, warn
from aiispec.forms.stimuli import ProbeField, ProbeSpec, StimulusField, Window
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    CurrentProbe,
    Probe,
    StateProbe,
    Stimulus,
    SynapticInput,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.protocols import bursts
from aiispec.protocols.accuracy import Solved
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS, clock_method, time_plot
from aiispec.protocols.shapes import checked_shapes, shape
from aiispec.protocols.timing import changes, clock_for
from aiispec.protocols.tree import path_between
from aiispec.results import Axis, Figure, Heatmap, Measure, Outcome, Trace
from aiispec.schema.settings import Duration, Settings, SiteField, Voltage, reported

SIGNALS = {
    units.VOLTAGE: "Membrane potential",
    units.CURRENT: "Current",
    units.CONDUCTANCE: "Conductance",
    units.NUMBER: "State",
}
BRIEFEST_SPIKE = 0.5  # ms
MAP_SITES, MAP_SAMPLES = 60, 400


@dataclass(frozen=True)
class Threshold:
    kind: units.Kind
    level: float


@reported
def _threshold(written: object) -> Threshold:
    unit = units.split(written)[1]
    kind = next((kind for kind in SIGNALS if units.convertible(unit, kind.unit)), units.VOLTAGE)
    return Threshold(kind, units.parse(written, kind))


class VoltageMap(Settings):
    """A picture of the change of voltage against time and distance."""

    between: tuple[SiteField, SiteField]
    """The ends of the path, on one cell."""
    normalize: bool = False
    """Scales the trace at each place to its own peak, as with a voltage-sensitive dye."""

    @model_validator(mode="after")
    def _on_one_cell(self) -> Self:
        if self.between[0].cell != self.between[1].cell or self.between[0] == self.between[1]:
            raise ValueError("a map runs between two different sites of one cell")
        return self


class RecordingSettings(Settings):
    """The stimuli are applied, beside a network's own inputs, and each probe is measured.

    `final`, `max` and `min` include the baseline. `peak` is the largest change from the first
    sample, with its sign; `rise_time` (10–90%) and `width` (at half of it) describe that change.
    Crossings are upward, and interpolated between samples. `crossing_times` has a value for each,
    and so may have none. `crossing_rate` is the inverse of their mean interval, or else zero.
    """

    stimuli: dict[str, StimulusField] = Field(default_factory=dict)
    """Voltage clamps, current clamps and synapses, by name."""
    record: dict[str, ProbeField] = Field(
        default={"soma": "soma"},
        validate_default=True,
        min_length=1,
    )
    """Probes, by name."""
    duration: Duration | None = None
    """The length of the run. By default it ends five membrane time constants after the stimuli."""
    dt: Duration | None = None
    """The time step. By default it follows from the stimuli, and is at most 25 µs."""
    sample_interval: Duration | None = None
    """The time between samples. By default every step is kept."""
    initial_voltage: Annotated[
        Voltage | None, BeforeValidator(lambda v: None if v == "steady" else v)
    ] = None
    """The voltage at which every cell starts. By default it is that of a NeuroML file, and
    otherwise the steady state. `steady` asks for the steady state whatever the file says."""
    threshold: Annotated[
        Threshold, PlainValidator(_threshold, json_schema_input_type=str | float)
    ] = Threshold(units.VOLTAGE, 0.0)
    """The level whose crossings are counted, by default 0 mV. It applies to the probes that
    record the same kind of quantity."""
    detect: Literal["threshold", "maxima", "counts"] = "threshold"
    """What counts as a crossing. On every probe, `maxima` counts each local maximum, and `counts`
    each whole number by which it rises, as for the state `spike_count`."""
    window: Window | None = None
    """The part of the run that is measured, as [start, end]."""
    burst_gap: Duration | None = None
    """Crossings that are further apart than this belong to different bursts. With it, a probe that
    counts crossings also has `burst_rate` and `spikes_per_burst`."""
    map: VoltageMap | None = None
    """Also draws the voltage along a path."""

    @model_validator(mode="after")
    @reported
    def _consistent(self) -> Self:
        problems = [p for name, probe in self.record.items() for p in self._faults(name, probe)]
        if self.threshold.kind not in map(_kind, self.record.values()) and (
            "threshold" in self.model_fields_set
        ):
            cause = f"the threshold is a {self.threshold.kind.name}, and no probe records one"
            problems.append(Problem(cause, None, "Give it the unit of a probe, as in '-20 mV'."))
        if self.window and self.duration and self.window[1] > self.duration:
            problems.append(Problem("the window ends after the run", None, "Lengthen duration."))
        if problems:
            raise InputError(*problems)
        return self

    def _faults(self, name: str, probe: ProbeSpec) -> Iterator[Problem]:
        wanted = probe.current or probe.conductance
        if wanted is not None and wanted not in self.stimuli:
            cause = f"probe '{name}' records stimulus '{wanted}', which is not defined"
            yield Problem(cause, None, suggest(wanted, self.stimuli))
        elif probe.conductance and not isinstance(self.stimuli[probe.conductance], SynapticInput):
            yield Problem(f"probe '{name}' records the conductance of a clamp, which has none")


def _kind(probe: ProbeSpec) -> units.Kind:
    if probe.at is None:
        return units.CURRENT if probe.current else units.CONDUCTANCE
    return units.NUMBER if probe.state else units.VOLTAGE


def measures(settings: RecordingSettings) -> dict[str, units.Kind]:
    """For each probe, as in `soma.peak`: `final`, `max`, `min` and `peak` in its own unit, and
    `rise_time` and `width` (ms). For one that counts crossings, also `crossings`, `first_crossing`
    and `crossing_times` (ms) and `crossing_rate` (Hz); and with `burst_gap`, `burst_rate` (Hz)
    and `spikes_per_burst`."""
    kinds = {}
    for name, probe in settings.record.items():
        for what in ("final", "max", "min", "peak"):
            kinds[f"{name}.{what}"] = _kind(probe)
        kinds |= {f"{name}.rise_time": units.TIME, f"{name}.width": units.TIME}
        if _kind(probe) == settings.threshold.kind or settings.detect != "threshold":
            kinds |= {f"{name}.first_crossing": units.TIME, f"{name}.crossing_times": units.TIME}
            kinds |= {f"{name}.crossings": units.NUMBER, f"{name}.crossing_rate": units.FREQUENCY}
    return kinds | bursts.kinds(kinds) if settings.burst_gap else kinds


def run(settings: RecordingSettings, bench: Bench) -> Outcome:
    network = bench.network
    stimuli = (*settings.stimuli.values(), *network.inputs)
    probes = [_probe(probe, list(settings.stimuli)) for probe in settings.record.values()]
    path, length = list[Site](), 0.0
    if settings.map:
        path, length = path_between(network, *settings.map.between, MAP_SITES)

    default = clock_for(network, stimuli, probes, settings.duration)
    duration = max(default.duration, settings.window[1] if settings.window else 0.0)
    dt = settings.dt or default.dt
    clock = Clock(duration, min(settings.sample_interval or dt, duration), dt)
    if settings.duration and abs((end := float(clock.times[-1])) - duration) > 1e-3 * duration:
        warn(f"the last sample is at {end:g} ms: duration is not a whole number of samples")
    if network.mechanisms and settings.sample_interval and clock.interval > BRIEFEST_SPIKE:
        warn(f"samples are {clock.interval:g} ms apart, so spikes may be missed between them")
    start = _initial_voltages(settings, network)
    watched = (*probes, *map(VoltageProbe, path))
    request = Simulation(stimuli, watched, clock, start, network.process_inputs, bool(settings.dt))
    first = Solved.on(bench, request)
    rows = first.rows

    time, recorded = clock.times, dict(zip(settings.record, rows, strict=False))
    kinds = {name: _kind(probe) for name, probe in settings.record.items()}
    kept = _window(settings, clock)
    found = [
        measure
        for name, row in recorded.items()
        for measure in _measure(name, kinds[name], time[kept], row[kept], settings)
    ]
    shapes = checked_shapes(
        bench, first, kinds, partial(_window, settings), keep_samples=bool(settings.sample_interval)
    )
    checked = {measure.name: measure for measure in shapes.measures}
    found = [checked.get(measure.name, measure) for measure in found]
    if settings.burst_gap:
        found += list(bursts.measures(found, settings.burst_gap, time[kept][0], time[kept][-1]))
    traces = tuple(
        _trace(name, kinds[name], recorded[name], probe, stimuli, clock, network)
        for name, probe in zip(recorded, probes, strict=True)
    )
    figures: list[Figure] = [
        time_plot(label, Axis(label, kind), time, shown)
        for kind, label in SIGNALS.items()
        if (shown := {name: row for name, row in recorded.items() if kinds[name] == kind})
    ]
    if settings.map:
        figures.append(_map(settings.map, rows[len(probes) :], length, clock))
    started = "initial voltage" if start else "steady state"
    method = {**clock_method(clock), "start": started, **shapes.method}
    return Outcome(tuple(found), traces, tuple(figures), method)


def _probe(probe: ProbeSpec, stimuli: list[str]) -> Probe:
    if probe.at is not None:
        return StateProbe(probe.at, probe.state) if probe.state else VoltageProbe(probe.at)
    index = stimuli.index(probe.current or probe.conductance or "")
    return CurrentProbe(index) if probe.current else ConductanceProbe(index)


def _initial_voltages(settings: RecordingSettings, network: Network) -> tuple[float, ...] | None:
    cells = [member.cell for member in network.members]
    if settings.initial_voltage is not None:
        return (settings.initial_voltage,) * len(cells)
    steady = "initial_voltage" in settings.model_fields_set
    if steady or all(cell.initial_voltage is None for cell in cells):
        return None
    return tuple(cell.starting_voltage for cell in cells)


def _window(settings: RecordingSettings, clock: Clock) -> slice:
    start, end = settings.window or (0.0, clock.duration)
    return slice(round(start / clock.interval), round(end / clock.interval) + 1)


def _measure(
    name: str, kind: units.Kind, time: Floats, values: Floats, settings: RecordingSettings
) -> Iterator[Measure]:
    yield Measure(f"{name}.final", float(values[-1]), kind)
    yield Measure(f"{name}.max", float(values.max()), kind)
    yield Measure(f"{name}.min", float(values.min()), kind)
    yield from shape(name, kind, time, values)

    threshold, problem = settings.threshold, f"the trace has no {settings.detect}"
    if settings.detect != "threshold":
        times = (maxima if settings.detect == "maxima" else increments)(time, values).tolist()
    elif threshold.kind == kind:
        times = crossings(time, values, threshold.level).tolist()
        problem = f"the trace never rises through the threshold, {kind.text(threshold.level)}"
    else:
        return
    yield Measure(f"{name}.crossings", len(times), units.NUMBER)
    span = times[-1] - times[0] if times else 0.0
    rate = 1e3 * (len(times) - 1) / span if span else 0.0
    yield Measure(f"{name}.crossing_rate", rate, units.FREQUENCY)
    if times:
        yield Measure(f"{name}.first_crossing", times[0], units.TIME)
        for number, crossed in enumerate(times, 1):
            yield Measure(f"{name}.crossing_times", crossed, units.TIME, {"crossing": number})
    else:
        yield Measure.missing(f"{name}.first_crossing", units.TIME, problem)


def _trace(
    name: str,
    kind: units.Kind,
    values: Floats,
    probe: Probe,
    stimuli: tuple[Stimulus, ...],
    clock: Clock,
    network: Network,
) -> Trace:
    """The signal, with the command of the electrode that records it."""
    electrode: Stimulus | None
    if isinstance(probe, CurrentProbe | ConductanceProbe):
        site, electrode = stimuli[probe.stimulus].at, stimuli[probe.stimulus]
    else:
        site = probe.at
        clamps = (
            s for form in (VoltageClamp, CurrentClamp) for s in stimuli if isinstance(s, form)
        )
        electrode = next((clamp for clamp in clamps if clamp.at == site), None)
    command, command_kind, resistance = None, None, None
    if isinstance(electrode, VoltageClamp):
        command, command_kind = electrode.command, units.VOLTAGE
        resistance = electrode.series_resistance
    elif isinstance(electrode, CurrentClamp) and kind == units.VOLTAGE:
        command, command_kind = electrode.command, units.CURRENT
    label = network.label(site)
    return Trace(name, kind, values, clock.interval, 0.0, label, command, command_kind, resistance)


def _map(settings: VoltageMap, rows: Floats, length: float, clock: Clock) -> Heatmap:
    change, colour = changes(rows), Axis("Change of voltage", units.VOLTAGE)
    if settings.normalize:
        change = change / np.maximum(np.abs(change).max(axis=1, keepdims=True), 1e-30)
        colour = Axis("Change of voltage over its local peak", units.NUMBER)
    stride = max(change.shape[1] // MAP_SAMPLES, 1)
    extent = (0.0, float(clock.times[::stride][-1]), 0.0, length)
    distance = Axis("Distance along the path", units.LENGTH)
    return Heatmap("Voltage map", TIME_AXIS, distance, colour, extent, change[:, ::stride])


PROTOCOL = Protocol(RecordingSettings, measures, run, labels=("crossing",))

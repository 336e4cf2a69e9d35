"""Rm and Ri from the shapes of transients along a neurite, after Prinz and Fromherz 2003.

A voltage-sensitive dye has an unknown gain at each place, so each trace gets a scale of its own.
Delays and shapes give only the products of Rm and Ri with Cm, so Cm stays as the model has it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from aiispec import limits, units
from aiispec.analysis import search
from aiispec.analysis.passive.transient import Parameters
from aiispec.analysis.plausibility import outside_biology
from aiispec.arrays import Floats
from aiispec.backend.capabilities import ExactInTime
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, MeasureError, RunError, warn
from aiispec.forms.recordings import RecordedSettings, recorded_response
from aiispec.model.network import Network
from aiispec.model.stimulus import CurrentClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit.bounds import HIGHEST, LOWEST
from aiispec.protocols.cell.passive_fit.preparation import Preparation
from aiispec.protocols.cell.passive_fit.runs import AGREEMENT, REFINEMENTS
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.tree import path_between
from aiispec.results import Axis, Heatmap, Label, Measure, Outcome
from aiispec.schema.settings import (
    Duration,
    ModelField,
    OneOrMore,
    Seed,
    Settings,
    SiteField,
    default_site,
    quantity,
    reported,
    scope,
)

FITTED = {"rm": units.SPECIFIC_RESISTANCE, "ri": units.RESISTIVITY}
MEASURES = FITTED | {"fit_error": units.PERCENT}
FEWEST_SAMPLES = 10
PULSE = 1e-3  # nA; the scale of a trace is free, so the size of the pulse plays no part
UNDETERMINED = 0.5  # the standard error of a logarithm


class SimulatedMap(Settings):
    """A map with known constants. A back end that shares no solver with the fit makes it."""

    model: ModelField
    """The cell with its true constants, and with the sections of the fitted one."""
    places: Annotated[int, Field(ge=2, le=1000)] = 100
    """The number of traces."""
    noise: Annotated[float, quantity(units.PERCENT, "not negative")] = 0.0
    """The SD of the white noise on each trace, relative to its peak."""
    interval: Duration = 0.2
    """The time between samples."""
    until: Duration = 60.0
    """The end of the traces, after the onset."""


class MapFit(RecordedSettings):
    """Fits Rm and Ri to the responses to a pulse of current at evenly spaced places on a path.

    The sweeps of a recording are these places in order. Their sizes do not count, so a table of
    fluorescence may be given any unit of voltage. `fit_error` is the RMS residual, relative to the
    peak of each trace. The errors of `rm` and `ri` assume that it is white noise.
    """

    records: ClassVar[units.Kind] = units.VOLTAGE
    step_key: ClassVar[str | None] = None

    simulate: SimulatedMap | None = None
    """Simulated data to fit, in place of a recording."""
    at: SiteField = default_site("soma")
    """The electrode."""
    duration: Duration
    """The length of the pulse."""
    between: tuple[SiteField, SiteField]
    """The first and the last place, on the electrode's cell."""
    hold: Annotated[tuple[str, ...], OneOrMore] = ()
    """Regions that keep the model's constants. Those of all others change by common factors."""
    seed: Seed = 0
    """Seeds the simulated noise."""
    dt: Duration = 0.025
    """The time step of the runs that make the data and confirm the fit."""

    @property
    def reads_only(self) -> bool:
        return False

    @model_validator(mode="after")
    @reported
    def _can_be_fitted(self, info: ValidationInfo) -> Self:
        if (self.recording is None) == (self.simulate is None):
            raise InputError("map_fit takes its data from exactly one of recording and simulate")
        if {site.cell for site in self.between} != {self.at.cell} or len({*self.between}) < 2:
            raise InputError("a map runs between two different sites of the electrode's cell")
        if not isinstance(model := scope(info).model, Network):
            return self  # The study says what is wrong with its model.
        Preparation.of(model, self.at, None, self.hold)
        if self.simulate:
            places, samples = self.simulate.places, self.simulate.until / self.simulate.interval
            limits.check("time_steps", places * samples)
            if _sections(self.simulate.model) != _sections(model):
                raise InputError("the model under simulate must have the fitted one's sections")
        elif self.onset is None:
            raise InputError("state the onset of the pulse")
        else:
            response = recorded_response(self)
            places, samples = len(response.sweeps), int((response.time > 0).sum())
        if places < 2 or samples < FEWEST_SAMPLES:
            raise InputError(f"a map needs at least 2 traces of {FEWEST_SAMPLES} samples")
        return self


def _sections(model: object) -> list[list[str]]:
    members = model.members if isinstance(model, Network) else ()
    return [[section.name for section in m.cell.morphology.sections] for m in members]


def run(settings: MapFit, bench: Bench) -> Outcome:
    data, clock, method = _data(settings, bench)
    start = Preparation.of(bench.network, settings.at, None, settings.hold)
    request, length = _request(settings, start.network, start.at.cell, len(data), clock)
    solver, own = bench.capability(ExactInTime), start.constants
    low, high = np.log(LOWEST[1:3]), np.log(HIGHEST[1:3])

    def network(logs: Floats) -> Network:
        rm, ri = np.exp(logs).tolist()
        return start.with_constants(Parameters(own.cm, rm, ri, 0.0)).network

    def shapes(logs: Floats) -> Floats:
        return _normalized(solver.simulate(network(logs), request))

    def descent(logs: Floats) -> tuple[search.Descent, Floats]:
        """Each trace counts in units of its peak, as the model at `logs` estimates that."""
        gains = _gains(shapes(logs), data)
        if not gains.all():
            raise MeasureError(f"trace {np.argmin(np.abs(gains)) + 1} of the map is flat")
        scaled = data / gains

        def residuals(point: Floats) -> Floats:
            model = shapes(point)
            return (scaled - model * _gains(model, scaled)).ravel()

        return search.descend(search.Objective(residuals, low, high), logs), scaled

    found, scaled = descent(descent(np.clip(np.log([own.rm, own.ri]), low, high))[0].point)
    if found.problem:
        raise MeasureError("the fit did not settle: start it from other constants")
    method["confirmed"] = _confirmed(
        bench.using(network(found.point)), request, shapes(found.point)
    )
    extent = (clock.interval, float(clock.times[-1]), 0.0, length)
    distance = Axis("Distance along the path", units.LENGTH)
    colour = Axis("Change over its local peak", units.NUMBER)
    maps = {"Data": scaled, "Residuals": found.residuals.reshape(data.shape)}
    figures = tuple(Heatmap(t, TIME_AXIS, distance, colour, extent, v) for t, v in maps.items())
    return Outcome(tuple(_measures(found, low, high)), figures=figures, method=method)


def _request(
    settings: MapFit, network: Network, member: int, places: int, clock: Clock
) -> tuple[Simulation, float]:
    """The run that gives the map, and the length of its path."""
    at, first, last = (replace(site, cell=member) for site in (settings.at, *settings.between))
    path, length = path_between(network, first, last, places)
    pulse = CurrentClamp(at, Waveform.steps(0.0, [(0.0, PULSE), (settings.duration, 0.0)]))
    return Simulation((pulse,), tuple(map(VoltageProbe, path)), clock), length


def _normalized(rows: Floats) -> Floats:
    """The changes after the onset, each over its peak."""
    change = rows[:, 1:] - rows[:, :1]
    return change / np.maximum(np.abs(change).max(axis=1, keepdims=True), 1e-30)


def _gains(model: Floats, data: Floats) -> Floats:
    """For each row, the factor on the model that fits best."""
    return ((model * data).sum(axis=1) / np.maximum((model**2).sum(axis=1), 1e-30))[:, None]


def _data(settings: MapFit, bench: Bench) -> tuple[Floats, Clock, dict[str, Label]]:
    """A row for each place, from the first sample after the onset."""
    if (simulate := settings.simulate) is None:
        response = recorded_response(settings)
        interval = response.interval
        clock = Clock(response.time[-1] // interval * interval, interval, settings.dt)
        # The onset may lie between two samples.
        rows = [np.interp(clock.times[1:], response.time, row) for row in response.sweeps]
        return np.array(rows), clock, dict(response.method)
    true = Bench(bench.independent_of(ExactInTime), simulate.model, trusted=bench.trusted)
    clock = Clock(simulate.until, simulate.interval, settings.dt)
    request, _ = _request(settings, true.network, settings.at.cell, simulate.places, clock)
    clean = _normalized(true.simulate(request))
    noise = np.random.default_rng(settings.seed).normal(0, simulate.noise, clean.shape)
    origin = (
        f"simulated by {true.backend.name}: {simulate.places} traces, with white noise of"
        f" {units.PERCENT.text(simulate.noise)} of each peak"
    )
    return clean + noise, clock, {"data": origin, "seed": settings.seed}


def _confirmed(bench: Bench, request: Simulation, expected: Floats) -> str:
    for refinement in REFINEMENTS:
        clock = replace(request.clock, dt=request.clock.dt / refinement)
        found = _normalized(bench.simulate(replace(request, clock=clock)))
        if (difference := np.linalg.norm(found - expected) / np.linalg.norm(expected)) <= AGREEMENT:
            return f"on {bench.backend.name} at {units.TIME.text(clock.dt)}, to {difference:.2%}"
    raise RunError(
        f"the fit is not confirmed: on {bench.backend.name} the fitted cell's map differs from the"
        f" solver's by {difference:.1%}. Use finer compartments."
    )


def _measures(found: search.Descent, low: Floats, high: Floats) -> Iterator[Measure]:
    rms = float(np.sqrt(np.mean(found.residuals**2)))
    errors = search.standard_errors(search.covariance(found.jacobian / max(rms, 1e-4)))
    held = np.minimum(found.point - low, high - found.point) < 1e-3
    for k, (name, kind) in enumerate(FITTED.items()):
        value, note = float(np.exp(found.point[k])), ""
        if errors[k] > UNDETERMINED or held[k]:
            note = "not determined by the data"
        if doubt := note or outside_biology(value, kind):
            warn(f"the fitted {name}, {kind.text(value)}, is {doubt}")
        yield Measure(name, value, kind, error=None if note else value * errors[k], note=note)
    yield Measure("fit_error", rms, units.PERCENT)


PROTOCOL = Protocol(MapFit, MEASURES, run)

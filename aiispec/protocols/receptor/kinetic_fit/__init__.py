"""Fitting the rates of a receptor to targets of its study."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from aiispec.analysis.search import Descent, Stopping, multistart
from aiispec.arrays import Floats
from aiispec.backend.capabilities import SchemeSolver
from aiispec.errors import InputError, MeasureError, RunError
from aiispec.model.receptor import Receptor
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.receptor.kinetic_fit.free_rates import (
    Bounds,
    Constraint,
    FreeRates,
    RateName,
    adjustable,
    free_rates,
    receptor_in,
)
from aiispec.protocols.receptor.kinetic_fit.space import MARGIN
from aiispec.results import Axis, Curve, Figure, Label, Measure, Outcome, Plot, ShapePlot
from aiispec.schema.settings import OneOrMore, Seed, Settings, reported
from aiispec.units import BINDING_RATE, NUMBER, RATE, Kind

SUMMARY = {"rms_deviation": NUMBER, "undetermined": NUMBER}
# A rate is undetermined if its standard error is more than this factor, or if a start that fits
# within one unit of χ² of the best has it this far away.
DETERMINED_WITHIN = 3.0
# The chosen back end must confirm every fitted measure to this many spreads.
CONFIRMED_WITHIN = 1.0
# Residuals are in spreads, so there is nothing left to gain below this RMS or this slope.
CLOSE_ENOUGH = 1e-3
DEVIATION_AXIS = Axis("Deviation, in spreads", NUMBER)

Misses = Callable[[Receptor], Floats]


class KineticFit(Settings):
    """Least squares on the logarithms of the rates, from random starts around those of the model.

    Each target is weighted by its spread, and `rms_deviation` is the RMS miss in those units.
    Each free rate is a measure under its own name, and `undetermined` counts those that the
    targets do not fix within a factor of 3.
    """

    targets: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)]
    """The targets to fit, by id, measure or experiment. They then count as calibrated."""
    free: Annotated[tuple[RateName, ...], OneOrMore] | None = Field(None, validate_default=True)
    """The rates to fit: by default all. With an empty list, the model is only scored."""
    bounds: dict[RateName, Bounds] = Field(default_factory=dict)
    """For a rate, {min, max}. By default it stays within a factor of 10,000 of the model's."""
    constraints: Annotated[tuple[Constraint, ...], OneOrMore] = ("reversibility",)
    """`reversibility`, which balances every cycle, and relations between two rates."""
    starts: Annotated[int, Field(ge=1)] = 10
    """The number of random starts."""
    start_range: Annotated[float, Field(ge=1)] = 3.0
    """Each rate starts within this factor of the model's, evenly on a log scale."""
    seed: Seed = 0
    """The seed of the starts."""
    iterations: Annotated[int, Field(ge=1)] = 100
    """The steps after which a start that is still improving is given up."""
    tolerance: Annotated[float, Field(ge=1e-12, lt=1)] = 1e-3
    """A start has converged when a step lowers its sum of squares by less than this share."""
    acceptable: Annotated[float, Field(gt=0)] = 3.0
    """A best fit with a larger RMS deviation than this is an error."""

    _binding: frozenset[str] = frozenset()

    @field_validator("free")
    @classmethod
    def _named(cls, names: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
        if names is None:
            return adjustable(receptor) if (receptor := receptor_in(info)) else None
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    @reported
    def _can_be_met(self, info: ValidationInfo) -> Self:
        if receptor := receptor_in(info):
            self.rates_of(receptor)
            self._binding = frozenset(n for n, rate in receptor.rates.items() if rate.binds)
        for name in SUMMARY.keys() & set(self.free or ()):
            raise InputError(f"'{name}' is a measure of the fit, so a rate needs another name")
        return self

    @property
    def fitted_targets(self) -> tuple[str, ...]:
        return self.targets

    def rates_of(self, receptor: Receptor) -> FreeRates:
        names = adjustable(receptor) if self.free is None else self.free
        return free_rates(receptor, names, self.bounds, self.constraints)

    def measure_kinds(self) -> dict[str, Kind]:
        """`rms_deviation`, `undetermined`, and each free rate (/s, or /M/s if it binds)."""
        rates = {name: BINDING_RATE if name in self._binding else RATE for name in self.free or ()}
        return {**SUMMARY, **rates}


def run(settings: KineticFit, bench: Bench) -> Outcome:
    if (residuals := bench.residuals) is None:
        raise InputError("a kinetic fit needs a study, whose targets it fits")
    rates, solver = settings.rates_of(bench.receptor), bench.capability(SchemeSolver)

    def misses(receptor: Receptor) -> Floats:
        return residuals(settings.targets, receptor, solver)

    descents = _descents(settings, rates, misses) if rates.names else []
    fitted, found, method = bench.receptor, [Measure("undetermined", 0, NUMBER)], {}
    if descents:
        converged = _converged(descents)
        found = _rate_measures(rates, converged)
        fitted = _marked(rates.receptor_at(converged[0].point), found[:-1])
        method = _method(settings, descents)
    deviations = misses(fitted)
    if descents and _rms(deviations) > settings.acceptable:
        raise MeasureError(
            f"the fit does not converge on its targets: the best of {settings.starts} starts"
            f" misses them by {_rms(deviations):.3g} spreads RMS, and acceptable is"
            f" {settings.acceptable:g}"
        )
    confirmed = residuals(settings.targets, fitted, bench.backend)
    if (gap := np.abs(confirmed - deviations).max()) > CONFIRMED_WITHIN:
        raise RunError(
            f"the fit is not confirmed: {bench.backend.name} and {solver.name} differ by"
            f" {gap:.3g} spreads on one of its targets"
        )
    note = f"on {solver.name}; {_rms(confirmed):.3g} on {bench.backend.name}"
    rms = Measure("rms_deviation", _rms(deviations), NUMBER, note=note)
    figures = _figures(fitted, deviations, descents)
    return Outcome((rms, *found), (), figures, method, fitted if descents else None)


def _descents(settings: KineticFit, rates: FreeRates, misses: Misses) -> list[Descent]:
    space, reach = rates.space, math.log(settings.start_range)
    centre = np.clip(rates.written, space.low, space.high)
    low, high = np.maximum(centre - reach, space.low), np.minimum(centre + reach, space.high)

    def residuals(point: Floats) -> Floats:
        softly = rates.soft @ point - rates.soft_goal
        return np.concatenate((misses(rates.receptor_at(point)), softly))

    descents = multistart(
        space.objective(residuals),
        lambda random: space.nearest(random.uniform(low, high)),
        range(settings.starts),
        settings.seed,
        Stopping(
            settings.iterations, settings.tolerance, slope=CLOSE_ENOUGH, close_enough=CLOSE_ENOUGH
        ),
    )
    return [space.ended(descent) for descent in descents]


def _converged(descents: list[Descent]) -> list[Descent]:
    """Those that are solutions, the best first."""
    if converged := sorted((d for d in descents if not d.problem), key=lambda d: d.cost):
        return converged
    ((reason, _),) = Counter(descent.problem for descent in descents).most_common(1)
    raise MeasureError(f"the fit does not converge from any of {len(descents)} starts: {reason}")


def _rate_measures(rates: FreeRates, converged: list[Descent]) -> list[Measure]:
    """Each rate, and then the count of those that are undetermined."""
    best, space = converged[0], rates.space
    errors = space.errors(best.jacobian[: len(best.residuals) - len(rates.soft)])
    rivals = np.array([d.point for d in converged if d.cost <= best.cost + 1])
    loose = np.maximum(errors, np.abs(rivals - best.point).max(axis=0)) > math.log(
        DETERMINED_WITHIN
    )
    at_bound = np.minimum(best.point - space.low, space.high - best.point) < MARGIN
    measures = []
    for k, name in enumerate(rates.names):
        value = math.exp(best.point[k])
        notes = ["undetermined by the targets"] if loose[k] else []
        if at_bound[k]:
            notes.append("at a bound")
        error = None if notes else value * float(errors[k])
        kind = rates.receptor.rates[name].kind
        measures.append(Measure(name, value, kind, error=error, note=", ".join(notes)))
    names = np.array(rates.names)[loose]
    return [*measures, Measure("undetermined", len(names), NUMBER, note=", ".join(names))]


def _marked(receptor: Receptor, measures: list[Measure]) -> Receptor:
    """The receptor, marked as fitted, with what qualifies each rate as its caveat."""
    marked = {
        m.name: replace(receptor.rates[m.name], caveats=(m.note,)) for m in measures if m.note
    }
    caveat = f"fitted to targets of a study: {', '.join(m.name for m in measures)}"
    return replace(
        receptor, rates={**receptor.rates, **marked}, caveats=(*receptor.caveats, caveat)
    )


def _rms(deviations: Floats) -> float:
    return float(np.sqrt(np.mean(deviations**2)))


def _method(settings: KineticFit, descents: list[Descent]) -> dict[str, Label]:
    return {
        "seed": settings.seed,
        "starts": settings.starts,
        "starts_converged": sum(not descent.problem for descent in descents),
        "evaluations": sum(descent.evaluations for descent in descents),
    }


def _figures(fitted: Receptor, deviations: Floats, descents: list[Descent]) -> tuple[Figure, ...]:
    def numbered(label: str, values: Floats) -> tuple[Curve, ...]:
        return (Curve(label, np.arange(1.0, len(values) + 1), values, "points"),)

    targets = Axis("Fitted value, in the order of the targets", NUMBER)
    figures: list[Figure] = [
        Plot("Deviations", targets, DEVIATION_AXIS, numbered("deviation", deviations)),
        ShapePlot("Fitted scheme" if descents else "Scheme", fitted),
    ]
    if costs := sorted(descent.cost for descent in descents if not descent.problem):
        axes = Axis("Converged start, best first", NUMBER), Axis("Sum of squares", NUMBER)
        figures.append(Plot("Starts", *axes, numbered("start", np.array(costs))))
    return tuple(figures)


PROTOCOL = Protocol(KineticFit, KineticFit.measure_kinds, run, acts_on="receptor")

"""Cm, Rm, Ri and series resistance from the current of voltage steps, after Zandt et al. 2018.

The search runs on a reusable solver, and the best fit is then run on the chosen back end. The
random error comes from a bootstrap over sweeps, and the systematic error from fitting again with
all diameters larger and smaller.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from aiispec import units
from aiispec.analysis.passive import uncertainty
from aiispec.analysis.passive.search import SAME_OPTIMUM, FitProblem
from aiispec.analysis.passive.transient import Bessel, Parameters
from aiispec.analysis.plausibility import outside_biology
from aiispec.arrays import Floats
from aiispec.backend.capabilities import PassiveSolvers
from aiispec.backend.interface import Clock
from aiispec.errors import warn
from aiispec.forms.recordings import recorded_responses
from aiispec.model.network import Network
from aiispec.model.site import Site, nearest
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit import clamp_fit
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.figures import fit_plots, histogram, scatter
from aiispec.protocols.cell.passive_fit.settings import (
    DEFAULT_INTERVAL,
    DEFAULT_ONSET,
    PassiveFit,
    Simulate,
)
from aiispec.recordings.response import Response
from aiispec.results import Axis, Figure, Label, Measure, Outcome
from aiispec.units import CURRENT, NUMBER, PERCENT, TIME

POOR_FIT = 0.05
UNDETERMINED = "not determined by the data"

AXES = {
    "cm": Axis("Cm", units.SPECIFIC_CAPACITANCE),
    "rm": Axis("Rm", units.SPECIFIC_RESISTANCE),
    "ri": Axis("Ri", units.RESISTIVITY),
    "series_resistance": Axis("Rs", units.RESISTANCE),
}
DERIVED = {"membrane_time_constant": TIME, "capacitance": units.CAPACITANCE}
ESTIMATES = {**{name: axis.kind for name, axis in AXES.items()}, **DERIVED}
PAIRS = tuple(combinations(AXES, 2))
MEASURES = {
    **ESTIMATES,
    "input_resistance": units.RESISTANCE,
    "fit_error": CURRENT,
    "misfit": PERCENT,
    **{f"{name}_{end}": axis.kind for name, axis in AXES.items() for end in ("low", "high")},
    **{
        f"{name}_{what}_error": PERCENT
        for name in AXES
        for what in ("random", "systematic", "total")
    },
    **{f"{first}_{second}_correlation": NUMBER for first, second in PAIRS},
}


def measure_kinds(settings: PassiveFit) -> dict[str, units.Kind]:
    """Errors are named only if the settings ask for them."""
    left_out: tuple[str, ...] = ()
    if not settings.bootstrap:
        left_out += ("_low", "_high", "_random_error", "_total_error", "_correlation")
    if not settings.diameter_error:
        left_out += ("_systematic_error", "_total_error")
    fixed = [
        name for name, low, high in zip(AXES, *settings.bounds.limits, strict=True) if low == high
    ]
    unpaired = {f"{a}_{b}_correlation" for a, b in PAIRS if a in fixed or b in fixed}
    return {n: k for n, k in MEASURES.items() if not n.endswith(left_out) and n not in unpaired}


def run(settings: PassiveFit, bench: Bench) -> Outcome:
    noise, resampling = np.random.default_rng(settings.seed).spawn(2)
    if settings.simulate:
        steps = _simulated(settings, settings.simulate, bench, noise)
    else:
        steps = recorded_responses(settings)
    fit = fit_steps(settings, bench, steps)
    clock = Clock(max(r.duration for r in steps), steps[0].interval, settings.dt)
    difference, clock = clamp_fit.confirm(bench, fit, settings.fit_start, clock)
    refits = None
    if settings.bootstrap:
        refits = uncertainty.bootstrap(fit.problem, fit.optima, settings.bootstrap, resampling)
    offsets = (settings.diameter_error, -settings.diameter_error) if settings.diameter_error else ()
    resized = [clamp_fit.with_diameter_error(bench, fit, offset) for offset in offsets]
    measures = {m.name: m for m in _measures(fit, steps, settings.fit_start, refits, resized)}
    site = bench.network.label(settings.at)
    return Outcome(
        tuple(measures[name] for name in measure_kinds(settings)),
        tuple(r.trace(f"current, {units.VOLTAGE.text(r.amplitude, 3)}", site) for r in steps),
        (*fit_plots(fit, steps, settings.fit_start), *_error_plots(refits, measures)),
        {
            **_method(settings, bench, steps, fit, refits),
            "confirmed": f"on {bench.backend.name} at {TIME.text(clock.dt)}, to {difference:.2%}",
        },
    )


def fit_steps(settings: PassiveFit, bench: Bench, steps: Sequence[Response]) -> Fit:
    """The best fit alone, with no confirmation and no errors."""
    cell, at = bench.network.cell(settings.at.cell), replace(settings.at, cell=0)
    low, high = settings.bounds.limits
    membrane = cell.membranes[0]
    given = (membrane.cm, membrane.rm, membrane.ri, settings.series_resistance)
    problem = FitProblem(
        clamp_fit.clamped(bench, cell, at),
        clamp_fit.observations(steps, settings.fit_start),
        low,
        high,
        _filter(settings, steps[0].filter),
    )
    return clamp_fit.fit_cell(bench, cell, at, problem, Parameters(*np.clip(given, low, high)))


def _filter(settings: PassiveFit, of_file: float | None = None) -> Bessel | None:
    cutoff = of_file if settings.filter is None else settings.filter
    return Bessel(cutoff, settings.filter_poles) if cutoff else None


def _simulated(
    settings: PassiveFit, simulate: Simulate, fitted: Bench, rng: np.random.Generator
) -> tuple[Response, ...]:
    """One run serves every amplitude, since the cell is linear."""
    # Never the solver of the search, which would fit its own errors.
    bench = Bench(fitted.independent_of(PassiveSolvers), simulate.model, trusted=fitted.trusted)
    at = _same_site(settings.at, fitted.network, bench.network)
    interval = settings.sample_interval or DEFAULT_INTERVAL
    clock = Clock(settings.duration, interval, simulate.dt)
    current = clamp_fit.converged_current(
        bench, at, simulate.series_resistance, clock, _filter(settings)
    )
    before = round((DEFAULT_ONSET if settings.onset is None else settings.onset) / interval)
    shape = (simulate.sweeps, before + len(current))
    return tuple(
        clamp_fit.noisy_response(current, interval, step, rng.normal(0, simulate.noise, shape))
        for step in settings.step
    )


def _same_site(site: Site, fitted: Network, true: Network) -> Site:
    """The electrode on the true cell: on the section of the same name, or at the same place."""
    name = fitted.members[site.cell].name
    member = true.index(name if any(m.name == name for m in true.members) else None)
    section = fitted.cell(site.cell).morphology.sections[site.section]
    morphology = true.cell(member).morphology
    for index, other in enumerate(morphology.sections):
        if other.name == section.name:
            return Site(member, index, site.along)
    x, y, z, _ = section.point(site.along)
    return Site(member, *nearest(morphology, (x, y, z)))


def _estimates(fit: Fit, parameters: Floats) -> dict[str, Floats]:
    """Each estimate for one set of parameters, or for rows of them."""
    cm, rm, ri, series_resistance = parameters.T
    capacitance = cm * fit.cell.capacitances.sum() / fit.best.cm
    values = (cm, rm, ri, series_resistance, rm * cm * 1e-3, capacitance)
    return dict(zip(ESTIMATES, values, strict=True))


def _measures(
    fit: Fit,
    steps: Sequence[Response],
    fit_start: float,
    refits: uncertainty.Bootstrap | None,
    resized: Sequence[Fit],
) -> Iterator[Measure]:
    notes = _notes(fit)
    samples = _estimates(fit, refits.samples) if refits else {}
    others = [_estimates(other, np.array(other.best)) for other in resized]
    for name, best in _estimates(fit, np.array(fit.best)).items():
        value, kind, note = float(best), ESTIMATES[name], notes.get(name, "")
        random = float(samples[name].std(ddof=1)) if refits else math.nan
        changes = [abs(float(other[name]) - value) for other in others]
        systematic = float(np.mean(changes)) if changes else math.nan
        # A spread says nothing of a parameter that is held by a bound or has no effect.
        error = random if refits and not note else None
        yield Measure(name, value, kind, error=error, note=note)
        yield Measure(f"{name}_random_error", random / value, PERCENT, note=note)
        yield Measure(f"{name}_systematic_error", systematic / value, PERCENT, note=note)
        yield Measure(
            f"{name}_total_error", math.hypot(random, systematic) / value, PERCENT, note=note
        )
        if refits and name in AXES:
            low, high = (getattr(ends, name) for ends in (fit.problem.low, fit.problem.high))
            if not note.startswith(UNDETERMINED):
                low, high = np.clip(refits.interval([*AXES].index(name)), low, high).tolist()
            yield Measure(f"{name}_low", low, kind, note=note)
            yield Measure(f"{name}_high", high, kind, note=note)
    for first, second in PAIRS if refits else ():
        yield _correlation(f"{first}_{second}_correlation", samples[first], samples[second])
    total = 1 / fit.problem.cell(fit.best).steady
    resistance = total - fit.best.series_resistance
    yield Measure("input_resistance", resistance, units.RESISTANCE, note=notes.get("rm", ""))
    yield from _quality(fit, steps, fit_start)


def qualifications(fit: Fit) -> dict[str, str]:
    """What a reader must know of each free parameter that is not an ordinary estimate."""
    sides = fit.problem.on_bound(fit.best)
    notes = {name: f"on its {side} bound" for name, side in sides.items()}
    for name in uncertainty.undetermined(fit.problem, fit.best):
        notes[name] = f"{UNDETERMINED}, and {notes[name]}" if name in notes else UNDETERMINED
    if other := uncertainty.rival(fit.problem, fit.optima):
        for name, value, best in zip(AXES, other, fit.best, strict=True):
            if name not in notes and abs(value / best - 1) > SAME_OPTIMUM:
                notes[name] = f"ambiguous: {ESTIMATES[name].text(value)} fits about as well"
    return notes


def _notes(fit: Fit) -> dict[str, str]:
    notes = qualifications(fit)
    for name, note in notes.items():
        value = ESTIMATES[name].text(getattr(fit.best, name))
        warn(
            f"the fitted {name}, {value}, is {note}",
            None,
            "Average more sweeps, start the fit earlier, or check bounds.",
        )
    for name, best, free in zip(AXES, fit.best, fit.problem.free, strict=True):
        if free and (doubt := outside_biology(best, ESTIMATES[name])):
            warn(
                f"the fitted {name}, {ESTIMATES[name].text(best)}, is {doubt}: check the units of"
                " the morphology and the recording, and that both are of one cell"
            )
    for derived, sources in (("membrane_time_constant", ("cm", "rm")), ("capacitance", ("cm",))):
        for name in filter(notes.__contains__, sources):
            notes[derived] = f"rests on {name}, which is {notes[name]}"
    fixed = (name for name, free in zip(AXES, fit.problem.free, strict=True) if not free)
    return notes | dict.fromkeys(fixed, "fixed, not fitted")


def _correlation(name: str, first: Floats, second: Floats) -> Measure:
    logs = np.log([first, second])
    if np.ptp(logs, axis=1).min() < 1e-9:
        return Measure.missing(name, NUMBER, "one of the two is the same in every refit")
    return Measure(name, float(np.corrcoef(logs)[0, 1]), NUMBER)


def _quality(fit: Fit, steps: Sequence[Response], fit_start: float) -> Iterator[Measure]:
    transient = fit.problem.transient(fit.best)
    residuals = []
    for response in steps:
        fitted = clamp_fit.window(response, fit_start)
        residuals.append(
            response.mean[fitted] - response.amplitude * transient.at(response.time[fitted])
        )
    yield Measure("fit_error", float(np.sqrt(np.mean(np.concatenate(residuals) ** 2))), CURRENT)
    misfit = uncertainty.misfit(fit.problem, fit.best)
    if misfit > POOR_FIT:
        cause = f"the best fit misses the data by {misfit:.0%}, so its errors are too small"
        warn(cause, None, "Check the onset, the filter and the residuals.")
    yield Measure("misfit", misfit, PERCENT)


def _error_plots(
    refits: uncertainty.Bootstrap | None, measures: dict[str, Measure]
) -> list[Figure]:
    if refits is None:
        return []
    samples = dict(zip(AXES, refits.samples.T, strict=True))
    varied = [name for name in AXES if np.ptp(np.log(samples[name])) >= 1e-9]
    figures: list[Figure] = [histogram(AXES[name], samples[name]) for name in varied]
    if pairs := list(combinations(varied, 2)):
        x, y = max(pairs, key=lambda pair: abs(measures["_".join((*pair, "correlation"))].value))
        figures.append(scatter(AXES[x], AXES[y], samples[x], samples[y]))
    return figures


def _method(
    settings: PassiveFit,
    bench: Bench,
    steps: Sequence[Response],
    fit: Fit,
    refits: uncertainty.Bootstrap | None,
) -> dict[str, Label]:
    method: dict[str, Label] = {
        key: "; ".join(dict.fromkeys(str(response.method[key]) for response in steps))
        for key in steps[0].method
    }
    if simulate := settings.simulate:
        simulator = bench.independent_of(PassiveSolvers).name
        method["data"] = (
            f"simulated by {simulator}, extrapolated from {TIME.text(simulate.dt)} and twice"
            f" that: {simulate.sweeps} sweeps a step, with"
            f" {CURRENT.text(simulate.noise)} of white noise"
        )
    bessel = fit.problem.filter
    method |= {
        "fit_start": TIME.text(settings.fit_start),
        "filter": f"{bessel.order}-pole Bessel, {bessel.cutoff:g} Hz" if bessel else "none",
        "compartments": sum(fit.cell.divisions),
        "diameter_error": units.LENGTH.text(settings.diameter_error),
        "seed": settings.seed,
    }
    if refits:
        lone = any(len(response.sweeps) == 1 for response in steps)
        source = "white noise of the residual's size, for want of repeated sweeps"
        method["bootstrap"] = (
            f"{len(refits.samples)} {'linearised' if refits.linearised else 'full'} refits,"
            f" drawn from {source if lone else 'the sweeps'}"
        )
    return method


PROTOCOL = Protocol(PassiveFit, measure_kinds, run)

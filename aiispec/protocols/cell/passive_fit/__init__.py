"""Cm, Rm, Ri and series resistance from small steps or pulses, after Zandt et al. 2018.

The search runs on a reusable solver, and the best fit is then run on the chosen back end. The
random error comes from a bootstrap over sweeps, and the systematic error from fitting again with
all diameters larger and smaller.
"""

from collections.abc import Sequence

import numpy as np

from aiispec import units
from aiispec.analysis.passive import uncertainty
from aiispec.analysis.passive.search import FitProblem
from aiispec.analysis.passive.transient import Parameters
from aiispec.backend.capabilities import PassiveSolvers
from aiispec.forms.recordings import recorded_responses
from aiispec.model.morphology import Morphology
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit import clamp_fit, runs
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.figures import error_plots, fit_plots
from aiispec.protocols.cell.passive_fit.measures import AXES, estimates, measure_kinds, quality
from aiispec.protocols.cell.passive_fit.preparation import Preparation
from aiispec.protocols.cell.passive_fit.settings import PassiveFit
from aiispec.protocols.cell.passive_fit.windows import observations
from aiispec.recordings.response import Response
from aiispec.recordings.signals import opposite
from aiispec.results import Label, Measure, Outcome
from aiispec.units import TIME

MOST_LISTED = 6  # membranes, or cells, in the account of the method


def run(settings: PassiveFit, bench: Bench) -> Outcome:
    noise, resampling = np.random.default_rng(settings.seed).spawn(2)
    if settings.simulate:
        steps = runs.simulated(settings, settings.simulate, bench, noise)
    else:
        steps = recorded_responses(settings)
    kinds, site = measure_kinds(settings), bench.network.label(settings.at)
    traces = tuple(r.trace(f"{r.kind.name}, {_size(r)}", site) for r in steps)
    if reason := why_not_passive(settings, steps):
        missing = tuple(Measure.missing(name, kind, reason) for name, kind in kinds.items())
        return Outcome(missing, traces, method=_of_data(settings, bench, steps))
    fit = fit_steps(settings, bench, steps)
    longest = max(steps, key=lambda response: response.duration)
    fitted = longest.time[settings.fitted(longest)]
    difference, clock = runs.confirm(bench, fit, longest, fitted, settings.time_step(settings))
    refits = None
    if settings.bootstrap:
        refits = uncertainty.bootstrap(fit.problem, fit.optima, settings.bootstrap, resampling)
    offsets = (settings.diameter_error, -settings.diameter_error) if settings.diameter_error else ()
    resized = [clamp_fit.with_diameter_error(bench, fit, offset) for offset in offsets]
    found = {m.name: m for m in (*estimates(fit, refits, resized), *quality(settings, fit, steps))}
    return Outcome(
        tuple(found[name] for name in kinds),
        traces,
        (*fit_plots(settings, fit, steps), *(error_plots(refits, found) if refits else ())),
        {
            **_of_data(settings, bench, steps),
            **_of_fit(settings, steps, fit, refits),
            **described(fit.preparation),
            "confirmed": f"on {bench.backend.name} at {TIME.text(clock.dt)}, to {difference:.2%}",
        },
    )


def _size(response: Response) -> str:
    return opposite(response.kind).text(response.amplitude, 3)


def why_not_passive(settings: PassiveFit, steps: Sequence[Response]) -> str:
    """The reason why these responses cannot be fitted; empty if they can."""
    for response in steps:
        if reason := settings.why_not_passive(response):
            return f"at {_size(response)} {reason}; choose smaller steps with {settings.step_key}"
    return ""


def fit_steps(settings: PassiveFit, bench: Bench, steps: Sequence[Response]) -> Fit:
    """The best fit alone, with no confirmation and no errors."""
    preparation, (low, high) = settings.preparation(bench.network), settings.limits
    own = preparation.constants
    start = Parameters(*np.clip((own.cm, own.rm, own.ri, settings.series_resistance), low, high))
    problem = FitProblem(
        clamp_fit.clamped(bench, preparation, settings.current_clamp),
        observations(steps, settings.fit_start, settings.fit_window),
        low,
        high,
        settings.bessel(steps[0].filter),
        settings.current_clamp,
    )
    return clamp_fit.fit_constants(bench, preparation, problem, start)


def described(preparation: Preparation) -> dict[str, str]:
    """Where the fitted constants hold, unless that is all of a lone cell."""
    cell, members, found = preparation.cell, preparation.network.members, {}
    if len(members) > 1:
        names = _listed([members[i].name for i in preparation.members], ", ")
        found["fitted_cells"] = f"{len(preparation.members)} of {len(members)} coupled: {names}"
    if not preparation.is_uniform:
        sharing: dict[tuple[float, ...], list[int]] = {}
        for i, m in enumerate(cell.membranes):
            sharing.setdefault((m.cm, m.rm, m.ri), []).append(i)
        found["regional_constants"] = _listed(
            [
                f"{_place(cell.morphology, sections)}: "
                + ", ".join(a.kind.text(v, 3) for a, v in zip(AXES.values(), values, strict=False))
                for values, sections in sharing.items()
            ],
            "; ",
        )
    if preparation.held:
        found["held"] = ", ".join(preparation.held)
    return found


def _place(morphology: Morphology, sections: Sequence[int]) -> str:
    """The region that is just these sections, or else the regions that they lie in."""
    for name, members in morphology.regions.items():
        if set(members) == set(sections):
            return name
    return _listed([*dict.fromkeys(map(morphology.region_of, sections))], ", ")


def _listed(items: Sequence[str], separator: str) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return separator.join(items[:MOST_LISTED]) + more


def _of_data(settings: PassiveFit, bench: Bench, steps: Sequence[Response]) -> dict[str, Label]:
    method: dict[str, Label] = {
        key: "; ".join(dict.fromkeys(str(response.method[key]) for response in steps))
        for key in steps[0].method
    }
    if simulate := settings.simulate:
        simulator = bench.independent_of(PassiveSolvers).name
        method["data"] = (
            f"simulated by {simulator}, extrapolated from {TIME.text(settings.time_step(simulate))}"
            f" and twice that: {simulate.sweeps} sweeps a step, with"
            f" {settings.records.text(simulate.sd)} of white noise"
        )
    return method


def _of_fit(
    settings: PassiveFit, steps: Sequence[Response], fit: Fit, refits: uncertainty.Bootstrap | None
) -> dict[str, Label]:
    bessel = fit.problem.filter
    method: dict[str, Label] = {"fit_start": TIME.text(settings.fit_start)}
    if settings.fit_window or settings.current_clamp:
        ends = steps[0].time[settings.fitted(steps[0])[[0, -1]]]
        method["fit_window"] = " to ".join(map(TIME.text, ends))
    method |= {
        "filter": f"{bessel.order}-pole Bessel, {bessel.cutoff:g} Hz" if bessel else "none",
        "compartments": fit.preparation.network.compartments,
        "diameter_error": units.LENGTH.text(settings.diameter_error),
        "seed": settings.seed,
    }
    if refits:
        lone = any(len(response.sweeps) == 1 for response in steps)
        source = "noise like the residual, for want of repeated sweeps"
        method["bootstrap"] = (
            f"{len(refits.samples)} {'linearised' if refits.linearised else 'full'} refits,"
            f" drawn from {source if lone else 'the sweeps'}"
        )
    return method


PROTOCOL = Protocol(PassiveFit, measure_kinds, run)

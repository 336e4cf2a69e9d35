"""The measures of a passive fit: its estimates, their errors, and what qualifies them."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from aiispec import units
from aiispec.analysis.passive import uncertainty
from aiispec.analysis.passive.search import SAME_OPTIMUM
from aiispec.analysis.plausibility import POSSIBLE, outside_biology, possible
from aiispec.arrays import Floats
from aiispec.errors import MeasureError, warn
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.settings import PassiveFit
from aiispec.recordings.response import Response
from aiispec.results import Axis, Measure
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
    """`cm` (uF/cm2), `rm` (kOhm*cm2), `ri` (Ohm*cm), `series_resistance` and `input_resistance`
    (MOhm), `membrane_time_constant` (ms), `capacitance` (pF), `fit_error` (pA) and `misfit` (%).
    With `bootstrap`, each of the first four has its interval and error, as in `cm_low`, `cm_high`
    and `cm_random_error` (%), and each fitted pair its correlation, as in `cm_rm_correlation`.
    `diameter_error` adds the likes of `cm_systematic_error`, and both together `cm_total_error`
    (%). In current clamp `fit_error` is in mV, and there is no `series_resistance` unless it is
    stated."""
    left_out: tuple[str, ...] = ()
    if not settings.bootstrap:
        left_out += ("_low", "_high", "_random_error", "_total_error", "_correlation")
    if not settings.diameter_error:
        left_out += ("_systematic_error", "_total_error")
    fixed = [name for name, low, high in zip(AXES, *settings.limits, strict=True) if low == high]
    unpaired = {f"{a}_{b}_correlation" for a, b in PAIRS if a in fixed or b in fixed}
    return {
        name: settings.records if name == "fit_error" else kind
        for name, kind in MEASURES.items()
        if not name.endswith(left_out)
        and name not in unpaired
        and (settings.has_resistance or "series_resistance" not in name)
    }


def _estimates(fit: Fit, parameters: Floats) -> dict[str, Floats]:
    """Each estimate for one set of parameters, or for rows of them."""
    cm, rm, ri, series_resistance = parameters.T
    capacitances, fitted = fit.preparation.cell.capacitances, fit.preparation.sections
    changing = capacitances[fitted[fit.preparation.at.cell]].sum()
    capacitance = capacitances.sum() + (cm / fit.best.cm - 1) * changing
    values = (cm, rm, ri, series_resistance, rm * cm * 1e-3, capacitance)
    return dict(zip(ESTIMATES, values, strict=True))


def estimates(
    fit: Fit,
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
        drawn = samples[name] if refits else None
        yield _possible(Measure(name, value, kind, error=error, note=note, samples=drawn))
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
    steady = fit.problem.cell(fit.best).steady
    resistance = (steady if fit.problem.current_clamp else 1 / steady) - fit.best.series_resistance
    note = notes.get("rm", "")
    yield _possible(Measure("input_resistance", resistance, units.RESISTANCE, note=note))


def _possible(measure: Measure) -> Measure:
    """A resistance or a capacitance that no cell or electrode has is missing."""
    try:
        if measure.kind in POSSIBLE:
            possible(measure.value, measure.kind)
    except MeasureError as error:
        return Measure.missing(measure.name, measure.kind, str(error))
    return measure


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


def quality(settings: PassiveFit, fit: Fit, steps: Sequence[Response]) -> Iterator[Measure]:
    transient = fit.problem.transient(fit.best)
    residuals = []
    for response in steps:
        fitted = settings.fitted(response)
        model = transient.of_pulse(response.time[fitted], response.duration)
        residuals.append(response.mean[fitted] - response.amplitude * model)
    rms = float(np.sqrt(np.mean(np.concatenate(residuals) ** 2)))
    yield Measure("fit_error", rms, settings.records)
    misfit = uncertainty.misfit(fit.problem, fit.best)
    if misfit > POOR_FIT:
        cause = f"the best fit misses the data by {misfit:.0%}, so its errors are too small"
        warn(cause, None, "Check the onset, the filter and the residuals.")
    yield Measure("misfit", misfit, PERCENT)

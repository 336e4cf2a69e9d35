"""The measures and methods of an experiment, as tables of text for a reader."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from aiispec.report.text import counted, number, percent, quantity, settings
from aiispec.results import Measure, Run
from aiispec.validation.records import Comparison, Difference, StudyReport

# Longer sweeps are summarised; report.json has every value.
MAX_ROWS, MAX_STEPS = 60, 150


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def experiments(study: StudyReport) -> dict[str, list[Run]]:
    """The runs of each experiment, in the study's order."""
    found: dict[str, list[Run]] = {}
    for run in study.runs:
        found.setdefault(run.experiment, []).append(run)
    return found


def _value(measure: Measure) -> str:
    if measure.error is None or math.isnan(measure.value):
        return quantity(measure.value, measure.kind)
    error = number(measure.kind.show(measure.error), 2)
    return f"{number(measure.kind.show(measure.value))} ± {error} {measure.kind.shown}".strip()


def summary(runs: Sequence[Run]) -> Table:
    """A row for each measure: its value, or the range and median of several."""
    named: dict[str, list[Measure]] = {}
    for run in runs:
        for measure in run.outcome.measures:
            named.setdefault(measure.name, []).append(measure)
    rows = []
    for name, measures in named.items():
        values = [m.value for m in measures if not math.isnan(m.value)]
        notes = list(dict.fromkeys(text for m in measures for text in (m.problem, m.note) if text))
        notes = notes[:2] + ([f"{len(notes) - 2} more in report.json"] if notes[2:] else [])
        shown, kind = _value(measures[0]), measures[0].kind
        if len(measures) > 1 and values:
            low, high = number(kind.show(min(values))), quantity(max(values), kind)
            same = low == high.split()[0]
            shown = high if same else f"{low} to {high}"
            middle = "" if same else f", median {number(kind.show(median(values)))}"
            missing = (
                f", {len(measures) - len(values)} missing" if len(values) < len(measures) else ""
            )
            notes.insert(0, f"{counted(len(values), 'value')}{middle}{missing}")
        rows.append((name, shown, "; ".join(notes)))
    width = 3 if any(note for _, _, note in rows) else 2
    return Table(("Measure", "Value", "Note")[:width], [row[:width] for row in rows])


def sweep(runs: Sequence[Run]) -> Table | None:
    """A row for each run and a column for each measure, where that is a table worth reading."""
    if not 1 < len(runs) <= MAX_ROWS:
        return None
    each = [{m.name: m for m in run.outcome.measures if not m.labels} for run in runs]
    kinds = {name: measure.kind for measures in each for name, measure in measures.items()}
    parameters = list(dict.fromkeys(name for run in runs for name in run.parameters))
    rows = [
        [str(run.parameters.get(name, "")) for name in parameters]
        + [_value(measures[name]) if name in measures else "no value" for name in kinds]
        for run, measures in zip(runs, each, strict=True)
    ]
    return Table([*parameters, *kinds], rows) if kinds else None


def by_label(runs: Sequence[Run]) -> list[Table]:
    """For measures that come in a series, such as one for each step, a row for each value."""
    series: dict[tuple[str, ...], dict[tuple[str, ...], dict[str, Measure]]] = {}
    for run in runs:
        for measure in run.outcome.measures:
            if measure.labels:
                at = {**run.parameters, **measure.labels}
                rows = series.setdefault(tuple(at), {})
                rows.setdefault(tuple(map(str, at.values())), {})[measure.name] = measure
    return [_series(keys, rows) for keys, rows in series.items() if len(rows) <= MAX_STEPS]


def _series(keys: Sequence[str], rows: Mapping[tuple[str, ...], Mapping[str, Measure]]) -> Table:
    """A measure that no row has is left out. The summary gives the reason."""
    names = dict.fromkeys(name for row in rows.values() for name in row)
    known = [{name: m for name, m in row.items() if not m.problem} for row in rows.values()]
    shown = [name for name in names if any(name in row for row in known)]
    cells = [
        [*at, *(_value(row[name]) if name in row else "–" for name in shown)]
        for at, row in zip(rows, known, strict=True)
    ]
    return Table([*keys, *shown], cells)


def method(runs: Sequence[Run]) -> str:
    """What the runs used: step sizes, seeds, fit ranges and compartments."""
    used: dict[str, dict[str, None]] = {}
    for run in runs:
        counts = {"compartments": run.audit.compartments} if run.audit else {}
        for name, value in {**run.outcome.method, **counts}.items():
            shown = number(value) if isinstance(value, float) else str(value)
            used.setdefault(name.replace("_", " "), {})[shown] = None
    return "; ".join(
        f"{name} {' or '.join(values) if len(values) < 4 else 'varies by run'}"
        for name, values in used.items()
    )


def differences(comparison: Comparison) -> Table:
    """The largest difference of each measure, largest first."""
    largest: dict[str, Difference] = {}
    for difference in comparison.differences:
        known = largest.get(difference.measure)
        if known is None or _size(difference) > _size(known):
            largest[difference.measure] = difference
    rows = [
        (
            d.measure,
            percent(d.relative),
            quantity(d.value, d.kind),
            quantity(d.other, d.kind),
            settings(d.parameters),
        )
        for d in sorted(largest.values(), key=_size, reverse=True)
    ]
    return Table(("Measure", "Largest difference", "Reported", "In the check", "At"), rows)


def _size(difference: Difference) -> float:
    return math.inf if math.isnan(difference.relative) else difference.relative

"""report.json: everything that was measured and judged, for programs to read."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from aiispec.report import findings
from aiispec.report.channels import Listing, listings
from aiispec.report.claims import Counts, claim_counts, claims, target_counts
from aiispec.report.json_sensitivity import change_entries, draw_entries, study_entries
from aiispec.report.json_values import Entry, given, rounded, shown
from aiispec.report.kinetics import VOLTAGES
from aiispec.report.text import printable
from aiispec.results import Label, Measure, Run
from aiispec.targets.judgement import Judgement
from aiispec.units import AREA, CAPACITANCE, CONDUCTANCE
from aiispec.validation.records import Comparison, Report, StudyReport

FORMAT = 1
# A study with more labelled measures than this lists them by column, at a tenth of the size.
MAX_LABELLED = 5000
CURVE_STRIDE = 5  # of the voltages at which a channel is drawn, every fifth is listed

_Key = tuple[str, frozenset[tuple[str, Label]]]
_Differences = Mapping[_Key, Mapping[str, float | None]]
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def report_json(report: Report) -> str:
    """Strict JSON with one measure or target a line, so that changes read well in a diff."""
    document = {
        "format": FORMAT,
        "created": report.created,
        "exit_code": report.exit_code,
        "studies": [_study(study) for study in report.studies],
    }
    return printable("".join(_laid_out(document, depth=4))) + "\n"


def _laid_out(value: Any, depth: int) -> Iterator[str]:
    """The outer `depth` levels have an item a line."""
    if not (depth and value and isinstance(value, dict | list)):
        yield _encode(value)
        return
    keyed = isinstance(value, dict)
    yield "{" if keyed else "["
    for i, item in enumerate(value):
        yield (",\n" if i else "\n") + (f"{_encode(item)}: " if keyed else "")
        yield from _laid_out(value[item] if keyed else item, depth - 1)
    yield "\n}" if keyed else "\n]"


def _label(value: Label) -> Label:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _labels(labels: Mapping[str, Label]) -> Entry:
    return {name: _label(value) for name, value in labels.items()}


def _study(study: StudyReport) -> Entry:
    differences: dict[_Key, dict[str, float | None]] = {}
    for comparison in study.comparisons:
        for d in comparison.differences:
            key = (d.measure, frozenset(d.parameters.items()))
            differences.setdefault(key, {})[comparison.check] = _relative(d.relative)
    labelled = sum(bool(m.labels) for run in study.runs for m in run.outcome.measures)
    by_column = labelled > MAX_LABELLED
    numbers = {i: number for number, claim in enumerate(claims(study), 1) for i in claim.targets}
    return {
        "name": study.name,
        "title": study.title,
        "backend": study.backend,
        "standing": findings.standing(study).label,
        "exit_code": study.exit_code,
        "evidence": {t.evidence: dict(sorted(t.verdicts.items())) for t in findings.tallies(study)},
        "basis": _counts(target_counts(study)),
        "claims": _counts(claim_counts(study)),
        "caveats": findings.caveats(study),
        "warnings": list(study.warnings),
        "fitted": [vars(fitted) for fitted in study.fitted],
        **given(calibration=study.calibration and vars(study.calibration)),
        **study_entries(study),
        "sources": {k: s.model_dump(exclude_none=True) for k, s in study.sources.items()},
        "provenance": {
            "inputs": dict(study.inputs),
            "overrides": _labels(study.overrides),
            "versions": dict(study.versions),
        },
        "targets": [_target(t) | {"claim_number": numbers[i]} for i, t in enumerate(study.targets)],
        "comparisons": [_comparison(comparison) for comparison in study.comparisons],
        **given(channels=list(map(_channel, listings(study)))),
        "runs": [_run(run) for run in study.runs],
        "measures": [
            _measure(run, measure, differences)
            for run in study.runs
            for measure in run.outcome.measures
            if not (by_column and measure.labels)
        ],
        "tables": [t for run in study.runs if by_column for t in _tables(run, differences)],
    }


def _counts(counts: Counts) -> Entry:
    return {
        evidence: {b or "unstated": dict(sorted(t.verdicts.items())) for b, t in row.items()}
        for evidence, row in counts.items()
    }


def _channel(listing: Listing) -> Entry:
    densities = [
        {"cell": p.cell, "where": p.where}
        | given(low=rounded(p.low), high=rounded(p.high), unit=p.unit, reversal=p.reversal)
        for p in listing.placements
    ]
    entry = {
        "name": listing.name,
        "kind": listing.role,
        "opaque": listing.opaque,
        "densities": densities,
        "constants": dict(listing.constants),
        "equations": [{"name": name, "formula": formula} for name, formula in listing.formulas],
        **given(note=listing.note, varied=listing.varied),
    }
    if curves := listing.kinetics:
        entry["voltages"] = VOLTAGES[::CURVE_STRIDE].tolist()
        for key, rows in (("steady", curves.steady), ("tau", curves.tau)):
            entry[key] = {
                n: [rounded(v, 5) for v in row[::CURVE_STRIDE]] for n, row in rows.items()
            }
        entry |= given(conditions=curves.conditions)
    return entry


def _relative(difference: float) -> float | None:
    return rounded(round(difference, 8), 2)


def _measure(run: Run, measure: Measure, differences: _Differences) -> Entry:
    name, parameters = f"{run.experiment}.{measure.name}", {**run.parameters, **measure.labels}
    return {
        "name": name,
        "value": shown(measure.value, measure.kind),
        "unit": measure.kind.shown,
        "parameters": _labels(parameters),
        **given(
            error=shown(measure.error, measure.kind, 4),
            infinite=math.isinf(measure.value) and math.copysign(1, measure.value),
            note=measure.note,
            problem=measure.problem,
            differences=differences.get((name, frozenset(parameters.items()))),
        ),
    }


def _tables(run: Run, differences: _Differences) -> Iterator[Entry]:
    """The labelled measures of a run. Those with the same labels share a table."""
    columns: dict[tuple[str, tuple[str, ...]], list[Measure]] = {}
    for measure in run.outcome.measures:
        if measure.labels:
            columns.setdefault((measure.name, tuple(measure.labels)), []).append(measure)
    tables: dict[object, Entry] = {}
    for (name, keys), measures in columns.items():
        labels = {key: tuple(_label(m.labels[key]) for m in measures) for key in keys}
        empty = {"parameters": _labels(run.parameters), "labels": labels, "measures": []}
        table = tables.setdefault(tuple(labels.items()), empty)
        table["measures"].append(_column(run, f"{run.experiment}.{name}", measures, differences))
    yield from tables.values()


def _column(run: Run, name: str, measures: Sequence[Measure], differences: _Differences) -> Entry:
    largest: dict[str, float] = {}
    for measure in measures if differences else ():
        key = (name, frozenset({**run.parameters, **measure.labels}.items()))
        for check, relative in differences.get(key, {}).items():
            largest[check] = max(largest.get(check, 0.0), relative or 0.0)
    errors = [shown(m.error, m.kind, 4) for m in measures]
    return {
        "name": name,
        "unit": measures[0].kind.shown,
        "values": [shown(m.value, m.kind, 5) for m in measures],
        **given(
            errors=any(errors) and errors,
            notes=list(dict.fromkeys(m.note for m in measures if m.note)),
            problems=list(dict.fromkeys(m.problem for m in measures if m.problem)),
            differences=largest,
        ),
    }


def _target(target: Judgement) -> Entry:
    kind = target.kind
    return {
        "measure": target.measure,
        "verdict": target.verdict,
        "evidence": target.evidence,
        "subject": target.subject,
        "rule": target.rule,
        "value": shown(target.worst, kind),
        "unit": kind.shown,
        **given(
            basis=target.basis,
            claim=target.claim,
            expected=shown(target.expected, kind),
            low=shown(target.low, kind),
            high=shown(target.high, kind),
            z=rounded(target.z, 4),
            detail=target.detail,
            scatter=target.scatter,
            count=len(target.points),
            missed=[_labels(point.parameters) for point in target.points if not point.holds][:20],
            weak=target.weak,
            known_deviation=target.deviation,
            stale=target.stale,
            source=target.source,
            where=target.where,
            note=target.note,
            line=target.line,
            caveats=target.caveats,
            not_varied=target.not_varied,
            varied_rows=target.varied_rows,
        ),
        **(draw_entries(target.draws, kind) if target.draws else {}),
        **(change_entries(target.changes) if target.changes else {}),
    }


def _comparison(comparison: Comparison) -> Entry:
    relatives = [d.relative for d in comparison.differences if not math.isnan(d.relative)]
    return {
        "check": comparison.check,
        "against": comparison.against,
        "compared": len(comparison.differences),
        "largest": _relative(max(relatives)) if relatives else None,
        "flips": comparison.flips,
        "unchecked": dict(comparison.unchecked),
        "not_applicable": list(comparison.inapplicable),
        "flagged": [
            {
                "measure": d.measure,
                "parameters": _labels(d.parameters),
                "value": shown(d.value, d.kind, 6),
                "other": shown(d.other, d.kind, 6),
                "unit": d.kind.shown,
                "relative": _relative(d.relative),
            }
            for d in comparison.flagged
        ],
    }


def _run(run: Run) -> Entry:
    audit = run.audit and {
        "area": shown(run.audit.area, AREA, 6),
        "capacitance": shown(run.audit.capacitance, CAPACITANCE, 6),
        "leak": shown(run.audit.leak, CONDUCTANCE, 6),
        "compartments": run.audit.compartments,
        "junctions": run.audit.junctions,
    }
    return {
        "experiment": run.experiment,
        "protocol": run.protocol,
        "parameters": _labels(run.parameters),
        **given(
            method=_labels(run.outcome.method), audit=audit, problem=run.problem, reused=run.reused
        ),
    }

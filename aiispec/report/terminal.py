"""The summary that a validation prints."""

from dataclasses import replace

from rich.console import Console
from rich.table import Table
from rich.text import Text

from aiispec.report import findings, tables
from aiispec.report.blind_spots import blind_spots, gaps, sureness
from aiispec.report.claims import grounds
from aiispec.report.findings import Finding
from aiispec.report.text import printable
from aiispec.validation.records import Report, StudyReport

_STYLES = {"pass": "green", "fail": "red", "error": "magenta", "deviates": "yellow", "note": "cyan"}
_MAX_NOTES = 4


def print_summary(report: Report, console: Console) -> None:
    """Each study's standing, its evidence class by class, and every miss with its size.

    A study with no targets shows its measures instead.
    """
    for study in report.studies:
        _print_study(study, console)
    if len(report.studies) > 1:
        overall = findings.overall(report)
        console.print(Text(f"{overall.label}.", f"bold {_STYLES[overall.tone]}"), overall.text)
        _print_lines(_evidence(*report.studies), console)


def _print_study(study: StudyReport, console: Console) -> None:
    standing = findings.standing(study)
    heading = Text.assemble(
        (printable(study.name), "bold"),
        f" on {printable(study.backend)}: ",
        (standing.label, f"bold {_STYLES[standing.tone]}"),
    )
    console.print(heading, soft_wrap=True)
    alerts = findings.alerts(study)
    notes = [alert for alert in alerts if alert.label == "Caveat"]
    if len(notes) > _MAX_NOTES:
        alerts = [alert for alert in alerts if alert not in notes[_MAX_NOTES - 1 :]]
        alerts.append(
            Finding("note", "Caveat", f"{len(notes) - _MAX_NOTES + 1} more in the report")
        )
    made = {comparison.check.capitalize() for comparison in study.comparisons}
    if any(run.reused for run in study.runs):
        made.add("Cache")
    checks = [check for check in findings.checks(study) if check.label in made]
    measures = [] if study.targets else _measures(study)
    measures += [Finding("note", "Fitted", str(fitted)) for fitted in study.fitted]
    _print_lines([*_evidence(study), *measures, *alerts, *gaps(study), *checks], console)
    console.print()


def _measures(study: StudyReport) -> list[Finding]:
    """A line for each measure, with the range of its values if it has several."""
    return [
        Finding("note", f"{experiment}.{name}", f"{value} ({note[0]})" if any(note) else value)
        for experiment, runs in tables.experiments(study).items()
        for name, value, *note in tables.summary(runs).rows
    ]


def _evidence(*studies: StudyReport) -> list[Finding]:
    lines = [
        Finding(t.tone, t.evidence, f"{t.met} met" + (f", {t.rest}" if t.rest else ""))
        for t in findings.tallies(*studies)
    ]
    if any(target.basis for study in studies for target in study.targets):
        lines.append(replace(grounds(*studies), label="Basis"))
    if any(study.power for study in studies):
        found = blind_spots(*studies)
        lines.append(Finding(found.tone, "Unnoticed", f"{found.label}. {found.text}"))
    if sure := sureness(*studies):
        lines.append(Finding(sure.tone, "Uncertainty", f"{sure.label}. {sure.text}"))
    return lines


def _print_lines(lines: list[Finding], console: Console) -> None:
    """Wrapped beside their labels on a terminal, and one a line in a log, where grep looks."""
    width = max((len(line.label) for line in lines), default=0)
    rows = [
        (
            Text(f"  {printable(line.label):<{width}} ", _STYLES[line.tone]),
            Text(printable(line.text)),
        )
        for line in lines
    ]
    if not console.is_terminal:
        for row in rows:
            console.print(*row, soft_wrap=True)
        return
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    console.print(grid)

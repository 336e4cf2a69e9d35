"""The values that a calibration found, and what qualifies them."""

from aiispec.report.tables import Table
from aiispec.report.text import counted, number
from aiispec.validation.records import Calibration, Fitted, StudyReport

_CORRELATED = 0.5


def values(study: StudyReport) -> Table:
    header = ("Parameter", "Value", "95% interval", "Correlations", "Notes")
    return Table(header, [_row(each) for each in study.fitted])


def _row(fitted: Fitted) -> tuple[str, ...]:
    digits = fitted.digits
    strongest = sorted(fitted.correlations.items(), key=lambda pair: -abs(pair[1]))
    shown = [pair for k, pair in enumerate(strongest) if k < 3 or abs(pair[1]) >= _CORRELATED]
    return (
        fitted.name,
        f"{number(fitted.value, digits)} {fitted.unit}".strip(),
        f"{number(fitted.low, digits)} to {number(fitted.high, digits)}",
        ", ".join(f"{round(r, 2) + 0.0:.2f} with {name}" for name, r in shown),
        "; ".join(fitted.notes),
    )


def method(search: Calibration) -> str:
    failed = f", of which {search.failed:,} failed or lacked a measure" if search.failed else ""
    return (
        f"The search had {counted(search.starts, 'start')} and seed {search.seed}. It tried"
        f" {counted(search.candidates, 'candidate')} on {' and then '.join(search.backends)}"
        f"{failed}. Its limit was {search.limit:,}."
    )


def shortfall(search: Calibration) -> str:
    """Why the search may have missed the best values, if it may have."""
    if search.stopped:
        what = "before all its starts had ended" if search.settled else "before it had settled"
        return (
            f"The search reached its limit of {search.limit:,} candidates {what}."
            " Raise it with --limit candidates=NUMBER."
        )
    return "" if search.settled else "The fit was still improving. Calibrate again from its result."

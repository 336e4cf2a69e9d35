"""What the targets of a study would fail to notice."""

from aiispec.report.findings import Finding
from aiispec.validation.records import StudyReport


def blind_spots(*studies: StudyReport) -> Finding:
    """The answer on the first screen of a report, for one study or for all together."""
    text = "Run with --power to learn which constants could be halved or doubled unnoticed."
    return Finding("note", "Not asked", text)

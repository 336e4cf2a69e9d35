"""What `validate` gives to a Python program or a notebook."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, MeasureError, Problem, RunError, suggest
from aiispec.report.dataframe import measure_rows, measure_table
from aiispec.report.outputs import notebook_html, write_report
from aiispec.results import Label
from aiispec.targets.choices import picks
from aiispec.validation import records
from aiispec.workflows.arguments import file_name, flag

if TYPE_CHECKING:
    from pandas import DataFrame


class Report(records.Report):
    """The studies of one validation, with their verdicts, measures and traces."""

    def study(self, name: str | None = None) -> records.StudyReport:
        """A study by its name, which may be left out where there is only one."""
        by_name = {study.name: study for study in self.studies}
        if name is None and len(by_name) == 1:
            return self.studies[0]
        if name not in by_name:
            raise InputError(Problem("name a study of this report", None, suggest(name, by_name)))
        return by_name[name]

    def values(
        self, measure: str, unit: str | None = None, study: str | None = None, **when: Label
    ) -> Floats:
        """The values of a measure such as "step.r2", in the order of the runs.

        They are in `unit`, or else in the unit of the reports. Keywords pick from a sweep.
        Raises `RunError` if one of them does not exist.
        """
        report = self.study(study)
        for run in report.runs:
            varied = when.keys() & run.parameters.keys()
            meant = measure.startswith(f"{run.experiment}.") and picks(when, run.parameters, varied)
            if meant and run.problem:
                raise RunError(f"{measure} has no value, since a run failed: {run.problem}")
        measures = report.measures()
        named = [(parameters, m) for name, parameters, m in measures if name == measure]
        if not named:
            remedy = suggest(measure, dict.fromkeys(name for name, _, _ in measures))
            raise InputError(Problem(f"the report has no measure '{measure}'", None, remedy))
        picked = [m for p, m in named if picks(when, p, when)]
        if not picked:
            raise InputError(f"no value of {measure} matches {when}")
        if problem := next((m.problem for m in picked if m.problem), None):
            raise MeasureError(f"{measure} has no value: {problem}")
        kind = picked[0].kind
        scale = units.factor(kind.unit, kind.shown if unit is None else unit)
        return np.array([m.value for m in picked]) * scale

    def table(self) -> "DataFrame":
        """A pandas table with a row for each value, and a column for each parameter and label.

        A value that is missing is NaN, beside its `reason`.
        """
        return measure_table(row for s in self.studies for row in measure_rows(s.runs, s.name))

    def write(
        self, folder: str | Path, *, force: bool = False, csv: bool = False, pdf: bool = False
    ) -> None:
        """Write the HTML, Markdown, JSON and JUnit reports, the figures and the NWB files.

        `force` replaces files that aiispec did not write, though never an input of a study.
        `csv` also writes the data of each figure, and `pdf` each figure as a vector PDF.
        """
        force, csv, pdf = flag(force, "force"), flag(csv, "csv"), flag(pdf, "pdf")
        write_report(self, file_name(folder, "folder"), force=force, csv=csv, pdf=pdf)

    def _repr_html_(self) -> str:
        return notebook_html(self)

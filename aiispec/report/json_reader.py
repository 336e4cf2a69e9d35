"""Reads the measures and verdicts back from a report.json of any release so far."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text
from aiispec.report.json_writer import FORMAT
from aiispec.results import Label
from aiispec.targets.judgement import Verdict

_REMEDY = "Give a report.json that aiispec validate wrote, or its folder."
_MAX_PROBLEMS = 10


class _Entry(BaseModel):
    """Keys that a later release adds to the same format are ignored."""

    model_config = ConfigDict(frozen=True, strict=True, defer_build=True)


class SavedMeasure(_Entry):
    name: str
    value: float | None
    unit: str = ""
    parameters: dict[str, Label] = {}
    infinite: float | None = None

    @property
    def number(self) -> float:
        """The value, or the infinity or NaN that JSON cannot hold."""
        if self.value is not None:
            return self.value
        return math.copysign(math.inf, self.infinite) if self.infinite else math.nan


class _Column(_Entry):
    name: str
    unit: str
    values: list[float | None]


class _Table(_Entry):
    parameters: dict[str, Label]
    labels: dict[str, list[Label]]
    measures: list[_Column]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        lengths = {*map(len, self.labels.values()), *(len(m.values) for m in self.measures)}
        if len(lengths) > 1:
            raise ValueError("its columns differ in length")
        return self


class SavedTarget(_Entry):
    measure: str
    verdict: Verdict
    evidence: str = "predicted"
    basis: str = ""
    claim: str = ""
    subject: str = ""
    rule: str = ""
    detail: str = ""


class SavedStudy(_Entry):
    name: str
    backend: str = ""
    measures: list[SavedMeasure]
    targets: list[SavedTarget]
    tables: list[_Table] = []

    def all_measures(self) -> Iterator[SavedMeasure]:
        """Those that are listed one by one, then those that are listed by column."""
        yield from self.measures
        for table in self.tables:
            for column in table.measures:
                for row, value in enumerate(column.values):
                    labels = table.parameters | {k: v[row] for k, v in table.labels.items()}
                    yield SavedMeasure(
                        name=column.name, value=value, unit=column.unit, parameters=labels
                    )


class SavedReport(_Entry):
    format: int
    studies: list[SavedStudy]


def read_report(path: Path) -> SavedReport:
    """The report in a file, or in the report.json of a folder."""
    path = path / "report.json" if path.is_dir() else path
    document = _parsed(path)
    version = document.get("format") if isinstance(document, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(Problem("this is not a report: it has no format", Place(path), _REMEDY))
    if version > FORMAT:
        cause = f"the report has format {version}, and this release reads format {FORMAT}"
        raise InputError(Problem(cause, Place(path), "Upgrade aiispec."))
    try:
        return SavedReport.model_validate(document)
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        problems = [Problem(f"the report is damaged at {c}", Place(path), _REMEDY) for c in causes]
        raise InputError(*problems[:_MAX_PROBLEMS]) from None


def _parsed(path: Path) -> object:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        place = Place(path, error.lineno, error.colno)
        raise InputError(Problem(f"this is not JSON: {error.msg}", place, _REMEDY)) from None
    except (RecursionError, ValueError):
        cause = "this JSON is nested too deeply, or has a number that is too long"
        raise InputError(Problem(cause, Place(path), _REMEDY)) from None

"""Measures as a pandas table."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from aiispec.results import Label, Measure, Run
from aiispec.units import NUMBER

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_VALUE = ("value", "unit", "error", "reason", "note")


@dataclass(frozen=True)
class Row:
    run: Run
    measure: Measure
    study: str | None = None


def measure_rows(runs: Sequence[Run], study: str | None = None) -> Iterator[Row]:
    """A run that failed has a missing value for each measure that its experiment's others have."""
    for run in runs:
        measures: Iterable[Measure] = run.outcome.measures
        if run.problem:
            others = (other for other in runs if other.experiment == run.experiment)
            kinds = {m.name: m.kind for other in others for m in other.outcome.measures}
            kinds = kinds or {"": NUMBER}
            measures = (Measure.missing(name, kind, run.problem) for name, kind in kinds.items())
        yield from (Row(run, measure, study) for measure in measures)


def measure_table(rows: Iterable[Row]) -> "DataFrame":
    """Rows of a study name it, and name each measure with its experiment, as targets do."""
    import pandas

    records: list[dict[str, Label]] = []
    for row in rows:
        m, record = row.measure, dict[str, Label]()
        if row.study is None:
            record["measure"] = m.name
        else:
            name = f"{row.run.experiment}.{m.name}" if m.name else row.run.experiment
            record |= {"study": row.study, "measure": name}
        error = math.nan if m.error is None else m.kind.show(m.error)
        of_value = (m.kind.show(m.value), m.kind.shown, error, m.problem, m.note)
        record |= dict(zip(_OF_VALUE, of_value, strict=True))
        taken = {"study", "measure", *_OF_VALUE}
        for key, label in {**row.run.values, **m.labels}.items():
            record[f"{key}_parameter" if key in taken else key] = label
        records.append(record)
    return pandas.DataFrame(records, columns=None if records else ["measure", *_OF_VALUE])

"""One target for each row of a population: how the cost grows from 300 to 3,000 rows.

Each target picks its row by name, and divides by the same row of a second experiment. The runs are
simulated once beforehand and are not timed. Judging starts from the finished runs, and so includes
the building of its index. Reporting writes the HTML, Markdown, JSON and JUnit files.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

from timing import QUICK, best_times, show

import aiispec
from aiispec.targets.selection import Results
from aiispec.targets.verdicts import judge

SIZES = (30, 300) if QUICK else (300, 3_000)
STUDY = """\
aiispec: 1
population: cells.csv
model: {sections: {soma: {diameter: 10 um}}, cm: $cm, rm: $rm, ri: 100 Ohm*cm, e_leak: -60 mV}
experiments:
  control: {protocol: properties, set: {cm: 1 uF/cm2}}
  doubled: {protocol: properties, set: {cm: 2 uF/cm2}}
targets:
"""
TARGET = (
    "  - {{measure: doubled.membrane_time_constant, when: {{name: cell{}}},"
    " relative_to: control.membrane_time_constant, value: 2, rtol: 0.01}}\n"
)


def stages(folder: Path, rows: int) -> dict[str, Callable[[], object]]:
    """The three pieces of work for a population of this size."""
    folder.mkdir()
    table = "".join(f"cell{k},{10 + k / 100}\n" for k in range(rows))
    (folder / "cells.csv").write_text(f"name,rm [kOhm*cm2]\n{table}")
    path = folder / "study.yaml"
    path.write_text(STUDY + "".join(map(TARGET.format, range(rows))))
    study = aiispec.load(path)
    report = aiispec.validate(study, backend="exact", jobs=1, cache=False)
    assert [target.verdict for target in report.study().targets] == ["pass"] * rows

    def judging() -> object:
        results = Results(zip(study.plans, report.study().runs, strict=True))
        return [judge(criterion, results) for criterion in study.criteria]

    return {
        "Loading": lambda: aiispec.load(path),
        "Judging": judging,
        "Reporting": lambda: report.write(folder / "report"),
    }


def main() -> None:
    span, growth = f"{SIZES[1]:,} targets over {SIZES[0]:,}", SIZES[1] / SIZES[0]
    with tempfile.TemporaryDirectory() as folder:
        small, large = (stages(Path(folder) / str(rows), rows) for rows in SIZES)
        for name in small:
            short, long = best_times(small[name], large[name], repeats=3)
            times = f"{long:.2f} s, {short:.3f} s"
            show(f"{name}, time for each, {span}", long / short / growth, at_most=1.5, detail=times)


if __name__ == "__main__":
    main()

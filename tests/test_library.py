"""The bundled studies hold, reproduce the committed reports, and survive being archived."""

import json
import re
import sys
from pathlib import Path

import pytest
from studies import run_cli

import aiispec
from aiispec.files.inputs import library
from aiispec.workflows.archive import write_archive
from aiispec.workflows.library import bundled_studies

BASELINE = Path(__file__).with_name("baseline")
SNAPSHOT = Path(__file__).parents[1] / "validation_reports" / "library"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    no_compiler = {"PATH": str(Path(sys.executable).parent)}
    done = run_cli("validate", "--jobs", "2", cwd=folder, env=no_compiler)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "validation_reports"


def test_no_study_warns(out):
    studies = json.loads((out / "report.json").read_text())["studies"]
    assert [warning for study in studies for warning in study["warnings"]] == []


@pytest.mark.parametrize("committed", [BASELINE, SNAPSHOT], ids=lambda path: path.name)
def test_the_committed_reports_are_current(out, committed):
    changes = aiispec.diff(committed, out, rtol=1e-3)
    assert changes.exit_code == 0, "\n".join(changes.lines())


@pytest.mark.parametrize("name", ["aii_passive", "aii_clamp", "aii_integration", "aii_network"])
def test_every_aii_measure_agrees_between_solvers_and_has_converged(out, name, tmp_path):
    # The first example cell stands for all 15, which would take a quarter of an hour.
    _, header, first, *_ = (library() / "cells" / "aii_examples.csv").read_text().splitlines()
    table = tmp_path / "first.csv"
    table.write_text(f"{header}\n{first.replace('aii.recipe', 'specs:cells/aii.recipe')}\n")
    checks = {"cross_check": True, "convergence": True}
    study = aiispec.validate(name, set={"examples": str(table)}, jobs=2, **checks).study()
    crossed, refined = study.comparisons
    assert crossed.flagged == refined.flagged == ()
    # One cell may lie on the edge of a rule or a deviation that is meant for the median of 15.
    assert [
        flip for flip in (*crossed.flips, *refined.flips) if not flip.startswith("median")
    ] == []
    existing = [full_name for full_name, _, measure in study.measures() if not measure.problem]
    refinable = [m for m in existing if m.split(".")[0] not in refined.inapplicable]
    assert len(refined.differences) == len(refinable) > 0
    assert crossed.differences
    assert crossed.unchecked.keys() <= {"map", "subunits"}


def test_the_manual_counts_the_predictions_of_the_synthetic_cells_as_the_report_does(out):
    page = (Path(__file__).parents[1] / "docs" / "methods" / "synthetic-cells.md").read_text()
    stated = re.findall(r"^\| `(aii_\w+)` \| (\d+) of (\d+)", page, re.MULTILINE)
    studies = {s["name"]: s for s in json.loads((out / "report.json").read_text())["studies"]}
    assert len(stated) == 4
    for name, met, count in stated:
        verdicts = [t["verdict"] for t in studies[name]["targets"] if t["evidence"] == "predicted"]
        assert (verdicts.count("pass"), len(verdicts)) == (int(met), int(count)), name


@pytest.mark.parametrize("name", bundled_studies("studies"))
def test_an_archive_gives_the_same_verdicts_from_another_folder(out, name, tmp_path):
    (tmp_path / "no report").mkdir()
    write_archive(aiispec.load(name), tmp_path, tmp_path / "no report")
    again = aiispec.validate(tmp_path / f"{name}.omex").study()
    studies = json.loads((out / "report.json").read_text())["studies"]
    [first] = (study for study in studies if study["name"] == name)
    assert [t.verdict for t in again.targets] == [t["verdict"] for t in first["targets"]]
    assert not any(target.stale for target in again.targets)


def test_the_extended_studies_are_sound():
    assert len(aiispec.check(*bundled_studies("extended"))) >= 2

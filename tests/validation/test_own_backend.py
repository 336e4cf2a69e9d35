"""A study may name its back end, and a command may overrule it."""

import sys
from pathlib import Path

import pytest
from studies import PROPERTIES, ball, problems, read_report, run_cli

import aiispec
from aiispec.errors import InputWarning


@pytest.fixture
def studies(tmp_path):
    own = "backend: exact\n" + PROPERTIES
    return [ball(tmp_path, own, "a"), ball(tmp_path, name="b"), ball(tmp_path, own, "c")]


def ran(report):
    return [(study.name, study.backend) for study in report.studies]


def test_each_study_runs_on_its_own_back_end_unless_one_is_chosen(studies):
    assert ran(aiispec.validate(studies)) == [("a", "exact"), ("b", "neuron"), ("c", "exact")]
    assert ran(aiispec.validate(studies, backend="neuron")) == [(n, "neuron") for n in "abc"]


def test_the_library_on_one_back_end_says_which_studies_it_leaves_out(studies, monkeypatch):
    bundled = {path.stem: path for path in studies[:2]}
    monkeypatch.setattr("aiispec.workflows.validate.bundled_studies", lambda _: bundled)
    with pytest.warns(InputWarning, match="a is left out, because it names the back end exact"):
        assert ran(aiispec.validate(backend="neuron")) == [("b", "neuron")]
    assert ran(aiispec.validate(backend="exact")) == [("a", "exact"), ("b", "exact")]


def test_a_misspelt_back_end_is_found_at_its_line(tmp_path):
    [problem] = problems(ball(tmp_path, "backend: nativ\n" + PROPERTIES))
    assert (problem.place.line, "native" in problem.remedy) == (9, True)


def test_the_bundled_bursting_cell_needs_no_compiler(tmp_path):
    bare = {"PATH": str(Path(sys.executable).parent), "AIISPEC_CACHE": str(tmp_path / "cache")}
    done = run_cli("validate", "aii_bursting", "--jobs", "1", cwd=tmp_path, env=bare)
    assert (done.returncode, "aii_bursting on native" in done.stdout) == (0, True), done.stderr
    report = read_report(tmp_path / "validation_reports")
    assert ({target["verdict"] for target in report["targets"]}, report["warnings"]) == (
        {"pass"},
        [],
    )

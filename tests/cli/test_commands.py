import subprocess
import sys

import pytest
from rich.console import Console
from studies import PROPERTIES, ball, problems, read_report, run_cli

import aiispec
from aiispec.errors import suggest
from aiispec.protocols import protocol_names
from aiispec.report.terminal import print_summary


def test_help_imports_no_simulator_and_no_heavy_library():
    done = run_cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "validate" in done.stdout
    assert "typer" in imported
    assert not imported & {"neuron", "netpyne", "pyneuroml", "pynwb", "numpy", "matplotlib"}


def test_an_error_shows_file_line_source_and_remedy(tmp_path):
    ball(tmp_path, "experiments:\n  e: {protocol: properties, regoin: soma}\n")
    done = run_cli("validate", "ball.yaml", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr == (
        "ball.yaml:10:29: error: unknown key 'regoin'\n"
        "    |   e: {protocol: properties, regoin: soma}\n"
        "    |                             ^\n"
        "    Did you mean 'region'?\n"
    )
    assert [path.name for path in tmp_path.iterdir()] == ["ball.yaml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["validate", "rod_bipolr"], "Did you mean 'rod_bipolar'"),
        (["validate", "bal.yaml"], "Did you mean 'ball.yaml'"),
        (["validate", "ball.yaml", "--backend", "nueron"], "Did you mean 'neuron'"),
        (["validate", "ball.yaml", "--set", "rm"], "NAME=VALUE"),
        (["validate", "ball.yaml", "--out", "ball.yaml"], "this is a file"),
        (["validate", "specs:cells/rod_bipolar.cell.nml"], "aiispec new"),
    ],
)
def test_a_bad_command_exits_2(tmp_path, words, message):
    ball(tmp_path)
    done = run_cli(*words, cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_a_suggestion_lists_every_choice_and_numbered_ones_by_their_range(tmp_path):
    [problem] = problems(ball(tmp_path, "experiments: {e: {protocol: xyz}}"))
    assert problem.remedy == f"Choose from: {', '.join(protocol_names())}."
    sections = ["soma", *(f"dend[{k}]" for k in range(3000)), "axon"]
    assert (
        suggest("xyz", sections) == "Choose from: soma, dend[0] to dend[2999] (3000 names), axon."
    )
    assert suggest("xyz", ("a" * k for k in range(1, 131))).endswith("a, and 30 more.")


def test_measures_are_printed_where_there_is_no_target(tmp_path, capsys):
    for targets in ("", "targets: [{measure: cell.area, min: 1 um2}]"):
        report = aiispec.validate(ball(tmp_path, PROPERTIES + targets), backend="exact")
        print_summary(report, Console())
        printed = " ".join(capsys.readouterr().out.split())
        assert ("cell.input_resistance 500 M" in printed) == (not targets)


def test_a_folder_means_its_studies_and_equal_names_are_kept_apart(tmp_path):
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        ball(tmp_path / name)
    (tmp_path / "mkdocs.yml").write_text("site_name: not a study\n")
    report = aiispec.validate(tmp_path, backend="exact", set={"rm": "1 kOhm*cm2"})
    assert [study.name for study in report.studies] == ["a-ball", "b-ball"]
    assert report.values("cell.input_resistance", study="b-ball") == pytest.approx([100])


def test_linked_folders_are_searched_once_and_a_broken_link_is_named(tmp_path):
    for name in ("top", "elsewhere", "unrelated"):
        (tmp_path / name).mkdir()
        ball(tmp_path / name, name=name)
    links = {
        "top/linked": "../elsewhere",
        "top/twice": "../elsewhere",
        "top/up": "..",
        "top/gone": "../absent",
        "top/loop": "loop",
        "elsewhere/back": "../top",
    }
    for link, target in links.items():
        (tmp_path / link).symlink_to(target)
    with pytest.warns(aiispec.InputWarning, match="leads nowhere") as warned:
        checked = aiispec.check(tmp_path / "top")
    assert [study.path.stem for study in checked] == ["elsewhere", "top"]
    assert {w.message.problem.place.file.name for w in warned} == {"gone", "loop"}


@pytest.mark.parametrize("locale", [{"PYTHONIOENCODING": "cp1252"}, {"LC_ALL": "C"}])
def test_the_locale_changes_neither_the_exit_code_nor_the_files(tmp_path, locale):
    path = ball(tmp_path, PROPERTIES + "caveats: [τ ≥ 5 ms at 20 MΩ]\n")
    env = {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", **locale}
    done = run_cli("validate", path, "--backend=exact", "--out", tmp_path, env=env)
    assert done.returncode == 0, done.stderr
    assert "5 ms at 20 M" in done.stdout
    assert "τ ≥ 5 ms" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_new_writes_a_study_that_runs_whatever_the_file_is_called(tmp_path):
    folder = tmp_path / "My Models"
    folder.mkdir()
    (folder / "a: #$b 'é'.swc").write_text("1 1 0 0 0 5 -1\n2 3 5 0 0 1 1\n3 3 50 0 0 1 2\n")
    words = ("new", "a: #$b 'é'.swc", "--out", "study.yaml")
    assert run_cli(*words, cwd=folder).returncode == 0
    assert run_cli("validate", folder / "study.yaml", cwd=tmp_path).returncode == 0
    measures = read_report(tmp_path / "validation_reports")["measures"]
    area = next(m for m in measures if m["name"] == "cell.area")
    assert (area["value"], area["unit"]) == (pytest.approx(596.9, abs=0.1), "um2")
    assert "this file exists" in run_cli(*words, cwd=folder).stderr


def test_every_listed_model_is_sound_and_starts_a_study(tmp_path):
    names = [entry.name for entry in aiispec.list_library()]
    listing = run_cli("list").stdout
    assert all(name in listing for name in [*names, "rod_bipolar"])
    models = [name for name in names if name.endswith((".nml", ".json"))]
    for i, name in enumerate(models):
        assert aiispec.check(aiispec.new(name, tmp_path / f"{i}.yaml"))[0].summary.startswith(
            "a study"
        )
    assert len(models) > 15


def test_pytest_collects_studies(tmp_path):
    rest = """targets:
  - {measure: cell.area, value: 1000 um2, rtol: 0.01}
  - {measure: cell.area, value: 2000 um2, rtol: 0.01}
  - {measure: cell.area, max: 1 um2, known_deviation: {reason: why, observed: 1e3 um2, rtol: 0.1}}
"""
    ball(tmp_path, PROPERTIES + rest)
    words = [sys.executable, "-m", "pytest", "--aiispec", "--aiispec-backend=exact"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 2 passed, 1 xfailed" in done.stdout
    assert "1000 um2 is 50% below 2000 um2" in done.stdout


def test_new_takes_the_keys_that_a_reconstruction_needs(tmp_path):
    (tmp_path / "em.swc").write_text("1 1 0 0 0 5000 -1\n2 3 5000 0 0 500 1\n3 3 9e4 0 0 500 2\n")
    with pytest.raises(aiispec.InputError, match="--set length_unit="):
        aiispec.new(tmp_path / "em.swc", tmp_path)
    keys = ["--set", "length_unit=nm", "--set", "rm=7 kOhm*cm2", "--set", "labels={twig: 3}"]
    assert run_cli("new", "em.swc", "--out", "fresh", *keys, cwd=tmp_path).returncode == 0
    cell = aiispec.load(tmp_path / "fresh" / "em.yaml").model.cell(0)
    assert cell.membranes[0].rm == 7000
    assert cell.morphology.lengths[list(cell.morphology.region("twig"))] == pytest.approx([85])
    with pytest.raises(aiispec.InputError, match="a study already"):
        aiispec.new(tmp_path / "fresh" / "em.yaml", tmp_path)


def test_check_accepts_each_kind_of_file_that_list_shows():
    names = [e.name for e in aiispec.list_library() if e.name.endswith((".csv", ".recipe.yaml"))]
    kinds = {checked.summary.split()[1] for checked in aiispec.check(*names)}
    assert kinds == {"population", "recipe"}

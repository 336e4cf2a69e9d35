"""No command replaces an input, nor a file that aiispec did not write.

The zip file holds a study, its cell and a recipe, and a folder for each writer with what release
0.1.0 made of them. Never write it again.
"""

import os
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from studies import run_cli

import aiispec
from aiispec.files.outputs import MANIFEST, Destination
from aiispec.workflows.grow import grow

FIT = {"backend": "exact", "settings": {"bootstrap": 20, "fit_start": "0.1 ms"}}


def exporter(to):
    return lambda out, **force: aiispec.export("cell.yaml", to, out, **force)


def write(out, **force):
    aiispec.validate("cell.yaml", backend="exact").write(out, **force)


# Each writer, one of its outputs and one of its inputs.
WRITERS = {
    "validate": (
        lambda out, **force: aiispec.validate("cell.yaml", backend="exact", out=out, **force),
        "cell.nwb",
        "cell.swc",
    ),
    "write": (write, "report.md", "cell.swc"),
    "neuroml": (exporter("neuroml"), "cell.cell.nml", "cell.swc"),
    "netpyne": (exporter("netpyne"), "run.py", "cell.swc"),
    "neuron": (exporter("neuron"), "model_cell.py", "cell.yaml"),
    "omex": (exporter("omex"), "cell.omex", "cell.swc"),
    "show": (lambda out, **force: aiispec.show("cell.yaml", out, **force), "cell.svg", "cell.swc"),
    "grow": (
        lambda out, **force: grow(Path("star.yaml"), Path(out), **force),
        "star_cells.csv",
        "star.yaml",
    ),
    "fit": (
        lambda out, **force: aiispec.fit("cell.swc", "validate/cell.nwb", out, **FIT, **force),
        "cell_fit.yaml",
        "validate/cell.nwb",
    ),
    "new": (
        lambda out, **force: aiispec.new("cell.swc", Path(out, "mine.yaml"), **force),
        "mine.yaml",
        "cell.swc",
    ),
}
validate, show = WRITERS["validate"][0], WRITERS["show"][0]


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    with zipfile.ZipFile(Path(__file__).with_name("written_by_0.1.0.zip")) as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(message, writer, *arguments, **options):
    before = contents()
    with pytest.raises(aiispec.InputError, match=message):
        writer(*arguments, **options)
    assert contents() == before


def edit(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, new))


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("name", WRITERS)
def test_an_input_survives_under_any_name_even_with_force(name, link):
    writer, output, source = WRITERS[name]
    link(source, output)
    assert_refused(f"{output}: this run reads this file", writer, ".", force=True)


@pytest.mark.parametrize("name", WRITERS)
def test_a_strangers_file_survives_unless_forced(name):
    writer, output, _ = WRITERS[name]
    Path(output).write_text("mine")
    assert_refused(f"{output}: .*--force", writer, ".")
    writer(".", force=True)
    assert Path(output).read_bytes() != b"mine"


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("write", "new")])
def test_the_outputs_of_the_first_release_are_replaced(name):
    writer, output, _ = WRITERS[name]
    edit("cell.yaml", "5 kOhm", "6 kOhm")
    edit("cell.swc", "405", "300")
    edit("star.yaml", "20 kOhm", "30 kOhm")
    before = Path(name, output).read_bytes()
    writer(name)
    assert Path(name, MANIFEST).exists()
    assert output == "run.py" or Path(name, output).read_bytes() != before


@pytest.mark.parametrize("name", ["validate", "neuroml", "netpyne", "neuron", "show", "grow"])
def test_outputs_are_known_after_a_move_and_without_their_manifest(name):
    writer, output, _ = WRITERS[name]
    writer("first")
    shutil.copytree("first", "copied", ignore=shutil.ignore_patterns(".*"))
    Path("first").rename("moved")
    edit("cell.yaml", "5 kOhm", "6 kOhm")
    edit("star.yaml", "20 kOhm", "30 kOhm")
    writer("copied")
    writer("moved")
    with Path("moved", output).open("ab") as stream:
        stream.write(b"# my own change\n")
    assert_refused("has changed since aiispec wrote it", writer, "moved")


def test_edits_to_the_first_releases_study_and_script_are_kept():
    for name in ("fit", "netpyne"):
        writer, output, _ = WRITERS[name]
        with Path(name, output).open("a") as stream:
            stream.write("# my own change\n")
        assert_refused("--force", writer, name)


def test_a_model_that_was_taken_out_of_an_export_is_the_users():
    shutil.copy("neuroml/cell.cell.nml", ".")
    edit("cell.cell.nml", "10 pS", "20 pS")
    assert_refused("--force", exporter("neuroml"), ".")


def test_a_recording_of_any_study_is_kept_and_nothing_runs():
    Path("real.yaml").write_text(
        "aiispec: 1\nexperiments: {step: {protocol: voltage_step, recording: validate/cell.nwb}}"
    )
    options = {"out": "validate", "force": True, "cache": False, "progress": pytest.fail}
    assert_refused("reads this file", aiispec.validate, ["cell.yaml", "real.yaml"], **options)


def test_an_export_keeps_the_studys_own_model_and_archive():
    Path("own.yaml").write_text(
        "aiispec: 1\nmodel: {neuroml: neuroml/cell.cell.nml}\n"
        "experiments: {cell: {protocol: properties}}"
    )
    assert_refused("reads this file", aiispec.export, "own.yaml", "neuroml", "neuroml")
    assert_refused("reads this file", aiispec.export, "omex/cell.omex", "omex", "omex")


def test_a_fit_may_read_the_copy_of_its_recording_and_names_no_scratch_folder():
    copy = Path("fit/recordings/cell.nwb")
    inode = copy.stat().st_ino
    aiispec.fit("cell.swc", copy, "fit", **FIT)
    assert copy.stat().st_ino == inode
    assert not [path for path, data in contents().items() if data and b".writing-" in data]


def test_a_picture_that_is_named_outright_needs_no_flag():
    Path("mine.svg").write_text("<svg/>")
    show("mine.svg")
    assert "<title>cell</title>" in Path("mine.svg").read_text()
    assert not Path(MANIFEST).exists()


def test_an_output_that_is_named_only_by_the_run_is_refused_as_a_whole():
    Path("validate/figures/cell/the-model.svg").write_text("<svg/>")
    assert_refused("the-model.svg", validate, "validate")


def test_force_replaces_a_link_and_never_its_target_or_a_folder():
    Path("notes").write_text("mine")
    Path("cell.svg").symlink_to("notes")
    show(".", force=True)
    assert Path("notes").read_text() == "mine"
    Path("cell.nwb").mkdir()
    assert_refused("name of this folder", validate, ".", force=True)


@pytest.mark.parametrize("failing", range(5))
def test_an_interruption_puts_back_what_was_replaced(monkeypatch, failing):
    def write_both(text):
        with Destination(Path("out")).staged() as stage:
            for name in "ab":
                (stage / name).write_text(text)

    def interrupted(path, target, rename=Path.rename):
        rename(path, target)
        moves.append(path)
        if len(moves) == failing + 1:
            raise KeyboardInterrupt

    write_both("old")
    before, moves = contents(), []
    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_both("new")
    assert contents() == before


def test_a_file_where_the_figures_belong_is_refused_before_the_work():
    Path("figures").write_text("mine")
    options = {"out": ".", "progress": lambda *_: pytest.fail("a run was made")}
    assert_refused("need a folder here", aiispec.validate, "cell.yaml", **options)


def test_runs_that_share_a_folder_do_not_take_each_others_files_for_edits():
    def run(number):
        destination = Destination(Path("validate"))
        destination.check("abc")
        with destination.staged() as stage:
            for name in "abc":
                (stage / name).write_text(str(number))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(run, range(60)))
    assert len({Path("validate", name).read_text() for name in "abc"}) == 1


def test_the_command_and_the_pytest_plugin_refuse_and_can_be_forced():
    Path("cell").mkdir()
    pytest_words = ["cell.yaml", "--aiispec-backend=exact", "--aiispec-out=."]
    command_words = ["validate", "cell.yaml", "--backend=exact", "--out=cell"]

    def plugin(*words):
        return subprocess.run([sys.executable, "-m", "pytest", *words], capture_output=True)

    for run, words, force, code in (
        (run_cli, command_words, "--force", 2),
        (plugin, pytest_words, "--aiispec-force", 1),
    ):
        Path("cell/index.html").write_text("mine")
        assert run(*words).returncode == code
        assert Path("cell/index.html").read_text() == "mine"
        assert run(*words, force).returncode == 0

"""Translating, compiling and caching mechanisms, and the consent that supplied ones need."""

import json
import math
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from model_files import neuroml
from studies import read_report, run_cli

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError, RunError
from aiispec.formats.netpyne import read_netpyne
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.site import Site
from aiispec.model.stimulus import VoltageProbe
from aiispec.protocols.bench import Bench
from aiispec_neuron import library

LEAK = """\
: SUFFIX not_this_one
NEURON { SUFFIX drain  NONSPECIFIC_CURRENT i  RANGE g  GLOBAL shift }
PARAMETER { g = 0  shift = 0 }
ASSIGNED { v i }
VERBATIM
static int keeps_it_opaque;
ENDVERBATIM
BREAKPOINT { i = g * (v - (REVERSAL + shift)) }
"""
STUDY = """\
aiispec: 1
model: {netpyne: cell.json}
experiments: {cell: {protocol: properties}}
targets: [{measure: cell.input_resistance, value: 100 MOhm, rtol: 0.001}]
"""


def supplied(folder, reversal="-70"):
    """A cell of 1000 um2 whose one conductance is a .mod file."""
    (folder / "mod").mkdir(parents=True)
    (folder / "mod" / "a; b.mod").write_text(LEAK.replace("REVERSAL", reversal))
    soma = {"geom": {"L": 100 / math.pi, "diam": 10}, "mechs": {"drain": {"g": 0.001}}}
    cell = {"secs": {"soma": soma}, "globals": {"shift_drain": 1}}
    (folder / "cell.json").write_text(json.dumps(cell))
    (folder / "study.yaml").write_text(STUDY)
    return folder / "cell.json"


def with_own_cell(folder, variable='name="i" value="0 * C * thresh / tau"', base="iafCell"):
    """A point cell of a type of its own."""
    (path := folder / "cell.nml").write_text(
        neuroml(
            '<own id="c" C="1pF" thresh="0mV" reset="-70mV" leakConductance="1nS"'
            ' leakReversal="-70mV" tau="1ms"/>',
            '<network id="n"><population id="p" component="c" size="1"/></network>',
            f"""<ComponentType name="own" extends="{base}"><Parameter name="tau" dimension="time"/>
            <Dynamics><StateVariable name="v" exposure="v" dimension="voltage"/>
            <DerivedVariable dimension="current" {variable}/>
            <TimeDerivative variable="v" value="i / C"/></Dynamics></ComponentType>""",
        )
    )
    return path


@pytest.mark.needs("compiler")
def test_two_mechanisms_of_one_name_are_both_right(tmp_path):
    for reversal in (-70, -20, -70):
        shutil.rmtree(tmp_path / "My Models", ignore_errors=True)
        network = read_netpyne(supplied(tmp_path / "My Models", str(reversal)))
        bench = Bench(find_backend("neuron"), network, trusted=True)
        rest = bench.steady_state([], [VoltageProbe(Site(0, 0))])
        assert rest == pytest.approx([reversal + 1])


@pytest.mark.needs("compiler")
def test_a_supplied_mechanism_needs_the_flag_every_time(tmp_path):
    supplied(tmp_path)
    words = ("validate", tmp_path / "study.yaml", "--out", tmp_path / "out")
    assert run_cli(*words, "--trust-mechanisms", "--backend", "netpyne").returncode == 0
    assert read_report(tmp_path / "out")["targets"][0]["verdict"] == "pass"
    with pytest.raises(InputError, match=r"\(drain\).*--trust-mechanisms"):
        aiispec.validate(tmp_path / "study.yaml", backend="netpyne")
    with pytest.raises(InputError, match="--trust-mechanisms"):
        Bench(find_backend("neuron"), read_netpyne(tmp_path / "cell.json")).describe()
    (tmp_path / "study.yaml").write_text(STUDY + "trust_mechanisms: true\n")
    with pytest.raises(InputError, match="trust_mechanisms"):
        aiispec.load(tmp_path / "study.yaml")


@pytest.mark.needs("compiler")
def test_workers_compile_once_and_later_need_no_tools(tmp_path, monkeypatch):
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "a cache"))
    mechanisms, runs, run_tool = read_netpyne(supplied(tmp_path)).mechanisms, [], library.run_tool
    monkeypatch.setattr(library, "run_tool", lambda *words: runs.append(run_tool(*words)))

    def compiled(_):
        return library.library_for(mechanisms).path

    with ThreadPoolExecutor(3) as workers:
        [path] = set(workers.map(compiled, range(3)))
    assert (len(runs), list(path.parents[1].iterdir())) == (1, [path.parent])
    monkeypatch.setenv("PATH", "")
    assert compiled(None) == path


def test_a_missing_tool_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(RunError, match=r"needs a C\+\+ compiler"):
        library.library_for(read_netpyne(supplied(tmp_path)).mechanisms)


@pytest.mark.needs("compiler")
def test_a_failure_shows_its_cause_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("A_SETTING", "not for the message")
    with pytest.raises(RunError, match=r"compiling.*drain.mod") as caught:
        library.library_for(read_netpyne(supplied(tmp_path, "(-70")).mechanisms)
    assert "not for the message" not in str(caught.value)
    assert len(str(caught.value)) < 1000
    assert not list((tmp_path / "cache" / "mechanisms").iterdir())


@pytest.mark.parametrize(
    "variable",
    [
        'name="r" value="1 } PROCEDURE p() {"',
        'name="r" value="quit()"',
    ],
)
def test_a_name_or_an_expression_cannot_become_code(tmp_path, variable):
    path = with_own_cell(tmp_path, variable)
    with pytest.raises(InputError, match=r"cell.nml:\d+: .*(cannot hold|expected a|plain name)"):
        read_neuroml(path)


@pytest.mark.parametrize(
    "name", ["SimpleNet", "IT2_reduced_cellParams", "LEMS_TwoCell_netpyne_data"]
)
def test_a_public_netpyne_file_lacks_only_its_mechanisms(shared, tmp_path, name):
    path = shared / f"data/netpyne/{name}.json"
    with pytest.raises(InputError) as caught:
        read_netpyne(path)
    for problem in caught.value.problems:
        lacking = problem.cause.split("there is no .mod file for mechanism ")[1].strip("'")
        kind = "SUFFIX" if ".mechs." in problem.cause else "POINT_PROCESS"
        (tmp_path / f"{lacking}.mod").write_text(
            f"NEURON {{ {kind} {lacking} POINTER keeps_it_opaque }}"
        )
    network = read_netpyne(path, mechanisms=[tmp_path])
    assert len(network.mechanisms) == len(caught.value.problems)


def test_an_archive_needs_the_consent_and_lists_a_run_that_failed(tmp_path, monkeypatch):
    supplied(tmp_path)
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CXX", "no-such-compiler")
    words = (tmp_path / "study.yaml", "omex", tmp_path / "out")
    with pytest.raises(InputError, match="trust_mechanisms=True"):
        aiispec.export(*words)
    assert not (tmp_path / "out").exists()
    [omitted] = aiispec.export(*words, trust_mechanisms=True)
    assert "needs a C++ compiler" in omitted
    with pytest.raises(InputError, match="--trust-mechanisms"):
        aiispec.validate(tmp_path / "out/study.omex")


@pytest.mark.needs("compiler")
def test_pytest_takes_the_consent_too(tmp_path):
    supplied(tmp_path)
    for flags, code in (([], 1), (["--trust-mechanisms"], 0)):
        words = [sys.executable, "-m", "pytest", "study.yaml", *flags]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "pass --trust-mechanisms" in done.stdout) == (code, not flags)


@pytest.mark.needs("compiler")
def test_an_opaque_mechanism_is_why_there_is_no_second_opinion(tmp_path):
    supplied(tmp_path)
    report = aiispec.validate(tmp_path / "study.yaml", cross_check=True, trust_mechanisms=True)
    [reason] = set(report.study().comparisons[0].unchecked.values())
    assert reason.startswith("it has no second opinion, since the native back end needs equations")
    assert "drain" in reason

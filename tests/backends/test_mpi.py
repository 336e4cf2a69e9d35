"""Two ranks give the results of one, and none is left waiting for another."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import aiispec

pytestmark = pytest.mark.needs("mpi")
RUNS = Path(__file__).with_name("ranked_runs.py")

STUDY = """
aiispec: 1
title: Two spheres
model:
  cells:
    a: &ball {sections: {soma: {diameter: 17.8412 um}}, cm: 1 uF/cm2, rm: 5 kOhm*cm2,
              ri: 100 Ohm*cm, e_leak: -60 mV}
    b: *ball
  junctions: [{between: [{cell: a, region: soma}, {cell: b, region: soma}], conductance: 1 nS}]
experiments:
  pair:
    protocol: paired_recording
    between: [{cell: a, region: soma}, {cell: b, region: soma}]
    amplitude: -10 pA
targets: [{measure: pair.coupling_forward, value: 0.33333, rtol: 0.001, evidence: theory}]
"""

# A rank that does not meet the fault goes on, to wait for the other.
FAULTY = """
import sys
from aiispec.backend.discovery import find_backend
from aiispec.cli import main
from aiispec.errors import RunError
from aiispec_netpyne import building
from aiispec.protocols.bench import Bench

def fail(*_):
    raise {error}("planted")

if find_backend("netpyne").rank in {ranks}:
    {target} = fail
main()
"""


@pytest.fixture
def mpiexec(tmp_path, monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath / "tests"))
    (tmp_path / "pair.yaml").write_text(STUDY)

    def run(*words):
        command = ["mpiexec", "-n", "2", sys.executable, *map(str, words)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    return run


VALIDATE = ("validate", "pair.yaml", "--backend", "netpyne", "--out", "out")


def test_every_operation_on_two_ranks_equals_that_on_one(mpiexec, tmp_path):
    done = mpiexec(RUNS, tmp_path, "netpyne")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    ranks = [np.load(tmp_path / f"rank{rank}.npz") for rank in (0, 1)]
    assert sorted(list(rank["weak held here"]) for rank in ranks) == [[0, 2], [1, 3]]
    for name, wanted in runpy.run_path(RUNS)["results"]("netpyne").items():
        for rank in () if name.endswith("here") else ranks:
            np.testing.assert_allclose(rank[name], wanted, rtol=1e-8, atol=1e-10, err_msg=name)


def test_a_study_on_two_ranks_is_reported_once(mpiexec, tmp_path):
    done = mpiexec("-c", "from aiispec.cli import main; main()", *VALIDATE)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Report:") == 1
    (study,) = json.loads((tmp_path / "out" / "report.json").read_text())["studies"]
    assert [target["verdict"] for target in study["targets"]] == ["pass"]


def test_active_cells_with_a_strong_junction_share_a_rank_in_every_operation(mpiexec, tmp_path):
    soma = {"geom": {"L": 20, "diam": 20, "Ra": 100}, "mechs": {"hh": {}}}
    dendrite = {
        "geom": {"L": 100, "diam": 0.5, "Ra": 100, "nseg": 5},
        "topol": {"parentSec": "soma", "parentX": 1, "childX": 0},
        "mechs": {"pas": {"g": 1e-4, "e": -65}},
    }
    pointer = {"target_var": "vpeer", "source_var": "v", "bidirectional": True}
    link = {"preConds": {"pop": "P"}, "postConds": {"pop": "P"}, "connList": [[0, 1]]}
    link |= {"synMech": "gap", "weight": 0.05, "preSec": "dend", "preLoc": 1.0, "sec": "soma"}
    params = {
        "cellParams": {"c": {"conds": {"cellType": "c"}, "secs": {"soma": soma, "dend": dendrite}}},
        "popParams": {"P": {"cellType": "c", "numCells": 2}},
        "synMechParams": {"gap": {"mod": "OhmicJunction", "g": 1, "pointerParams": pointer}},
        "connParams": {"link": link},
    }
    first, second = ({"cell": f"P[{i}]", "region": "soma"} for i in (0, 1))
    experiments = {
        "steady": {"protocol": "space_clamp", "at": first},
        "transfer": {"protocol": "impedance", "from": first, "to": second},
        "time": {"protocol": "current_step", "at": first, "amplitude": "-1 pA", "dt": "1 us"}
        | {"duration": "20 ms"},
    }
    (tmp_path / "pair.json").write_text(json.dumps({"netParams": params}))
    for name, experiment in experiments.items():
        study = {"aiispec": 1, "model": {"netpyne": "pair.json"}, "experiments": {name: experiment}}
        (tmp_path / "pair.yaml").write_text(json.dumps(study))
        done = mpiexec("-c", "from aiispec.cli import main; main()", *VALIDATE)
        assert done.returncode == 0, done.stdout + done.stderr
        aiispec.validate(tmp_path / "pair.yaml", backend="netpyne", out=tmp_path / "one")
        assert aiispec.diff(tmp_path / "one", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize(
    ("target", "error"), [("building.build", "MemoryError"), ("Bench.describe", "RunError")]
)
def test_a_rank_that_fails_alone_ends_the_run_with_3(mpiexec, target, error):
    done = mpiexec("-c", FAULTY.format(target=target, error=error, ranks=[1]), *VALIDATE)
    assert done.returncode == 3
    assert "planted" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_run_that_fails_on_every_rank_is_reported(mpiexec, tmp_path):
    script = FAULTY.format(target="Bench.describe", error="RunError", ranks=[0, 1])
    assert mpiexec("-c", script, *VALIDATE).returncode == 3
    (study,) = json.loads((tmp_path / "out" / "report.json").read_text())["studies"]
    assert [target["verdict"] for target in study["targets"]] == ["error"]

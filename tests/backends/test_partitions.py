"""A network that NEURON advances in parts gives the digits of the whole.

Each case has a process of its own, since a graded synapse rules parts out for good.
"""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

RUNS = Path(__file__).with_name("ranked_runs.py")

PAIR = """
from circuits import ball_and_stick, bench, network_of
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe, VoltageProbe
from aiispec_neuron import partitions
from aiispec_neuron.simulator import context, hoc

def run(probe):
    on = bench("neuron", network_of([ball_and_stick()] * 2))
    on.simulate(Simulation((), (probe,), Clock(1, 0.5, 0.025)))

partitions.NODES_IN_A_PART, partitions.FEWEST_PARTS, seen = 1, 2, set()
watcher = hoc().FInitializeHandler(lambda: seen.add(context().nthread()))
"""


@pytest.fixture
def python(monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath / "tests"))

    def run(*words):
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return run


@pytest.mark.parametrize(
    ("stepper", "most_values"), [("neuron", "10000"), ("neuron", "0"), ("netpyne", "10000")]
)
def test_every_operation_in_parts_equals_that_on_the_whole(stepper, most_values, python, tmp_path):
    python(RUNS, tmp_path, stepper, most_values)
    found, wanted = np.load(tmp_path / "rank0.npz"), runpy.run_path(RUNS)["results"](stepper)
    parts = {name: found[f"{name} parts here"] for name in ("weak", "strong", "apart", "graded")}
    assert parts == {"weak": 4, "strong": 4, "apart": 2, "graded": 1}
    for name in wanted:
        if name.endswith("parts here"):
            assert wanted[name] == 1
        else:
            np.testing.assert_array_equal(found[name], wanted[name], err_msg=name)


def test_a_failed_run_leaves_neuron_with_one_thread(python):
    failing = """
try:
    run(StateProbe(Site(0, 0), "O"))
except InputError:
    print(seen, context().nthread())
"""
    assert python("-c", PAIR + failing) == "{2} 1"


@pytest.mark.parametrize(
    ("theirs", "threads"),
    [("section = hoc().Section()", "{1} 1"), ("context().nthread(3)", "{3} 3")],
)
def test_a_network_is_not_parted_in_a_neuron_that_other_code_uses(python, theirs, threads):
    beside = f"{theirs}\nrun(VoltageProbe(Site(1, 0)))\nprint(seen, context().nthread())"
    assert python("-c", PAIR + beside) == threads

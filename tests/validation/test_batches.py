"""Sweeps and populations on a back end with batches."""

import numpy as np
import pytest
from studies import ball

import aiispec
from aiispec import limits
from aiispec.backend.batches import BatchSimulator
from aiispec.backend.discovery import find_backend
from aiispec.backend.lockstep import in_lockstep
from aiispec.errors import RunError, warn
from aiispec.execution.jobs import Executor, Job, batches

GATE = {"steady": "1/(1 + exp(-(v + 50)/5))", "tau": "$tau"}
STUDY = {
    "aiispec": 1,
    "parameters": {"density": "1 mS/cm2", "tau": "2 ms"},
    "model": {
        "sections": {"soma": {"diameter": "20 um"}},
        "channels": {"k": {"density": "$density", "reversal": "-80 mV", "gates": {"n": GATE}}},
        "cm": "1 uF/cm2",
        "rm": "5 kOhm*cm2",
        "ri": "100 Ohm*cm",
        "e_leak": "-60 mV",
    },
    "experiments": {
        "step": {
            "protocol": "current_step",
            "duration": "60 ms",
            "sweep": {"density": [f"{k} mS/cm2" for k in range(5)], "tau": ["1 ms", "3 ms"]},
        },
        "rest": {"protocol": "properties"},
    },
}


def jobs_on(backend):
    plans = aiispec.load(STUDY).plans
    return [Job(plan, backend, limits.current(), str(k)) for k, plan in enumerate(plans)]


def test_runs_of_one_experiment_are_grouped_unless_a_worker_would_be_idle():
    assert batches(jobs_on("native"), 1) == [list(range(8)), [8, 9], [10]]
    assert [len(batch) for batch in batches(jobs_on("native"), 3)] == [4, 4, 2, 1]
    assert batches(jobs_on("neuron"), 1) == [[k] for k in range(11)]


def test_a_sweep_is_simulated_in_batches(monkeypatch):
    native, sizes = find_backend("native"), []
    simulate = native.simulate_batch
    monkeypatch.setattr(native, "simulate_batch", lambda r: sizes.append(len(r)) or simulate(r))
    assert len(Executor().packed(jobs_on("native")[:8])) == 8
    assert max(sizes) == 8


def test_results_depend_on_neither_batches_nor_workers():
    alone = [Executor()(job) for job in jobs_on("native")]
    assert not any(result.problem or result.refused for result in alone)
    report = aiispec.validate(STUDY, backend="native", jobs=2)
    for run, wanted in zip(report.study().runs, alone, strict=True):
        found, right = ([m.value for m in r.outcome.measures] for r in (run, wanted))
        np.testing.assert_array_equal(found, right)
        assert run.outcome.method == wanted.outcome.method


def test_a_crash_in_a_batch_costs_only_its_own_run(tmp_path):
    rest = """
        experiments:
          e: {protocol: mishap, what: $what, sweep: {what: [nothing, crash, raise]}}
        """
    first, *others = aiispec.validate(ball(tmp_path, rest), backend="native", jobs=1).study().runs
    assert (first.problem, len(first.outcome.measures)) == ("", 1)
    assert "crashed" in others[0].problem and "a bug" in others[1].problem


class Doubling(BatchSimulator):
    """It doubles a number in place of a network, and has trouble with some."""

    def __init__(self):
        self.batches = []

    def simulate_batch(self, runs):
        self.batches.append(numbers := [number for number, _ in runs])
        if 7 in numbers:
            warn("seven")
        if 9 in numbers:
            raise ZeroDivisionError
        return [RunError("five") if number == 5 else 2 * number for number in numbers]


def doubled(number, times=1):
    def work(simulate):
        value = number
        try:
            for _ in range(times):
                value = simulate(value, None)
        except (RunError, ZeroDivisionError) as error:
            return type(error)
        return value

    return work


def test_tasks_of_different_lengths_keep_their_own_answers():
    backend = Doubling()
    tasks = in_lockstep(backend, [doubled(1, 3), doubled(8, 0), doubled(5, 2), doubled(3, 2)])
    assert [task.value for task in tasks] == [8, 8, RunError, 12]
    assert backend.batches == [[1, 5, 3], [2, 6], [4]]


@pytest.mark.parametrize(("odd", "value", "warnings"), [(7, 14, 1), (9, ZeroDivisionError, 0)])
def test_a_warning_or_a_fault_stays_with_its_task(odd, value, warnings):
    tasks = in_lockstep(Doubling(), [doubled(1), doubled(odd)])
    assert [(task.value, len(task.warnings)) for task in tasks] == [(2, 0), (value, warnings)]

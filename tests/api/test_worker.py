"""Protocols that are defined in a session, and the worker that waits between calls."""

import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import aiispec
from aiispec import extend
from aiispec.extend import units

BALL = {
    "sections": {"soma": {"diameter": "10 um"}},
    "cm": "1 uF/cm2",
    "rm": "5 kOhm*cm2",
    "ri": "100 Ohm*cm",
    "e_leak": "-60 mV",
}


def reporting(compute):
    """A protocol that no worker can import, as one in a notebook."""

    class Probe(extend.Settings):
        number: int = 0

    def run(settings, bench):
        return extend.Outcome((extend.Measure("answer", compute(settings.number), units.NUMBER),))

    return extend.Protocol(Probe, {"answer": units.NUMBER}, run)


def answer(compute, **options):
    return aiispec.run(BALL, reporting(compute), **options)["answer"].magnitude


def worker():
    return int(answer(lambda _: os.getpid()))


def test_one_worker_serves_each_call_until_something_ends_it():
    first = worker()
    with pytest.raises(aiispec.InputError):
        aiispec.run(BALL, "nothing")
    with pytest.raises(aiispec.RunError, match="ZeroDivisionError"):
        answer(lambda number: 1 / number)
    assert worker() == first != os.getpid()
    with pytest.raises(aiispec.RunError, match="crashed"):
        answer(lambda _: os.abort())
    with pytest.raises(aiispec.RunError, match="timeout"):
        answer(lambda _: time.sleep(60), timeout=0.2)
    second, caller = worker(), os.getpid()
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        answer(lambda _: os.kill(caller, signal.SIGINT) or time.sleep(60))
    signal.signal(signal.SIGINT, earlier)
    with pytest.raises(ProcessLookupError):
        os.kill(second, 0)
    os.kill(third := worker(), signal.SIGKILL)
    assert len({first, second, third, worker()}) == 4


def test_the_worker_follows_the_folder_the_environment_and_edited_code(tmp_path, monkeypatch):
    (tmp_path / "lab_gain.py").write_text("def gain():\n    return 1\n")
    monkeypatch.syspath_prepend(tmp_path)

    def gain(_):
        return importlib.import_module("lab_gain").gain()

    assert answer(gain) == 1
    (tmp_path / "lab_gain.py").write_text("def gain():\n    return 20\n")
    assert answer(gain) == 20
    monkeypatch.chdir(tmp_path)
    assert answer(lambda _: Path("lab_gain.py").exists()) == 1
    monkeypatch.setenv("LAB_GAIN", "3")
    assert answer(lambda _: float(os.environ["LAB_GAIN"])) == 3


def test_a_redefined_protocol_gives_its_new_result_in_a_cached_study():
    def table(compute):
        sweep = {"number": "$n", "sweep": {"n": [0, 2]}}
        study = {
            "aiispec": 1,
            "model": BALL,
            "experiments": {"e": {"protocol": reporting(compute), **sweep}},
            "targets": [{"measure": "e.answer", "when": {"n": 2}, "min": 0}],
        }
        return aiispec.validate(study).table()

    assert table(lambda n: n + 1)["value"].tolist() == [1, 3]
    failing = table(lambda n: 1 / n)
    assert failing["measure"].tolist() == ["e.answer"] * 2
    assert failing["value"].fillna(-1).tolist() == [-1, 0.5]
    assert "ZeroDivisionError" in failing["reason"][0]


def test_a_protocol_that_cannot_reach_a_worker_is_refused():
    lock = threading.Lock()
    with pytest.raises(aiispec.InputError, match=r"^protocol: .*cannot be sent.*lock"):
        answer(lambda _: lock.locked())


@pytest.mark.parametrize("ending", ["pass", "os.kill(os.getpid(), 9)"])
def test_the_waiting_worker_ends_with_its_parent(ending):
    script = f"import aiispec, os; aiispec.run({BALL}, 'properties', backend='exact'); print(1)"
    # With AIISPEC_DEBUG, the worker holds the pipe of standard error open for as long as it lives.
    done = subprocess.run(
        [sys.executable, "-u", "-c", f"{script}; {ending}"],
        capture_output=True,
        env=os.environ | {"AIISPEC_DEBUG": "1"},
        timeout=120,
    )
    assert (done.stdout, done.stderr) == (b"1\n", b"")

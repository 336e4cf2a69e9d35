import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from studies import ball, wait_until

import aiispec


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler, and its two worker processes, all on the loopback interface."""

    def start(*words):
        words = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        words += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(file)]
        return subprocess.Popen(words, cwd=elsewhere, stderr=subprocess.DEVNULL)

    file, elsewhere = tmp_path / "scheduler.json", tmp_path / "elsewhere"
    elsewhere.mkdir()
    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_no_result_is_lost_when_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster
    (tmp_path / "factor.txt").write_text("2")
    rest = f"""
        experiments:
          e:
            protocol: mishap
            what: wait
            folder: "{tmp_path}"
            file: factor.txt
            number: $n
            sweep: [{", ".join(f"{{n: {n}, rm: {n} kOhm*cm2}}" for n in range(1, 7))}]
          crash: {{protocol: mishap, what: crash}}
        """
    study = aiispec.load(ball(tmp_path, rest))
    with ThreadPoolExecutor() as thread:
        running = thread.submit(aiispec.validate, study, backend="lumped", scheduler=address)
        try:
            wait_until(lambda: all(list(tmp_path.glob(f"?-{w.pid}-*")) for w in workers))
            (tmp_path / "factor.txt").unlink()  # Workers must not need this machine's files.
            workers[0].kill()
            workers[0].wait()
        finally:
            (tmp_path / "go").touch()
        report = running.result()
    assert report.values("e.resistance") == pytest.approx([200 * n for n in range(1, 7)])
    assert "crashed" in report.study().runs[-1].problem


def test_a_batch_comes_back_in_order_and_a_calibration_is_the_same(cluster, tmp_path):
    rest = """
        experiments:
          e: {protocol: properties, sweep: {rm: [1 kOhm*cm2, 2 kOhm*cm2, 3 kOhm*cm2]}}
        """
    report = aiispec.validate(ball(tmp_path, rest), backend="native", scheduler=cluster[0])
    assert report.values("e.input_resistance", "MOhm") == pytest.approx([100, 200, 300])

    rest = """
        free: {rm: {min: 1 kOhm*cm2, max: 9 kOhm*cm2}}
        experiments: {e: {protocol: properties}}
        targets: [{measure: e.input_resistance, value: 300 MOhm, rtol: 1 %, evidence: calibrated}]
        """
    here, there = (
        aiispec.calibrate(ball(tmp_path, rest), backend="exact", cache=False, scheduler=address)
        for address in (None, cluster[0])
    )
    assert here.study().fitted == there.study().fitted
    assert there.study().fitted[0].value == pytest.approx(3, rel=1e-3)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("aiispec.execution.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(aiispec.InputError, match="no Dask scheduler answers"):
            aiispec.validate(ball(tmp_path), scheduler=address)

import os
import resource
import signal
import subprocess

import pytest
from studies import ball, command, read_report, run_cli, wait_until

import aiispec
from aiispec.execution import pools


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_crash_a_hang_or_a_nan_costs_only_its_own_targets(tmp_path):
    causes = {
        "crash": "crashed (Segmentation",
        "hang": "timeout of 4 s",
        "nan": "not a number",
        "raise": "a bug",
        "nothing": "",
    }
    rest = "experiments:\n" + "".join(f"  {w}: {{protocol: mishap, what: {w}}}\n" for w in causes)
    rest += "targets:\n" + "".join(
        f"  - {{measure: {w}.resistance, max: 1 MOhm}}\n" for w in causes
    )
    out = tmp_path / "out"
    done = run_cli(
        "validate", ball(tmp_path, rest), "--backend=lumped", "--timeout=4", "--out", out
    )
    assert done.returncode == 3
    targets = read_report(out)["targets"]
    assert [target["verdict"] for target in targets] == ["error"] * 4 + ["fail"]
    for target, cause in zip(targets, causes.values(), strict=True):
        assert cause in target["detail"]


def test_ctrl_c_leaves_no_output_and_the_run_resumes(tmp_path):
    rest = f"""
        experiments:
          quick: {{protocol: mishap}}
          slow: {{protocol: mishap, what: wait, folder: "{tmp_path}"}}
        """
    path, out = ball(tmp_path, rest), tmp_path / "out"
    words = command("validate", path, "--backend=lumped", "--out", out)
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        wait_until(lambda: list(tmp_path.glob("0-*")))
        os.killpg(run.pid, signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert not out.exists()
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)
    (tmp_path / "go").touch()
    assert [r.reused for r in aiispec.validate(path, backend="lumped").study().runs] == [
        True,
        False,
    ]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_busy_worker_ends_with_the_command(tmp_path, number):
    rest = f'experiments: {{e: {{protocol: mishap, what: block, folder: "{tmp_path}"}}}}'
    words = command("export", ball(tmp_path, rest), "--to=omex", "--out", tmp_path / "out")
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        env=os.environ | {"AIISPEC_DEBUG": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as run:
        wait_until(lambda: list(tmp_path.glob("0-*")))
        assert list(tmp_path.glob("out/.writing-*"))
        run.send_signal(number)
        run.communicate(timeout=20)  # The worker holds the pipe open for as long as it lives.
    if number != signal.SIGKILL:
        assert run.returncode == 128 + number
        assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("seconds", "cores", "workers"), [(0.5, 8, 1), (2, 8, 8), (2, 3, 3)])
def test_workers_are_added_once_the_work_is_worth_it(monkeypatch, seconds, cores, workers):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(cores)))
    monkeypatch.setattr(pools.time, "monotonic", lambda: 100.0)
    assert pools._workers_worth_starting(100 - seconds, total=50, waiting=40) == workers


def test_a_full_disk_or_bad_input_leaves_the_earlier_report_whole(tmp_path):
    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    path, out = ball(tmp_path), tmp_path / "out"
    assert run_cli("validate", path, "--backend=exact", "--out", out).returncode == 0
    before = contents(out)
    done = run_cli("validate", path, "--backend=exact", "--out", out, preexec_fn=full_disk)
    assert done.returncode == 3
    assert "cannot write" in done.stderr
    assert run_cli("validate", path, "--set", "rm=5", "--out", out).returncode == 2
    assert contents(out) == before


def test_results_do_not_depend_on_the_number_of_workers(tmp_path):
    rest = """
        experiments:
          e:
            protocol: current_step
            amplitude: $i
            sweep: {rm: [1 kOhm*cm2, 2 kOhm*cm2, 3 kOhm*cm2], i: [1 pA, 2 pA]}
        """
    one, three, default = (
        aiispec.validate(ball(tmp_path, rest), jobs=n, cache=False) for n in (1, 3, None)
    )
    assert one.study().measures() == three.study().measures() == default.study().measures()
    assert one.values("e.time_constant") == pytest.approx([1, 1, 2, 2, 3, 3], rel=0.01)

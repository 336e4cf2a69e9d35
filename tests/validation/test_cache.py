import subprocess

import pytest
from studies import ball, command, read_report

import aiispec

SWEEP = """
    experiments:
      e: {protocol: mishap, file: factor.txt, sweep: {rm: [1 kOhm*cm2, 2 kOhm*cm2, 3 kOhm*cm2]}}
    targets: [{measure: e.resistance, statistic: each, max: 400 MOhm}]
    """


@pytest.fixture
def path(tmp_path):
    (tmp_path / "factor.txt").write_text("1")
    return ball(tmp_path, SWEEP)


def reused(path, **options):
    report = aiispec.validate(path, **{"backend": "lumped", **options})
    return [run.reused for run in report.study().runs], report


def test_only_what_changed_is_run_again(path):
    assert reused(path)[0] == [False] * 3
    path.write_text(path.read_text().replace("max: 400", "max: 250"))
    again, report = reused(path)
    assert (again, report.exit_code) == ([True] * 3, 1)
    path.write_text(path.read_text().replace("3 kOhm", "4 kOhm"))
    assert reused(path)[0] == [True, True, False]
    assert reused(path, cache=False)[0] == [False] * 3
    assert reused(path, backend="exact")[0] == [False] * 3
    path.with_name("factor.txt").write_text("2")
    assert reused(path)[1].values("e.resistance") == pytest.approx([200, 400, 800])


@pytest.mark.parametrize("changed", ["code_version", "library_versions"])
def test_other_code_or_libraries_do_not_reuse_results(path, monkeypatch, changed):
    from aiispec.execution import fingerprints
    from aiispec.validation import runner

    reused(path)
    monkeypatch.setattr(fingerprints, changed, lambda *_: "newer")
    monkeypatch.setattr(runner, "software", fingerprints.software.__wrapped__)
    assert reused(path)[0] == [False] * 3


def test_damaged_entries_are_computed_again(path, tmp_path):
    _, first = reused(path)
    flipped, cut, _ = (tmp_path / "cache/results").iterdir()
    content = flipped.read_bytes()
    flipped.write_bytes(content[:-30] + bytes([content[-30] ^ 1]) + content[-29:])
    cut.write_bytes(b"")
    again, second = reused(path)
    assert sorted(again) == [False, False, True]
    assert list(second.values("e.resistance")) == list(first.values("e.resistance"))


def test_the_size_is_bounded(path, tmp_path, monkeypatch):
    monkeypatch.setenv("AIISPEC_CACHE_MB", "0.001")
    reused(path)
    sizes = [entry.stat().st_size for entry in (tmp_path / "cache/results").iterdir()]
    assert 0 < sum(sizes) <= 1000
    assert len(sizes) < 3


def test_a_cache_that_cannot_be_written_costs_no_result(path, monkeypatch):
    monkeypatch.setenv("AIISPEC_CACHE", str(path))
    with pytest.warns(aiispec.InputWarning, match="not being cached"):
        assert reused(path)[1].exit_code == 0


def test_two_runs_share_a_cache(path, tmp_path):
    outs = [tmp_path / "one", tmp_path / "two"]
    runs = [
        subprocess.Popen(command("validate", path, "--backend=lumped", "--out", o)) for o in outs
    ]
    assert [run.wait() for run in runs] == [0, 0]
    assert read_report(outs[0])["measures"] == read_report(outs[1])["measures"]
    assert reused(path)[0] == [True] * 3
    entries = [entry.read_bytes() for entry in (tmp_path / "cache/results").iterdir()]
    assert len([entry for entry in entries if b"\x89HDF" not in entry]) == 3  # The rest is NWB.

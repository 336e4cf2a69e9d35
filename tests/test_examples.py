"""The example studies, as written, with their expected values from outside this project."""

import re
import shutil

import pytest
from studies import read_report, run_cli

import aiispec

NETWORKS = ["coupled_pair", "neuroml_network"]
OTHERS = [
    "two_compartments",
    "reconstruction",
    "clamp_and_synapse",
    "receptor",
    "passive_fit",
    "model_cell",
]


@pytest.mark.parametrize("backend", ["neuron", "exact", "native", "netpyne"])
def test_examples_pass_as_written(shared, backend):
    names = NETWORKS + (["two_compartments"] if backend == "netpyne" else OTHERS)
    report = aiispec.validate([shared / f"examples/{name}.yaml" for name in names], backend=backend)
    targets = [target for study in report.studies for target in study.targets]
    assert [(t.subject, t.detail) for t in targets if t.verdict != "pass"] == []
    assert (report.exit_code, len(report.studies)) == (0, len(names))


def test_the_bursting_cell_holds_on_native_with_no_other_program(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    report = aiispec.validate(shared / "acceptance/active_aii.yaml", backend="native", jobs=1)
    assert [target.verdict for target in report.study().targets] == ["pass"] * 8


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "missed"),
    [
        ("two_compartments", "rod_bipolar.cell.nml", "0.16 kohm", "0.184 kohm", "step.r2"),
        ("reconstruction", "reconstruction.yaml", "198 Ohm", "227.7 Ohm", "outward.cutoff"),
    ],
)
def test_a_change_of_ri_by_15_percent_is_caught(shared, tmp_path, name, file, old, new, missed):
    examples = shutil.copytree(
        shared / "examples", tmp_path / "examples", copy_function=shutil.copyfile
    )
    (tmp_path / "data").symlink_to(shared / "data")
    (examples / file).write_text((examples / file).read_text().replace(old, new))
    done = run_cli("validate", examples / f"{name}.yaml", "--out", tmp_path / "out")
    assert done.returncode == 1
    targets = read_report(tmp_path / "out")["targets"]
    failed = next(t for t in targets if t["verdict"] == "fail" and t["measure"] == missed)
    miss = re.search(r"is 1\d(\.\d)?% (above|below)", failed["detail"])
    for report in ("index.html", "report.md", "junit.xml"):
        assert miss[0] in (tmp_path / "out" / report).read_text()

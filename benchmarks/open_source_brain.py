"""Open Source Brain's tests on both solvers, and `check` against libNeuroML on the largest cell.

Usage: open_source_brain.py FOLDER [BACKEND ...], where FOLDER holds tests.tsv and the models.
"""

import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import aiispec
from aiispec.validation.records import AGREEMENT


def outcome(test: Path, backend: str) -> tuple[str, dict[str, list[float]]]:
    """The first miss or failure, if any, and the times of the spikes."""
    study = aiispec.validate(test, backend=backend, set={"min_tolerance": 0.005}).study()
    faults = [run.problem for run in study.runs if run.problem]
    faults += [f"{t.subject}: {t.detail}" for t in study.targets if t.verdict != "pass"]
    times: dict[str, list[float]] = {}
    for name, _, measure in study.measures():
        if name.endswith("crossing_times"):
            times.setdefault(name, []).append(measure.value)
    return faults[0] if faults else "meets", times


def agree(first: dict[str, list[float]], second: dict[str, list[float]]) -> bool:
    counts = [{name: len(row) for name, row in times.items()} for times in (first, second)]
    return counts[0] == counts[1] and all(
        np.allclose(row, second[name], rtol=AGREEMENT) for name, row in first.items()
    )


def reading(folder: Path) -> None:
    largest = max(folder.rglob("*.cell.nml"), key=lambda path: path.stat().st_size)
    programs = {
        "check": "import aiispec; aiispec.check(PATH)",
        "libNeuroML": "import neuroml.loaders as n; n.read_neuroml2_file(PATH, True)",
    }
    for name, program in programs.items():
        words = [sys.executable, "-c", program.replace("PATH", repr(str(largest)))]
        start = time.perf_counter()
        subprocess.run(words, check=True, capture_output=True)
        print(f"{largest.name}, in a new process: {name} {time.perf_counter() - start:.2f} s")


def main(folder: Path, backends: list[str]) -> None:
    reading(folder)
    with (folder / "tests.tsv").open(encoding="utf-8") as table:
        tests = [row["test"] for row in csv.DictReader(table, delimiter="\t")]
    met, agreeing = dict.fromkeys(backends, 0), 0
    print("test", *backends, "solvers", sep="\t")
    for test in tests:
        verdicts, times = zip(*(outcome(folder / test, name) for name in backends), strict=True)
        for name, verdict in zip(backends, verdicts, strict=True):
            met[name] += verdict == "meets"
        agreeing += (same := agree(times[0], times[-1]))
        print(test, *verdicts, "agree" if same else "differ", sep="\t", flush=True)
    print(f"Of {len(tests)} tests, {met} meet their values. The solvers agree on {agreeing}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or ["neuron", "native"])

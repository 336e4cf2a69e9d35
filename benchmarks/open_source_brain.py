"""Open Source Brain's tests on both solvers, and `check` against libNeuroML on the largest cell.

FOLDER holds tests.tsv and the models. The whole table takes about half an hour with a cold cache.
"""

import argparse
import csv
import resource
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import aiispec
from aiispec.validation.records import AGREEMENT, StudyReport

FLOOR = {"min_tolerance": 0.005}
REPEATS = 3


def verdict(study: StudyReport) -> str:
    """The first failure or miss, if there is one."""
    faults = [run.problem for run in study.runs if run.problem]
    faults += [f"{t.subject}: {t.detail}" for t in study.targets if t.verdict != "pass"]
    return " ".join(faults[0].split()) if faults else "meets"


def spike_times(study: StudyReport) -> dict[str, list[float]]:
    times: dict[str, list[float]] = {}
    for name, _, measure in study.measures():
        if name.endswith("crossing_times"):
            times.setdefault(name, []).append(measure.value)
    return times


def agreement(neuron: StudyReport, native: StudyReport) -> str:
    """The spikes are compared here too, so that a difference which the report omits shows."""
    if any(run.problem for study in (neuron, native) for run in study.runs):
        return "one did not run"
    first, second = spike_times(neuron), spike_times(native)
    counts = [{name: len(row) for name, row in times.items()} for times in (first, second)]
    same = counts[0] == counts[1] and all(
        np.allclose(row, second[name], rtol=AGREEMENT) for name, row in first.items()
    )
    flagged = any(comparison.flagged for comparison in neuron.comparisons)
    if same:
        return "spikes agree, another measure flagged" if flagged else "agree"
    return "differ, flagged" if flagged else "differ, NOT flagged"


def table(folder: Path, words: list[str]) -> None:
    with (folder / "tests.tsv").open(encoding="utf-8") as listed:
        tests = [row["test"] for row in csv.DictReader(listed, delimiter="\t")]
    tests = [test for test in tests if not words or any(word in test for word in words)]
    met: Counter[str] = Counter()
    solvers: Counter[str] = Counter()
    print("test", "neuron", "native", "solvers", "seconds", sep="\t")
    for test in tests:
        start, study = time.perf_counter(), aiispec.load(folder / test, FLOOR)
        neuron = aiispec.validate(study, backend="neuron", cross_check=True).study()
        native = aiispec.validate(study, backend="native").study()
        met.update(each.backend for each in (neuron, native) if verdict(each) == "meets")
        solvers[both := agreement(neuron, native)] += 1
        seconds = f"{time.perf_counter() - start:.0f}"
        print(test, verdict(neuron), verdict(native), both, seconds, sep="\t", flush=True)
    print(
        f"Of {len(tests)} tests, {met['neuron']} are met on neuron and {met['native']} on native."
    )
    print("The solvers:", "; ".join(f"{name} {count}" for name, count in solvers.most_common()))


def processor_time(program: str) -> float:
    """Of a new Python process, with its imports."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def reading(folder: Path) -> None:
    largest = max(folder.rglob("*.cell.nml"), key=lambda path: path.stat().st_size)
    programs = (
        f"import aiispec; aiispec.check({str(largest)!r})",
        f"import neuroml.loaders as n; n.read_neuroml2_file({str(largest)!r}, True)",
    )
    ours, peer = np.min([[processor_time(p) for p in programs] for _ in range(REPEATS)], axis=0)
    print(f"{largest.name} with its includes, in a new process, best of {REPEATS}:")
    print(f"check {ours:.2f} s, libNeuroML {peer:.2f} s, ratio {ours / peer:.2f} (goal: at most 2)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("words", nargs="*", help="run only the tests whose path has one of these")
    parser.add_argument("--only", choices=["reading", "table"])
    given = parser.parse_args()
    if given.only != "table":
        reading(given.folder)
    if given.only != "reading":
        table(given.folder, given.words)

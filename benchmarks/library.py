"""The whole library: two jobs against one, a repeated run against the first, and memory."""

import json
import os
import sys
import tempfile
from pathlib import Path

from timing import QUICK, process_cost, show

STUDIES = ["remote_junction"] if QUICK else []


def validate(folder, cache, *words):
    command = [sys.executable, "-m", "aiispec", "validate", *words, "--out", folder / "out"]
    return process_cost(command, env=os.environ | {"AIISPEC_CACHE": str(folder / cache)})


def sweep(folder, count):
    step = {"protocol": "voltage_step", "series_resistance": "$rs", "step": "-10 mV"}
    study = {
        "aiispec": 1,
        "model": "specs:cells/rod_bipolar.cell.nml",
        "experiments": {
            "step": {**step, "sweep": {"rs": [f"{20 + k / 100} MOhm" for k in range(count)]}}
        },
    }
    (folder / "sweep.yaml").write_text(json.dumps(study))
    return validate(folder, f"sweep{count}", folder / "sweep.yaml", "--jobs", "1")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one = validate(folder, "one", *STUDIES, "--jobs", "1")
        again = validate(folder, "one", *STUDIES)
        two = validate(folder, "two", *STUDIES, "--jobs", "2")
        count = 5 if QUICK else 100
        small, large = sweep(folder, count), sweep(folder, 10 * count)
    times = f"{one.seconds:.0f} s against"
    show(
        "Two jobs, speed over one",
        one.seconds / two.seconds,
        at_least=1.6,
        detail=f"{times} {two.seconds:.0f} s",
    )
    show(
        "Repeated run, speed over the cold run on one core",
        one.seconds / again.seconds,
        at_least=10,
        detail=f"{times} {again.seconds:.1f} s",
    )
    show("The same over the cold run on two cores", two.seconds / again.seconds, at_least=10)
    show("Cold run on two cores, s", two.seconds, at_most=180)
    show("Peak memory of a process, MB", max(one.megabytes, two.megabytes), at_most=2000)
    detail = f"{large.megabytes:.0f} MB against {small.megabytes:.0f} MB"
    show(
        f"Memory, {10 * count} runs over {count}",
        large.megabytes / small.megabytes,
        at_most=2,
        detail=detail,
    )


if __name__ == "__main__":
    main()

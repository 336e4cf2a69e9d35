"""The memory of 1,000 draws, and what is lost by making only 16.

The command validates a cell of about 400 sections with a current step of 20,000 samples, while
Cm, Rm, Ri and the diameters are uncertain. Memory is the sum over the command and its worker.
The drivers of 16 draws are compared with those of all.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from timing import QUICK, show

DRAWS, FEW = (64 if QUICK else 1000), 16
STUDY = """\
aiispec: 1
model: {neuroml: "specs:cells/aii_02.cell.nml"}
uncertain:
  scale.cm: {distribution: lognormal, sd: 20 %}
  scale.rm: {distribution: lognormal, sd: 20 %}
  scale.ri: {distribution: lognormal, sd: 35 %}
  diameter_offset: {distribution: uniform, min: -0.1 um, max: 0.1 um}
sensitivity: {min_diameter: 0.1 um}
experiments:
  step: {protocol: current_step, amplitude: 2 pA, duration: 1000 ms, sample_interval: 50 us}
targets:
  - {measure: step.input_resistance, mean: 2 GOhm, sd: 0.5 GOhm}
  - {measure: step.time_constant, mean: 30 ms, sd: 8 ms}
"""


def resident(process: int) -> float:
    """In MB, of a process and all that it has started."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process}/status").read_text()
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        own = int(status.split("VmRSS:")[1].split()[0]) / 1024
        return own + sum(resident(int(child)) for child in children)
    return 0.0


def drawn(folder: Path, draws: int) -> tuple[float, float, list[dict]]:
    """The peak memory, the seconds and the targets of one command."""
    words = [sys.executable, "-m", "aiispec", "validate", "study.yaml", "--uncertainty"]
    words += ["--draws", str(draws), "--jobs", "1", "--no-cache", "--out", str(draws)]
    peak, start = 0.0, time.perf_counter()
    with subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident(process.pid))
            time.sleep(0.05)
    assert process.returncode in (0, 1)
    [study] = json.loads((folder / str(draws) / "report.json").read_text())["studies"]
    assert study["uncertainty"]["draws"] == draws
    return peak, time.perf_counter() - start, study["targets"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "study.yaml").write_text(STUDY)
        (least, _, few), (peak, seconds, many) = (drawn(Path(name), n) for n in (FEW, DRAWS))
    lost = max(target["lost_draws"] for target in many)
    detail = f"{seconds:.0f} s, {lost} lost; {least / 1000:.2f} GB for {FEW}"
    show(f"Memory of {DRAWS} draws, GB", peak / 1000, at_most=1, detail=detail)
    pairs = list(zip(few, many, strict=True))
    errors = [abs(a["drivers"][k] - b["drivers"][k]) for a, b in pairs for k in b["drivers"]]
    show(f"Largest change of a driver with {FEW} draws", max(errors))
    errors = [abs(a["pass_probability"] - b["pass_probability"]) for a, b in pairs]
    show(f"Largest change of a pass probability with {FEW} draws", max(errors))


if __name__ == "__main__":
    main()

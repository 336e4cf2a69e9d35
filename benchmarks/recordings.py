"""Memory for a text table of 36 MB: the peak of a process that loads a study of it, less that of
one that loads a study of a tiny table, over the size of the file. The peer is `numpy.loadtxt`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import QUICK, process_cost, show

MEGABYTES = 3.6 if QUICK else 36
LOAD = """
import sys, aiispec
step = {"protocol": "voltage_step", "recording": sys.argv[1], "step": "-10 mV", "onset": "1 ms"}
aiispec.load({"aiispec": 1, "experiments": {"step": step}})
"""
PEER = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def write_table(path: Path, sweeps: int, megabytes: float) -> Path:
    """A few rows at a time, since a child's peak memory starts from its parent's."""
    chance, first = np.random.default_rng(1), 0
    with path.open("w") as stream:
        print("time [ms]", *(f"sweep {i + 1} [pA]" for i in range(sweeps)), sep=",", file=stream)
        while stream.tell() < 1e6 * megabytes:
            time = 0.02 * np.arange(first, first := first + 200)
            clean = -130 - (time > 1) * (20 + 480 * np.exp(-np.maximum(time - 1, 0) / 0.4))
            rows = clean[:, None] + chance.normal(0, 2, (len(time), sweeps))
            np.savetxt(stream, np.column_stack([time, rows]), "%.2f", ",")
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tiny = write_table(Path(folder) / "tiny.csv", 2, 0.001)
        idle = {code: process_cost([sys.executable, "-c", code, tiny]) for code in (LOAD, PEER)}
        for sweeps in (100, 1):
            table = write_table(Path(folder) / "large.csv", sweeps, MEGABYTES)
            size = table.stat().st_size / 2**20
            costs = {code: process_cost([sys.executable, "-c", code, table]) for code in idle}
            ours, peer = ((costs[code].megabytes - idle[code].megabytes) / size for code in idle)
            what = f"Memory above idle over the size of a {MEGABYTES} MB table, {sweeps} sweeps"
            detail = f"{costs[LOAD].seconds:.1f} s; the numbers alone take {peer:.2g} times"
            show(what, ours, at_most=5, detail=detail)


if __name__ == "__main__":
    main()

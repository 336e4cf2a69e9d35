"""Reading an SWC file: growth from 10,000 to 100,000 points, and the time beside Import3d's."""

import os
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from timing import QUICK, best_times, show

from aiispec.formats.reconstructions.swc import read_swc

SIZES = (2_000, 20_000) if QUICK else (10_000, 100_000)
RUN = 20  # points in each branch


def write_tree(path: Path, count: int) -> Path:
    """Each branch starts at the end of a random earlier one."""
    chance = np.random.default_rng(1)
    places, lines = [np.zeros(3)], ["1 1 0 0 0 5 -1"]
    for k, step in enumerate(chance.normal(size=(count - 1, 3)), 1):
        parent = RUN * int(chance.integers(k // RUN + 1)) if k % RUN == 1 else k - 1
        places.append(place := places[parent] + step)
        lines.append(f"{k + 1} 3 {place[0]:.3f} {place[1]:.3f} {place[2]:.3f} 0.5 {parent + 1}")
    path.write_text("\n".join(lines) + "\n")
    return path


def peak_memory(path: Path) -> int:
    tracemalloc.start()
    read_swc(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def import3d(path: Path) -> None:
    """Parsing and dividing into sections, without building them in NEURON."""
    from neuron import h

    h.Import3d_SWC_read().input(str(path))


def main() -> None:
    os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
    from neuron import h

    h.load_file("stdlib.hoc")
    h.load_file("import3d.hoc")
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write_tree(Path(folder) / f"{n}.swc", n) for n in SIZES)
        read_swc(small)
        short, long, peer = best_times(
            lambda: read_swc(small), lambda: read_swc(large), lambda: import3d(small)
        )
        low, high = peak_memory(small), peak_memory(large)
    span, growth = f"{SIZES[1]:,} SWC points over {SIZES[0]:,}", SIZES[1] / SIZES[0]
    times, sizes = f"{long:.2f} s, {short:.3f} s", f"{high / 1e6:.0f} MB, {low / 1e6:.1f} MB"
    show(f"Time for each point, {span}", long / short / growth, at_most=1.5, detail=times)
    show(f"Memory for each point, {span}", high / low / growth, at_most=1.5, detail=sizes)
    show(f"Import3d's time over ours, {SIZES[0]:,} points", peer / short, detail=f"{peer:.2f} s")


if __name__ == "__main__":
    main()

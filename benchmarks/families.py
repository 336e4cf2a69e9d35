"""A family of 500 recorded sweeps: `current_steps` beside pyABF and eFEL called directly.

The sweeps are those of one ABF file of 17 steps, which is copied 30 times. Both sides read every
copy, and find the same measures on the recording's own samples. Ours also finds the step in the
command, and makes the figures and traces of its report.
"""

import os
import shutil
import tempfile
from pathlib import Path

import efel
import numpy as np
import pyabf
from timing import QUICK, best_times, show

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.protocols import protocol_of
from aiispec.protocols.bench import Bench

SHARED = Path(os.environ.get("AIISPEC_SHARED", Path(__file__).parents[2] / "shared"))
SWEEPS, IN_A_FILE = 34 if QUICK else 500, 17
ONSET, END = 146.85, 646.85  # ms
FEATURES = [
    "spike_count_stimint", "time_to_first_spike", "steady_state_voltage_stimend", "sag_ratio1",
    "adaptation_index2", "peak_voltage", "AP_begin_voltage", "AP_duration_half_width",
    "min_AHP_values", "voltage_base",
]  # fmt: skip


def ours(files: list[str]) -> list[float]:
    experiment = {"protocol": "current_steps", "recording": files, "sweeps": f"1-{SWEEPS}"}
    [plan] = aiispec.load({"aiispec": 1, "experiments": {"cell": experiment}}).plans
    outcome = protocol_of(plan).run(plan.settings, Bench(find_backend("exact"), None))
    return [measure.value for measure in outcome.measures if measure.name == "spikes"]


def direct(files: list[str]) -> list[float]:
    counts = []
    for file in files:
        abf = pyabf.ABF(file)
        efel.set_setting("interp_step", 1e3 / abf.sampleRate)
        for sweep in abf.sweepList[: SWEEPS - len(counts)]:
            abf.setSweep(sweep)
            # Lists, and only up to just after the step, since eFEL is faster on those.
            kept = np.searchsorted(abf.sweepX, 1.2e-3 * END)
            trace = {"T": (1e3 * abf.sweepX[:kept]).tolist(), "V": abf.sweepY[:kept].tolist()}
            trace |= {"stim_start": [ONSET], "stim_end": [END]}
            [found] = efel.get_feature_values([trace], FEATURES, raise_warnings=False)
            counts.append(found["spike_count_stimint"][0])
    return counts


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{k}.abf" for k in range(-(-SWEEPS // IN_A_FILE))]
        for file in files:
            shutil.copyfile(SHARED / "data/rigs/171116sh_0018.abf", file)
        assert ours(files) == direct(files)
        own, peer = best_times(lambda: ours(files), lambda: direct(files), repeats=2)
    what = f"Analysing {SWEEPS} sweeps, over pyABF and eFEL called directly"
    show(what, own / peer, at_most=1.5, detail=f"{own:.2f} s, {peer:.2f} s")


if __name__ == "__main__":
    main()

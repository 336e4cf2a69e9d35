"""NWB files of a passive cell under any command, with the response in closed form."""

from datetime import UTC, datetime

import numpy as np
from pynwb import NWBHDF5IO, NWBFile, icephys
from scipy.signal import lfilter

RESISTANCE, TAU, ELECTRODE = 200.0, 10.0, 20.0  # MΩ, ms, MΩ
INTERVAL = 0.1  # ms


def command(*epochs):
    """Samples from pairs of a duration in ms and a level."""
    return np.concatenate([np.full(round(ms / INTERVAL), float(level)) for ms, level in epochs])


def _relaxing(target, tau):
    share = np.exp(-INTERVAL / tau)
    return lfilter([0, 1 - share], [1, -share], target - target[0]) + target[0]


def voltage(current):
    """mV for pA."""
    return _relaxing(-70 + RESISTANCE * current / 1e3, TAU)


def current(potential):
    """pA for mV. The electrode is a part of the resistance."""
    share = 1 - ELECTRODE / RESISTANCE
    membrane = _relaxing(share * (potential + 65), TAU * (1 - share))
    return 1e3 * (potential + 65 - membrane) / ELECTRODE


def write(path, commands, clamp="current", padding=(0, np.nan), noise=0.0, tabled=True):
    """`padding` is a number of samples and their value; `noise` is that of a command's monitor."""
    file = NWBFile("A passive cell", "cell", datetime(2020, 1, 1, tzinfo=UTC))
    device = file.create_device(name="amplifier")
    electrode = file.create_icephys_electrode(name="soma", description="", device=device)
    respond, stimulus_type, response_type, scales = {
        "current": (voltage, "CurrentClampStimulusSeries", "CurrentClampSeries", (1e-12, 1e-3)),
        "voltage": (current, "VoltageClampStimulusSeries", "VoltageClampSeries", (1e-3, 1e-12)),
    }[clamp]
    rng = np.random.default_rng(0)
    for number, sent in enumerate(commands):
        shared = {"electrode": electrode, "gain": 1.0, "rate": 1e3 / INTERVAL}
        shared |= {"sweep_number": np.uint32(number), "starting_time": 5.0 * number}
        monitored, answer = sent + rng.normal(0, noise, len(sent)), respond(sent)
        stimulus, response = (
            getattr(icephys, kind)(
                name=f"{kind}{number}", data=np.append(values * scale, np.full(*padding)), **shared
            )
            for kind, values, scale in zip(
                (stimulus_type, response_type), (monitored, answer), scales, strict=True
            )
        )
        if tabled:
            file.add_intracellular_recording(electrode, stimulus=stimulus, response=response)
        else:
            file.add_stimulus(stimulus)
            file.add_acquisition(response)
    with NWBHDF5IO(path, "w") as stream:
        stream.write(file)
    return path

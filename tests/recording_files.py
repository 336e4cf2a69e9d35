"""Small recordings of a known cell, and studies that read them."""

import struct

import numpy as np

import aiispec
from aiispec.protocols import protocol_of
from aiispec.study.study import parse_study

INTERVAL, ONSET = 0.05, 2.0  # ms
STEP = "step: -10 mV, onset: 2 ms"


def currents(sweeps=3, step=-10.0):
    """Times in ms, and pA for 20 pF and 500 MΩ behind 20 MΩ, with a holding current and noise."""
    time = np.arange(201) * INTERVAL
    since = np.maximum(time - ONSET, 0)
    steady, tau = 1e3 * step / 520, 0.02 * 20 * 500 / 520
    clean = np.where(since > 0, steady + (50 * step - steady) * np.exp(-since / tau), 0)
    noise = np.random.default_rng(0).normal(0, 0.5, (sweeps, len(time)))
    return time, np.round(clean - 30 + noise, 2)


def table(time=None, sweeps=None, time_unit="ms", unit="pA"):
    if time is None:
        time, sweeps = currents()
    heading = [f"time [{time_unit}]", *(f"sweep {i + 1} [{unit}]" for i in range(len(sweeps)))]
    rows = (",".join(f"{value:.9g}" for value in row) for row in zip(time, *sweeps, strict=True))
    return "\n".join((",".join(heading), *rows)) + "\n"


def atf():
    """Two sweeps of a current and of the voltage that commands it."""
    time, sweeps = currents(2)
    voltage = np.where(time >= ONSET, -80.0, -70.0)
    head = (
        'ATF\t1.0\n2\t5\n"Comment=a, b; c"\n"Signals="\t"IN 0"\t"IN 1"\t"IN 0"\t"IN 1"\n'
        '"Time (s)"\t"Trace #1 (pA)"\t"Trace #1 (mV)"\t"Trace #2 (pA)"\t"Trace #2 (mV)"\n'
    )
    rows = zip(time / 1e3, sweeps[0], voltage, sweeps[1], voltage, strict=True)
    return head + "".join("\t".join(f"{value:.9g}" for value in row) + "\n" for row in rows)


def igor_wave(values, version=5, order="<", unit=b"pA"):
    """A single-precision wave, or a matrix of one column for each row of `values`."""
    data = np.asarray(values, f"{order}f4")
    if version == 5:
        long_unit = unit if len(unit) > 3 else b""
        head = bytearray(384)
        struct.pack_into(f"{order}h2x4i", head, 0, 5, 320 + data.nbytes, 0, 0, len(long_unit))
        struct.pack_into(f"{order}ih10x32s", head, 76, data.size, 2, b"wave0")
        struct.pack_into(f"{order}{data.ndim}i", head, 132, *data.shape[::-1])
        struct.pack_into(f"{order}d", head, 148, INTERVAL)
        struct.pack_into("4s4s", head, 212, b"" if long_unit else unit, b"ms")
        file, summed, at = head + data.tobytes() + long_unit, 384, 2
    else:
        head = bytearray(126)
        struct.pack_into(f"{order}hi", head, 0, 2, 126 + data.nbytes)
        fields = (2, b"wave0", unit, b"ms", data.size, INTERVAL)
        struct.pack_into(f"{order}h4x20s8x4s4si2xd", head, 16, *fields)
        file, summed, at = head + data.tobytes() + bytes(16), 142, 14
    total = int(np.frombuffer(bytes(file), f"{order}u2", summed // 2).sum())
    struct.pack_into(f"{order}H", file, at, -total % 2**16)
    return bytes(file)


def settings_for(recording, keys=STEP, protocol="voltage_step"):
    """The settings of an experiment on a file, as a study that is loaded has them."""
    experiment = ", ".join(
        filter(None, (f"protocol: {protocol}", f"recording: {recording.name}", keys))
    )
    text = f"aiispec: 1\nexperiments:\n  step: {{{experiment}}}\n"
    return parse_study(text, recording.parent / "study.yaml").plans[0].settings


def outcome_of(recording, protocol, **keys):
    """The measures by name, and the method, of an experiment that is run in this process."""
    study = {
        "aiispec": 1,
        "experiments": {"e": {"protocol": protocol, "recording": recording, **keys}},
    }
    (plan,) = aiispec.load(study).plans
    outcome = protocol_of(plan).run(plan.settings, None)
    return {measure.name: measure for measure in outcome.measures}, outcome.method

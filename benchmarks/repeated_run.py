"""What a notebook pays for each further `run`, beyond the protocol itself.

`run` is given a ball and stick whose rm changes each time, so its time includes `replace`, the
checks, the trip to the worker and the result. The peer is the protocol's own function on the same
models, in this process, with its settings and model ready. Both sides are warm, and no cache is
used. The goal is twice the peer's time plus 20 ms, for the median of the repeats.
"""

import time
from statistics import median

from timing import QUICK, show

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.protocols import protocol_of
from aiispec.protocols.bench import Bench

CELL = aiispec.Model(
    sections={
        "soma": {"diameter": "10 um"},
        "dend": {"length": "500 um", "diameter": "0.5 um", "parent": "soma"},
    },
    cm="1 uF/cm2",
    rm="20 kOhm*cm2",
    ri="150 Ohm*cm",
    e_leak="-60 mV",
)
EXPERIMENTS = {
    "properties": {},
    "impedance": {"to": {"region": "dend", "along": 1}},
    "voltage_step": {"series_resistance": "20 MOhm", "step": "-10 mV", "duration": "5 ms"},
}
REPEATS = 3 if QUICK else 21


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def times(protocol, settings, rm):
    study = aiispec.load(
        {
            "aiispec": 1,
            "model": CELL.replace(rm=rm),
            "experiments": {"e": {"protocol": protocol, **settings}},
        }
    )
    [plan] = study.plans
    bench = Bench(find_backend("neuron"), plan.model)
    own = seconds(lambda: protocol_of(plan).run(plan.settings, bench))
    return own, seconds(lambda: aiispec.run(CELL.replace(rm=rm), protocol, **settings))


def main():
    for protocol, settings in EXPERIMENTS.items():
        times(protocol, settings, "19 kOhm*cm2")
        pairs = [times(protocol, settings, f"{20 + k} kOhm*cm2") for k in range(REPEATS)]
        own, whole = (median(side) for side in zip(*pairs, strict=True))
        detail = f"{1e3 * whole:.1f} ms against {1e3 * own:.1f} ms"
        what = f"A repeated run of {protocol}, over twice its own time plus 20 ms"
        show(what, whole / (2 * own + 0.02), at_most=1, detail=detail)


if __name__ == "__main__":
    main()

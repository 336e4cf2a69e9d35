"""How long another tool must hold an active model before it is in the state that we start from."""

import math

import numpy as np

from aiispec.backend.interface import Clock, Simulation
from aiispec.backend.standalone import CellRun, Simulated
from aiispec.errors import UnsupportedError
from aiispec.protocols.bench import Bench

HOLDS = (200.0, 2000.0, 30_000.0)  # ms, tried in turn
SAMPLES, STEP = 100, 0.02  # of each hold; and its time step in ms, which leaves its end as it is
CLOSE = 1e-6  # of a settled signal to its steady value, relatively and in its own unit
AGREEMENT = 0.01  # of the range of a trace


def settled_run(entry: Simulated, bench: Bench) -> CellRun:
    """The run after a hold. It is simulated, since an input that reads the clock cannot wait."""
    bench, interval = bench.using(entry.network), entry.request.clock.interval
    onset = math.ceil(_settling_time(entry, bench) / interval) * interval
    run = CellRun.after(onset, entry.network, entry.request, entry.traces)
    rows = bench.simulate(_request(run, run.clock))[:, -entry.traces.shape[1] :]
    allowed = AGREEMENT * np.ptp(entry.traces, axis=1) + 10 * CLOSE * (1 + np.abs(rows[:, 0]))
    if (np.abs(rows - entry.traces).max(axis=1) > allowed).any():
        raise UnsupportedError("it starts from a steady state, and differs if it first settles")
    return run


def _settling_time(entry: Simulated, bench: Bench) -> float:
    for hold in HOLDS:
        waiting = CellRun.after(hold, entry.network, entry.request, entry.traces)
        clock = Clock(hold, hold / SAMPLES, STEP)
        rows = bench.simulate(_request(waiting, clock))
        settled = np.asarray(np.isclose(rows, entry.traces[:, :1], CLOSE, CLOSE).all(axis=0))
        if settled[-SAMPLES // 10 :].all():
            return float(clock.times[np.flatnonzero(~settled).max(initial=-1) + 1])
    raise UnsupportedError(f"it starts from a steady state that takes over {hold:g} ms to reach")


def _request(run: CellRun, clock: Clock) -> Simulation:
    network = run.network
    starts = tuple(member.cell.starting_voltage for member in network.members)
    stimuli, processes = network.inputs, network.process_inputs
    return Simulation(stimuli, run.probes, clock, starts, processes, step_stated=True)

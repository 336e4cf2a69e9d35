"""One simulation of an experiment, in the terms of tools that know nothing of steady states."""

import math
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.cell import Cell
from aiispec.model.mechanism import ProcessInput
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    CurrentProbe,
    Probe,
    StateProbe,
    Stimulus,
    SynapticInput,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.model.waveform import Waveform

SETTLING = 10  # membrane time constants, which leave 0.005% of the way to the steady state
LONGEST_SETTLING = 2000.0  # ms
PASSIVE_STEP, ACTIVE_STEP = 0.025, 0.01  # ms
_UNITS = {VoltageProbe: "mV", CurrentProbe: "nA", ConductanceProbe: "uS", StateProbe: "1"}


@dataclass(frozen=True, eq=False)
class Simulated:
    """A simulation of cells, with the time step that was asked of the back end."""

    network: Network
    request: Simulation
    traces: Floats


@dataclass(frozen=True, eq=False)
class CellRun:
    """The network starts from its cells' initial voltages, and its inputs are the stimuli.

    `traces` is our result: a row for each probe, from the time `onset` to the end.
    """

    network: Network
    probes: tuple[Probe, ...]
    clock: Clock
    onset: float
    traces: Floats

    @classmethod
    def of(cls, network: Network, request: Simulation, traces: Floats) -> "CellRun":
        """A passive run from a steady state other than rest first gets time to settle there."""
        if request.initial_voltages is not None:
            return cls.after(0.0, network, request, traces)
        leaks = tuple(member.cell.membranes[0].e_leak for member in network.members)
        onset = _settling_time(network, request)
        return cls.after(onset, network, replace(request, initial_voltages=leaks), traces)

    @classmethod
    def after(
        cls, onset: float, network: Network, request: Simulation, traces: Floats
    ) -> "CellRun":
        """The stimuli keep their initial values until `onset`, and trains wait for it."""
        starts = request.initial_voltages or [m.cell.starting_voltage for m in network.members]
        started = cache(_started)
        members = tuple(
            replace(member, cell=started(member.cell, start))
            for member, start in zip(network.members, starts, strict=True)
        )
        inputs = tuple(_delayed(stimulus, onset) for stimulus in request.stimuli)
        clock = replace(request.clock, duration=request.clock.duration + onset)
        processes = tuple(_waiting(given, onset) for given in request.process_inputs)
        ready = replace(network, members=members, inputs=inputs, process_inputs=processes)
        return cls(ready, request.probes, clock, onset, traces)

    def label(self, probe: Probe) -> str:
        if isinstance(probe, VoltageProbe):
            return f"voltage at {self.network.label(probe.at)}"
        if isinstance(probe, CurrentProbe):
            return f"current at {self.network.label(self.network.inputs[probe.stimulus].at)}"
        if isinstance(probe, StateProbe):
            return f"state {probe.path} at {self.network.label(probe.at)}"
        return "a synaptic conductance"

    def keeping(self, rows: list[int]) -> "CellRun":
        """The run with only some of its probes."""
        return replace(self, probes=tuple(self.probes[k] for k in rows), traces=self.traces[rows])

    def write_traces(self, path: Path) -> None:
        units = [_UNITS[type(probe)] for probe in self.probes]
        names = [f"{self.label(p)} [{unit}]" for p, unit in zip(self.probes, units, strict=True)]
        times = self.onset + np.arange(self.traces.shape[1]) * self.clock.interval
        _write_table(path, ["time [ms]", *names], np.vstack((times, self.traces)))


@dataclass(frozen=True, eq=False)
class ReceptorRun:
    """A response from equilibrium, or else from the `initial` occupancies.

    The clock gives the length of the run and its finest step. `occupancies` is our result, with a
    row for each state and a column for each of the `times`.
    """

    receptor: Receptor
    agonist: Waveform
    clock: Clock
    times: Floats
    occupancies: Floats
    initial: Floats | None = None

    def then(self, later: "ReceptorRun") -> "ReceptorRun":
        """This run, followed by one that starts in the state that it ends in."""
        end = self.clock.duration
        kept = self.agonist.times < end
        after = later.agonist.times >= 0
        joint = [*self.agonist.at(np.array([end])), *later.agonist.at(np.zeros(1))]
        agonist = Waveform(
            np.concatenate(
                (self.agonist.times[kept], [end, end], later.agonist.times[after] + end)
            ),
            np.concatenate((self.agonist.values[kept], joint, later.agonist.values[after])),
        )
        dt = min(self.clock.dt, later.clock.dt)
        return ReceptorRun(
            self.receptor,
            agonist,
            Clock(end + later.clock.duration, dt, dt),
            np.concatenate((self.times, later.times[1:] + end)),
            np.hstack((self.occupancies, later.occupancies[:, 1:])),
        )

    def write_traces(self, path: Path) -> None:
        rows = np.vstack((self.times, self.receptor.state_levels @ self.occupancies))
        _write_table(path, ["time [ms]", "open fraction"], rows)


def default_step(network: Network) -> float:
    """In ms, for a model that is written without an experiment."""
    if not network.mechanisms:
        return PASSIVE_STEP
    return min(ACTIVE_STEP, *(cell.longest_step for cell in network.cell_types))


def _started(cell: Cell, voltage: float) -> Cell:
    return replace(cell, initial_voltage=voltage)


def _settling_time(network: Network, request: Simulation) -> float:
    membranes = {membrane for cell in network.cell_types for membrane in cell.membranes}
    levels = {membrane.e_leak for membrane in membranes}
    levels |= {s.command.initial for s in request.stimuli if isinstance(s, VoltageClamp)}
    held = any(s.command.initial for s in request.stimuli if isinstance(s, CurrentClamp))
    if len(levels) == 1 and not held and not network.connections:
        return 0.0
    constants = [m.rm * m.cm * 1e-3 for m in membranes if m.cm]
    constants += [connection.synapse.tau for connection in network.connections]
    wait = min(SETTLING * max(constants, default=0.1), LONGEST_SETTLING)
    return math.ceil(wait / request.clock.interval) * request.clock.interval


def _delayed(stimulus: Stimulus, delay: float) -> Stimulus:
    if isinstance(stimulus, SynapticInput):
        return replace(stimulus, times=tuple(time + delay for time in stimulus.times))
    command = Waveform(stimulus.command.times + delay, stimulus.command.values)
    return replace(stimulus, command=command)


def _waiting(given: ProcessInput, delay: float) -> ProcessInput:
    train, times = given.train, tuple(time + delay for time in given.train.times)
    later = replace(train, times=times, start=train.start + delay, end=train.end + delay)
    return replace(given, train=later)


def _write_table(path: Path, names: list[str], rows: Floats) -> None:
    """Every heading starts with a word of ours, so no spreadsheet takes it for a formula."""
    heading = ",".join(" ".join(name.replace(",", " ").replace('"', " ").split()) for name in names)
    np.savetxt(path, rows.T, "%.8g", ",", header=heading, comments="", encoding="utf-8")

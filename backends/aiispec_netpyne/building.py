"""Has NetPyNE build a network from netParams, and run it."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cache
from typing import Any

from aiispec.errors import RunError, warn
from aiispec.model.network import Network
from aiispec_neuron import junctions
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.layout import Layout
from aiispec_neuron.simulator import FOR_EVER, context, hoc, merged


@contextmanager
def _quietly() -> Iterator[None]:
    """NetPyNE reports progress on both streams, and ends the process when it meets an error."""
    said = io.StringIO()
    try:
        with redirect_stdout(said), redirect_stderr(said):
            yield
    except SystemExit:
        raise RunError(f"NetPyNE gave up: {said.getvalue().strip()[-300:]}") from None
    finally:
        for line in said.getvalue().splitlines():
            if "warning" in line.lower() or "error" in line.lower():
                warn(f"NetPyNE printed: {line.strip()}")


@cache
def _sim() -> Any:
    """`netpyne.sim`, without the changes that its import makes to logging, warnings and plots.

    NetPyNE offers no setting for these. Unless it finds -nogui among the program's arguments, it
    switches Matplotlib to a back end that shows no figure.
    """
    hoc()
    log, arguments = logging.getLogger(), sys.argv
    handlers, level = log.handlers[:], log.level
    sys.argv = [*arguments, "-nogui"]
    try:
        with _quietly(), warnings.catch_warnings():
            from netpyne import sim
    finally:
        sys.argv, log.handlers = arguments, handlers
        log.setLevel(level)
    return sim


class NetPyNECircuit(Circuit):
    """The cells of `netpyne.sim.net`."""

    def integrate(self, duration: float) -> None:
        """The steps of `sim.runSim`, which itself would start every cell from one voltage."""
        sim = _sim()
        sim.cfg.dt, sim.cfg.duration = hoc().dt, duration
        with _quietly():
            sim.timing("start", "runTime")
            sim.run.preRun()
            sim.fih.clear()
            self.restart()
            sim.run.postRun()

    def release(self) -> None:
        sim = _sim()
        context().gid_clear()
        for cell in sim.net.cells:
            cell.conns.clear()
            cell.secs.clear()
        sim.net.cells.clear()
        super().release()


def build(layout: Layout, owners: tuple[int, ...]) -> Circuit:
    """NetPyNE drops a junction within one cell, so those are added to what it built."""
    network, sim = layout.network, _sim()
    within = [k for k, j in enumerate(network.junctions) if j.first.cell == j.second.cell]
    between = [k for k, j in enumerate(network.junctions) if j.first.cell != j.second.cell]
    params = _net_params(
        replace(network, junctions=tuple(network.junctions[k] for k in between), connections=())
    )
    circuit = NetPyNECircuit(layout, owners, {})
    with _quietly():
        sim.initialize(params, _config())
        try:
            _create(sim, owners)
            for cell in sim.net.cells:
                circuit.cells[cell.gid] = [section["hObj"] for section in cell.secs.values()]
            _adopt_junctions(circuit, sim.net.cells, between)
            junctions.join(circuit, within, first_id=2 * len(network.junctions))
        except BaseException:
            circuit.release()
            raise
    return circuit


def _net_params(network: Network) -> dict[str, Any]:
    """What an export holds, with a built-in conductance in place of the compiled junction."""
    from aiispec.formats.netpyne import to_netparams

    params = to_netparams(network)
    del params["aiispec"]
    for label in params["synMechParams"]:
        pointer = {"target_var": "e", "source_var": "v", "bidirectional": True}
        params["synMechParams"][label] = {
            "mod": "ExpSyn",
            "tau": FOR_EVER,
            "pointerParams": pointer,
        }
    # NEURON keeps points in single precision, so each section starts at the origin.
    for rule in params["cellParams"].values():
        for section in rule["secs"].values():
            points = section["geom"]["pt3d"]
            x0, y0, z0, _ = points[0]
            section["geom"]["pt3d"] = [[x - x0, y - y0, z - z0, d] for x, y, z, d in points]
    return params


def _config() -> Any:
    from netpyne.specs import SimConfig

    config = SimConfig()
    config.validateNetParams = False
    config.pt3dRelativeToCellLocation = False
    config.progressBar = 0
    config.allowConnsWithWeight0 = True
    config.oneSynPerNetcon = True
    return config


def _create(sim: Any, owners: tuple[int, ...]) -> None:
    def distribute(count: int) -> dict[int, list[int]]:
        own = owners[sim.net.lastGid :][:count]
        return {sim.rank: [i for i, owner in enumerate(own) if owner == sim.rank]}

    # NetPyNE deals cells out in turn, whatever their size and whichever must stay together.
    for population in sim.net.createPops().values():
        population._distributeCells = distribute
    # A Python copy of every section's parameters would double the memory of a cell.
    sim.cfg.createPyStruct = False
    sim.net.createCells()
    sim.cfg.createPyStruct = True
    sim.net.connectCells()


def _adopt_junctions(circuit: Circuit, cells: list[Any], between: list[int]) -> None:
    """Number the conductances that NetPyNE made as junction ends, and give them its weights.

    It makes a cell's postsynaptic ends in the order of the list, and pairs them by pointer id.
    """
    waiting: dict[int, list[int]] = {}
    for k in reversed(between):
        waiting.setdefault(circuit.layout.network.junctions[k].second.cell, []).append(k)
    made = [(cell.gid, conn) for cell in cells for conn in cell.conns]
    junction_of = merged(
        {
            conn["pointer"]["id"]: waiting[gid].pop()
            for gid, conn in made
            if conn["pointer"]["source"] == "pre"
        }
    )
    for _, conn in made:
        other, own = conn["pointer"]["id"], conn["pointer"]["reverseConnId"]
        end = 2 * junction_of[other] + 1 if other in junction_of else 2 * junction_of[own]
        conn["hObj"].g = conn["weight"]
        circuit.ends[end], circuit.sources[end] = conn["hObj"], own

"""A run as netParams with a simConfig, and the script that gives such a file to NetPyNE."""

from pathlib import Path

from aiispec.backend.standalone import CellRun
from aiispec.formats.netpyne import write_netpyne
from aiispec.formats.netpyne.writer import section_keys
from aiispec.formats.neuron.mod_files import ModFiles, is_recordable, with_membrane
from aiispec.model.stimulus import CurrentProbe, Probe, StateProbe, VoltageClamp, VoltageProbe

SCRIPT = '''"""Run a model in NetPyNE: python run.py NAME.json.

If there are .mod files, run nrnivmodl first. The traces go to NAME.dat, in ms, mV and nA.
"""

import sys
from pathlib import Path

import numpy as np
from netpyne import sim

path = Path(sys.argv[-1]).resolve()
sim.createSimulate(
    sim.loadNetParams(str(path), setLoaded=False), sim.loadSimCfg(str(path), setLoaded=False)
)
if sim.rank == 0:
    data = sim.allSimData
    traces = [trace for name in sim.cfg.recordTraces for trace in data[name].values()]
    np.savetxt(path.with_suffix(".dat"), np.column_stack([data["t"], *traces]))
'''


def can_record(run: CellRun, probe: Probe) -> bool:
    """A current clamp is several of NetPyNE's, so no one of them has its current."""
    if isinstance(probe, CurrentProbe):
        return isinstance(run.network.inputs[probe.stimulus], VoltageClamp)
    if isinstance(probe, StateProbe):
        return is_recordable(run.network, probe)
    return isinstance(probe, VoltageProbe)


def write_cell_run(run: CellRun, path: Path, mods: ModFiles) -> None:
    network, traces, gids = run.network, {}, set()
    keys = {cell: section_keys(cell) for cell in network.cell_types}
    for k, probe in enumerate(run.probes):
        if isinstance(probe, CurrentProbe):
            at = network.inputs[probe.stimulus].at
            what = {"stim": f"input_{probe.stimulus}_0", "var": "i"}
        elif isinstance(probe, StateProbe):
            at, what = with_membrane(probe.at), {"var": mods.variable(network, probe)}
        elif isinstance(probe, VoltageProbe):
            at, what = probe.at, {"var": "v"}
        gids.add(at.cell)
        traces[f"trace_{k}"] = what | {
            "sec": keys[network.cell(at.cell)][at.section],
            "loc": at.along,
            "conds": {"gid": at.cell},
        }
    config = {
        "duration": run.clock.duration,
        "dt": run.clock.interval / run.clock.stride,
        "recordStep": run.clock.interval,
        "recordCells": sorted(gids),
        "recordTraces": traces,
    }
    write_netpyne(network, path, config, mods)

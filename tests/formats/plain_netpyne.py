"""Runs each netParams that arrives on standard input in plain NetPyNE, before and after saving."""

import json
import multiprocessing
import os
import sys
from pathlib import Path

from netpyne import sim, specs


def run(name, params, config):
    """Saving sorts the keys, so the file of `before` is another network than that of `after`."""
    params, config = specs.NetParams(params), specs.SimConfig(config)
    config.recordCells, config.recordStep = ["all"], config.dt
    config.recordTraces = {"v": {"sec": "soma", "loc": 0.5, "var": "v"}}
    if name == "before":
        sim.saveJSON(
            "./before.json", {"net": {"params": params.todict()}, "simConfig": vars(config)}
        )
        params = sim.loadNetParams("./before.json", setLoaded=False)
    sim.createSimulate(params, config)
    traces = {int(cell.removeprefix("cell_")): v for cell, v in sim.allSimData["v"].items()}
    Path(f"{name}_traces.json").write_text(json.dumps([list(traces[k]) for k in sorted(traces)]))
    if name == "after":
        sim.cfg.saveJson = True
        sim.saveData(["netParams", "netCells", "netPops", "simConfig"], "./after")
        Path("after_data.json").replace("after.json")


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        fresh = multiprocessing.get_context("fork").Process(target=run, args=json.loads(line))
        fresh.start()
        fresh.join()
        print(fresh.exitcode, file=answers, flush=True)

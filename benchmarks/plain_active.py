"""The peer of `native.py`: active cells in plain NEURON, with the NMODL in `channels/`.

As a script, it takes the folder of the compiled mechanisms and a pickled case, and runs it once.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from plain_neuron import PARALLEL, build_cell, h


def load_mechanisms(folder):
    import neuron

    neuron.load_mechanisms(str(folder))


def sweep(case, sodium_densities):
    """A trace for each density. The cell is built once, and NEURON's own loop advances it."""
    sections = build_cell(*case["cell"])
    for index, name, values in case["channels"]:
        sections[index].insert(name)
        for variable, value in values.items():
            setattr(sections[index], f"{variable}_{name}", value)
    sodium = [(sections[i], f"gna_{name}") for i, name, given in case["channels"] if "gna" in given]
    electrode = h.IClamp(sections[0](0.5))
    electrode.dur, electrode.amp = 1e9, case["current"]
    recorded = h.Vector().record(sections[case["recorded"]](0.5)._ref_v)
    h.dt = case["dt"]
    PARALLEL.set_maxstep(10)
    traces = []
    for density in sodium_densities:
        for section, variable in sodium:
            setattr(section, variable, density)
        h.finitialize(case["start"])
        PARALLEL.psolve(case["duration"] + case["dt"] / 4)
        traces.append(np.array(recorded.as_numpy()))
    return traces


if __name__ == "__main__":
    load_mechanisms(sys.argv[1])
    given = pickle.loads(Path(sys.argv[2]).read_bytes())
    print(sweep(given, [given["sodium"]])[0].max())

"""Building, auditing and simulating a 400-section cell, against a plain NEURON script."""

from dataclasses import replace

import numpy as np
from epsp_case import as_lists, bundled_cell, in_plain_neuron, on_backend, sites
from timing import best_times, show

from aiispec.model.network import Network
from aiispec_neuron.live_circuit import LIVE
from aiispec_neuron.simulator import hoc


def compare(cell, duration, **goal):
    lists, places = as_lists(cell), sites(Network.of(cell))

    def ours():
        traces = on_backend("neuron", Network.of(replace(cell)), places, duration)
        LIVE.clear()  # or the next run would use the sections again, and the peer integrate them
        return traces

    def plain():
        return in_plain_neuron(lists, 1, [], places, duration)[0]

    np.testing.assert_allclose(ours(), plain(), atol=1e-3)
    our_time, plain_time = best_times(ours, plain, repeats=15)
    what = f"{len(cell.divisions)} sections for {duration:g} ms: neuron over a plain script"
    detail = f"{1e3 * our_time:.1f} ms and {1e3 * plain_time:.1f} ms"
    show(what, our_time / plain_time, detail=detail, **goal)


if __name__ == "__main__":
    hoc()
    for length in (100, 500):
        compare(bundled_cell(), length, at_most=1.15)

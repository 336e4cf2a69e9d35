"""The EPSP map against one plain NEURON run for each site, and the cost of a ten times larger cell.

The peer builds its cell once, keeps NEURON's default step of 25 µs, and stops after 10 ms, as the
map does. Ours is the whole protocol on `neuron`: audit, scan, measures and confirmation.
"""

import os
import sys
import time
from functools import partial

os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from timing import QUICK, best_times, process_cost, show

from aiispec.backend.discovery import find_backend
from aiispec.files.inputs import library
from aiispec.forms.recipe import Recipe
from aiispec.model.network import Network
from aiispec.model.site import Site, tips
from aiispec.model.synapse import WaveformSynapse
from aiispec.protocols import find_protocol
from aiispec.protocols.bench import Bench
from aiispec.schema.yamlfile import read_settings

QUANTUM = WaveformSynapse(peak=480e-6, rise=0.224, decay=0.76, reversal=0.0)
DURATION, DT = 10.0, 0.025
SMALL, LARGE = 1.03, (3.0 if QUICK else 10.6)  # sizes that give about 400 and 4,000 sections


def grown(size):
    recipe = read_settings(library() / "cells" / "aii.recipe.yaml", Recipe)
    individual = recipe.individual(2).model_copy(update={"size": size})
    return recipe.model_copy(update={"individuals": (individual,)}).grow(2)


def run(protocol, backend, cell, **settings):
    """On a new network, so that the back end has nothing built."""
    found = find_protocol(protocol)
    bench = Bench(find_backend(backend), Network.of(cell))
    return found.run(found.settings.model_construct(**settings), bench)


def our_map(cell):
    outcome = run("synaptic_map", "neuron", cell, synapse=QUANTUM, soma=Site(0, 0))
    names = ("local_peak", "soma_peak")
    return np.array([[m.value for m in outcome.measures if m.name == name] for name in names]).T


def impedance(backend, cell):
    tip = Site(0, tips(cell.morphology, "arboreal", "typical_tip")[0], 1.0)
    run("impedance", backend, cell, source=Site(0, 0), to=tip, frequency=100.0)


def plain_cell(h, cell):
    sections = []
    for shape, membrane, count in zip(
        cell.morphology.sections, cell.membranes, cell.divisions, strict=True
    ):
        section = h.Section()
        for point in shape.points:
            section.pt3dadd(*point)
        section.nseg, section.cm, section.Ra = count, membrane.cm, membrane.ri
        section.insert("pas")
        section.g_pas, section.e_pas = 1 / membrane.rm, membrane.e_leak
        if shape.parent is not None:
            section.connect(sections[shape.parent](shape.attach))
        sections.append(section)
    return sections


def plain_map(cell, everywhere):
    """Local and soma peaks. The lengths in the map need the peak of every section as well."""
    from neuron import h

    sections, rest = plain_cell(h, cell), cell.membranes[0].e_leak
    synapse = h.ExpSyn(sections[0](0.5))
    synapse.tau, synapse.e = 1e12, QUANTUM.reversal
    played = h.Vector(QUANTUM.conductance(np.arange(DT / 2, DURATION + DT, DT)))
    played.play(synapse._ref_g, DT)
    watched = [h.Vector().record(s(0.5)._ref_v) for s in sections[: None if everywhere else 1]]
    local, context, peaks = h.Vector(), h.ParallelContext(), []
    context.set_maxstep(DURATION)
    h.dt = DT
    for section in sections:
        synapse.loc(section(0.5))
        local.record(section(0.5)._ref_v)
        h.finitialize(rest)
        context.psolve(DURATION)
        peaks.append([vector.max() - rest for vector in (local, *watched)][:2])
    return np.array(peaks)


def child(what):
    """One contender in a process of its own, where NEURON holds no other model."""
    cell = grown(LARGE if what == "large" else SMALL)
    contender = partial(our_map, cell)
    if what in ("every", "two"):
        contender = partial(plain_map, cell, everywhere=what == "every")
    if what == "large":
        start = time.perf_counter()
        peaks, seconds = contender(), time.perf_counter() - start
    else:
        peaks, (seconds,) = contender(), best_times(contender, repeats=3)
    print(seconds, *peaks.ravel())


def measured(what):
    cost = process_cost([sys.executable, __file__, "--child", what, *sys.argv[1:]])
    seconds, *peaks = map(float, cost.output.splitlines()[-1].split())
    return seconds, np.array(peaks), cost.megabytes


def main():
    small, large = grown(SMALL), grown(LARGE)
    few, many = len(small.morphology.sections), len(large.morphology.sections)
    # They take turns, so that load hits all alike.
    rounds = [[*map(measured, ("ours", "every", "two"))] for _ in range(1 if QUICK else 3)]
    (ours, our_peaks, _), (every, their_peaks, _), (two, _, _) = (
        min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)
    )
    detail = f"{few} sections: {ours:.2f} s against {every:.2f} s"
    show("EPSP map, times faster than plain NEURON", every / ours, at_least=10, detail=detail)
    detail = f"{two:.2f} s; gives no doubled_length or half_length"
    show("The same, if NEURON records only the site and the soma", two / ours, detail=detail)
    worst = 100 * np.abs(our_peaks / their_peaks - 1).max()
    show("Largest difference of a local or soma peak, %", worst, at_most=1)
    seconds, _, megabytes = measured("large")
    detail = f"{seconds:.1f} s"
    show(f"Memory for the map of {many} sections, GB", megabytes / 1024, at_most=2, detail=detail)
    for backend in ("exact", "neuron"):
        impedance(backend, small)
        less, more = best_times(*(partial(impedance, backend, cell) for cell in (small, large)))
        what = f"Impedance on {backend}, {many} sections over {few}"
        show(what, more / less, at_most=15, detail=f"{more:.2f} s against {less:.3f} s")


if __name__ == "__main__":
    if "--child" in sys.argv:
        child(sys.argv[sys.argv.index("--child") + 1])
    else:
        main()

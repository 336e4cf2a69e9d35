"""Spike sources as members of their network, so that their spikes can be recorded."""

from collections.abc import Mapping
from dataclasses import replace

import sympy
from sympy import Symbol

from aiispec.formats.neuroml.point_cells import sphere
from aiispec.formats.neuroml.spikes import SPIKE_COUNT
from aiispec.model.equations import Equations, Event, State
from aiispec.model.mechanism import Mechanism, Process, ProcessInput, Train
from aiispec.model.network import Member, Network
from aiispec.model.site import Site


def with_sources(network: Network, sources: Mapping[str, Train]) -> Network:
    """Each is an idle sphere, after the cells, with the states `spike_count` and `tsince`."""
    zero = sympy.S.Zero
    equations = Equations(
        states=(State(SPIKE_COUNT, None, zero), State("last", None, zero, "ms")),
        events=(Event(None, ((SPIKE_COUNT, Symbol(SPIKE_COUNT) + 1), ("last", Symbol("t")))),),
    )
    exposures = (("/tsince", Symbol("t") - Symbol("last")),)
    mechanism = Mechanism("source", "equations", equations=equations, exposures=exposures)
    counter = Process("source", mechanism)
    cell, first = sphere("source"), len(network.members)
    inputs = (ProcessInput(Site(k, 0), counter, t) for k, t in enumerate(sources.values(), first))
    return replace(
        network,
        members=(*network.members, *(Member(name, cell) for name in sources)),
        home=0 if first == 1 else network.home,
        process_inputs=(*network.process_inputs, *inputs),
    )

"""The time loop. It is the same for every model, so Numba compiles it once for an installation.

All values are in one array, and are found by their slot. In a batch, a slot has a lane for each
run. Node k has its voltage in slot k, its conductance to ground `nodes` slots further on, and the
current that drives it as far again.
"""

from typing import Any

import numba

from aiispec.arrays import Floats, Ints
from aiispec_native.elimination import Order
from aiispec_native.lanes import as_lanes, as_numbers, call_kernel
from aiispec_native.memory import Wiring

# The array has the arguments of a kernel in each row: first those of so many point processes.
Plan = tuple[Wiring, Order, Ints, int]
Span = tuple[int, int, int, float]  # the step reached, the last step, the steps in a sample, and dt

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_inner = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
_entry = numba.njit(cache=True, **_OPTIONS)


@_inner
def _solve(m: Any, nodes: int, links: int, stated_links: int, order: Order) -> None:
    """The voltages after a step. No difference is taken, so a strong link loses no digits."""
    leaves, parents, hubs, spokes, pairs, roots = order
    ground, drive = nodes, 2 * nodes
    for k in range(len(leaves)):
        leaf, parent = leaves[k], parents[k]
        link, own, driven = m[links + k], m[ground + leaf], m[drive + leaf]
        inverse = 1.0 / (link + own)
        share = link * inverse
        m[ground + parent] += share * own
        m[drive + parent] += share * driven
        m[ground + leaf], m[drive + leaf] = share, driven * inverse
    for k in range(len(leaves), len(parents)):
        m[links + k] = m[stated_links + k]
    pair = 0
    for h in range(len(hubs)):
        total = own = m[ground + hubs[h]]
        for k in range(spokes[h], spokes[h + 1]):
            total += m[links + k]
        inverse, driven = 1.0 / total, m[drive + hubs[h]]
        for k in range(spokes[h], spokes[h + 1]):
            share = m[links + k] * inverse
            m[ground + parents[k]] += share * own
            m[drive + parents[k]] += share * driven
            for other in range(k + 1, spokes[h + 1]):
                m[links + pairs[pair]] += share * m[links + other]
                pair += 1
            m[links + k] = share
        m[hubs[h]] = driven * inverse
    for k in range(len(roots)):
        m[roots[k]] = m[drive + roots[k]] / m[ground + roots[k]]
    for h in range(len(hubs) - 1, -1, -1):
        for k in range(spokes[h], spokes[h + 1]):
            m[hubs[h]] += m[links + k] * m[parents[k]]
    for k in range(len(leaves) - 1, -1, -1):
        leaf = leaves[k]
        m[leaf] = m[drive + leaf] + m[ground + leaf] * m[parents[k]]


@_inner
def _advance(m: Any, added: Any, memory: Floats, plan: Plan, samples: Floats, span: Span) -> int:
    wiring, order, calls, points = plan
    nodes, links, stated_links, gathers, jumps, currents, inputs, spikes, taps = wiring
    first, last, stride, dt = span
    lanes, sample = len(samples), first // stride + 1
    for step in range(first + 1, last + 1):
        for k in range(len(currents)):
            m[currents[k, 0]] += m[currents[k, 1]]
        for k in range(len(inputs)):
            m[inputs[k]] += added[(step - first - 1) * len(inputs) + k]
        _solve(m, nodes, links, stated_links, order)
        for k in range(len(gathers)):
            m[gathers[k, 0]] = m[gathers[k, 1]]
        for k in range(points):
            call_kernel(calls[k, 0], memory, calls[k, 1], calls[k, 2], step * dt)
        for k in range(len(jumps)):
            m[jumps[k, 0]] += m[jumps[k, 1]]
        for k in range(points, len(calls)):
            call_kernel(calls[k, 0], memory, calls[k, 1], calls[k, 2], step * dt)
        if step == sample * stride:
            for k in range(len(taps)):
                for lane in range(lanes):
                    samples[lane, k, sample] = memory[taps[k] * lanes + lane]
            sample += 1
        for k in range(len(spikes)):
            for lane in range(lanes):
                if memory[spikes[k] * lanes + lane] > 0:
                    return step
    return last


@_entry
def advance_one(memory: Floats, plan: Plan, added: Floats, samples: Floats, span: Span) -> int:
    """Take the steps of the span, or those up to a spike, and return the step reached.

    `added` has a row for each step, with a value to add to each of the wiring's inputs. `samples`
    is by run, recorded slot and time.
    """
    return _advance(as_numbers(memory), as_numbers(added), memory, plan, samples, span)


@_entry
def advance_batch(memory: Floats, plan: Plan, added: Floats, samples: Floats, span: Span) -> int:
    """The same, with a lane for each run as the last axis of `memory` and of `added`."""
    return _advance(as_lanes(memory), as_lanes(added), memory, plan, samples, span)

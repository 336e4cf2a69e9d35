"""The order in which the nodes of a circuit are eliminated, so that little work is added.

Leaves go first, as in Hines's method (1984). Junctions may leave loops. Of their nodes, the one
with the fewest neighbours goes next, and leaves a conductance between each pair of them.
"""

import heapq
from collections import deque
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Ints
from aiispec.errors import Problem, UnsupportedError

MOST_PAIRS = 5_000_000  # to update in every step

Indices = NDArray[np.uint32]  # unsigned, so that compiled code need not wrap negative ones


class Order(NamedTuple):
    """Each of `leaves` hangs on its parent by the link of the same number, and `roots` on nothing.

    The k-th of `hubs` has the links from `spokes[k]` to `spokes[k + 1]`, each of which leads to its
    entry in `parents`. `pairs` has the link between the ends of each two spokes, hub by hub.
    """

    leaves: Indices
    parents: Indices
    hubs: Indices
    spokes: Indices
    pairs: Indices
    roots: Indices


def elimination_order(nodes: Ints, edges: Ints) -> tuple[Order, Ints]:
    """The order, and the link that each edge adds to. `edges` has a row of two nodes for each."""
    return _order(nodes.tobytes(), edges.tobytes())


@lru_cache(maxsize=8)
def _order(node_bytes: bytes, edge_bytes: bytes) -> tuple[Order, Ints]:
    edges = np.frombuffer(edge_bytes, np.intp).reshape(-1, 2).tolist()
    around: dict[int, set[int]] = {n: set() for n in np.frombuffer(node_bytes, np.intp).tolist()}
    for a, b in edges:
        around[a].add(b)
        around[b].add(a)
    links = _peel(around)
    leaves = [leaf for leaf, _ in links]
    stars = _stars(around)
    spokes = np.cumsum([len(links), *map(len, stars.values())])
    links += [(hub, end) for hub, ends in stars.items() for end in ends]
    index = {link: k for k, link in enumerate(links)}

    def between(a: int, b: int) -> int:
        return index[a, b] if (a, b) in index else index[b, a]

    pairs = [between(*pair) for ends in stars.values() for pair in combinations(ends, 2)]
    parts = (leaves, [parent for _, parent in links], list(stars), spokes, pairs, list(around))
    order = Order(*(np.array(part, dtype=np.uint32) for part in parts))
    return order, np.array([between(a, b) for a, b in edges], dtype=np.intp)


def _peel(around: dict[int, set[int]]) -> list[tuple[int, int]]:
    """Remove leaves, each with its parent. They take turns, so a processor can overlap them."""
    peeled = []
    waiting = deque(node for node, others in around.items() if len(others) == 1)
    while waiting:
        if around[leaf := waiting.popleft()]:
            (parent,) = around.pop(leaf)
            around[parent].remove(leaf)
            peeled.append((leaf, parent))
            if len(around[parent]) == 1:
                waiting.append(parent)
    return peeled


def _stars(around: dict[int, set[int]]) -> dict[int, list[int]]:
    """Remove every node that still has neighbours, each with those that it has by then."""
    stars, pairs = {}, 0
    waiting = sorted((len(others), node) for node, others in around.items())
    while waiting:
        count, hub = heapq.heappop(waiting)
        if not count or len(around.get(hub, ())) != count:
            continue
        stars[hub] = ends = sorted(around.pop(hub))
        if (pairs := pairs + count * (count - 1) // 2) > MOST_PAIRS:
            cause = "the junctions form more loops than the native back end can solve in each step"
            raise UnsupportedError(Problem(cause, None, "Use --backend neuron."))
        for end in ends:
            around[end].update(ends)
            around[end] -= {hub, end}
            heapq.heappush(waiting, (len(around[end]), end))
    return stars

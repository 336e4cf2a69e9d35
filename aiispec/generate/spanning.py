"""The minimum-spanning-tree rule of dendritic growth.

After Cuntz et al. 2010 (doi:10.1371/journal.pcbi.1000877): of all the points not yet reached,
the tree next joins the one that is cheapest in new cable plus `balance` times its path length.
"""

import numpy as np

from aiispec.arrays import Floats

MOST_CHILDREN = 2  # dendrites bifurcate


def span(roots: Floats, paths: Floats, points: Floats, balance: float) -> list[tuple[int, int]]:
    """Join `points` to `roots`, whose own path lengths are `paths`.

    Returns (node, parent) in the order of growth. Nodes count the roots first, then the points.
    """
    nodes = np.concatenate([roots, points])
    path = np.concatenate([paths, np.full(len(points), np.inf)])
    children = np.zeros(len(nodes), dtype=int)
    waiting = np.isinf(path)
    cost, parents = np.full(len(nodes), np.inf), np.zeros(len(nodes), dtype=int)

    def distances(node: int) -> Floats:
        return np.sqrt(((nodes - nodes[node]) ** 2).sum(axis=1))

    def offer(node: int) -> None:
        through = (1 + balance) * distances(node) + balance * path[node]
        cheaper = waiting & (through < cost)
        cost[cheaper], parents[cheaper] = through[cheaper], node

    for root in range(len(roots)):
        offer(root)
    grown: list[tuple[int, int]] = []
    while len(grown) < len(points):
        node = int(cost.argmin())
        parent = int(parents[node])
        if children[parent] == MOST_CHILDREN:
            # The offer has lapsed. Any other costs more, so it is enough to look again now.
            free = ~waiting & (children < MOST_CHILDREN)
            through = (1 + balance) * distances(node)[free] + balance * path[free]
            cost[node], parents[node] = through.min(), np.flatnonzero(free)[through.argmin()]
            continue
        path[node] = path[parent] + np.linalg.norm(nodes[node] - nodes[parent])
        waiting[node], cost[node] = False, np.inf
        children[parent] += 1
        grown.append((node, parent))
        offer(node)
    return grown

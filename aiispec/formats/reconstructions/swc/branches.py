"""Import3d's rules for where sections start and end, and for how they meet the soma."""

import math
from dataclasses import dataclass
from typing import Literal

from aiispec.formats.reconstructions.swc.tree import Tree
from aiispec.formats.reconstructions.tracing import SOMA, Branch


@dataclass(frozen=True)
class Start:
    """A branch still to be traced, from `origin` on its parent through the point `first`.

    It is `joined` by a cone from the parent's diameter; by a cylinder of its own diameter;
    or by a wire, which has no membrane and no resistance.
    """

    origin: int
    first: int
    parent: int
    attach: float
    joined: Literal["cone", "cylinder", "wire"] = "cone"


def branches(tree: Tree) -> list[Branch]:
    """The unbranched runs of one type, depth first."""
    outline = _three_point_soma(tree)
    onward = [c for c in _alike(tree, tree.root) if c not in outline]
    run = [tree.root, *_run(tree, onward[0])] if onward else [tree.root]
    found = [Branch(tree.regions[tree.root], tree.points[run])]
    waiting = [s for s in _starts(tree, run, 0, is_root=True) if s.first not in outline][::-1]
    # Import3d keeps the stub of a stem that forks at its first point only if that is the file's
    # second point. Whatever the order of lines, that is so for the only stem of a one-point soma.
    keeps_stub = len(run) == 1 and len(tree.children[tree.root]) == 1
    while waiting:
        start = waiting.pop()
        run = _run(tree, start.first)
        forks = tree.children[start.first]
        if start.joined == "wire" and len(run) == 1 and len(forks) > 1 and not keeps_stub:
            waiting += [Start(start.first, c, start.parent, start.attach) for c in forks[::-1]]
            continue
        wired = start.joined == "wire" and len(run) > 1
        points = tree.points[run if wired else [start.origin, *run]]
        if start.joined != "cone" and not wired:
            points[0, 3] = points[1, 3]
        found.append(Branch(tree.regions[start.first], points, start.parent, start.attach))
        waiting += _starts(tree, run, len(found) - 1, is_root=False)[::-1]
    return found


def _alike(tree: Tree, point: int) -> list[int]:
    return [c for c in tree.children[point] if tree.regions[c] == tree.regions[point]]


def _run(tree: Tree, first: int) -> list[int]:
    """The points up to a fork or a change of type. A stem does not end a run of soma."""
    run, region = [first], tree.regions[first]
    while True:
        onward = _alike(tree, run[-1]) if region == SOMA else tree.children[run[-1]]
        if len(onward) != 1 or tree.regions[onward[0]] != region:
            return run
        run.append(onward[0])


def _starts(tree: Tree, run: list[int], index: int, is_root: bool) -> list[Start]:
    """The branches that leave a run."""
    in_soma = tree.regions[run[0]] == SOMA
    starts = []
    for k in range(len(run)) if in_soma or is_root else [len(run) - 1]:
        point, onward = run[k], run[k + 1 : k + 2]
        attach = 0.5 if onward else 1.0
        if is_root and k == 0:
            attach -= 0.5  # the near end of a run, or the middle of a sphere
        wired = in_soma and (attach == 0.5 or len(_alike(tree, point)) > 1)
        for child in tree.children[point]:
            if child in onward:
                continue
            if in_soma and tree.regions[child] != SOMA:
                starts.append(Start(point, child, index, attach, "wire" if wired else "cylinder"))
            else:
                starts.append(Start(point, child, index, attach))
    return starts


def _three_point_soma(tree: Tree) -> list[int]:
    """The two outer points of NeuroMorpho.Org's way to write a sphere, if the soma is that."""
    outer = _alike(tree, tree.root)
    if tree.regions[tree.root] != SOMA or len(outer) != 2 or tree.regions.count(SOMA) != 3:
        return []
    centre, diameter = tree.points[tree.root, :3], tree.points[tree.root, 3]
    if any(tree.children[i] or tree.points[i, 3] != diameter for i in outer):
        return []
    length = sum(math.dist(tree.points[i, :3], centre) for i in outer)
    return outer if abs(length / diameter - 1) < 0.01 else []

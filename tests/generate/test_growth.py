import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from aiispec.errors import InputError
from aiispec.generate.anatomy import Anatomy, Arbor, Swellings, Trunk
from aiispec.generate.growth import grow_morphology
from aiispec.generate.spanning import span

TUFT = Arbor.model_construct(
    parent="stem",
    along=(1, 1),
    depths=(30, 50),
    radii=(5, 20),
    points=60,
    tip_diameter=0.5,
    taper=2 / 3,
)
SKIRT = Arbor.model_construct(
    depths=(-30, -10),
    radii=(10, 10),
    points=20,
    tip_diameter=0.4,
    swellings=Swellings(share=1, length="2 um", diameter="1.5 um"),
)
ANATOMY = Anatomy(
    soma_diameters=("8 um", "12 um"),
    trunks={"stem": Trunk(length="20 um", diameters=("3 um", "2 um"))},
    arbors={"tuft": TUFT, "skirt": SKIRT},
)
seeds = st.integers(0, 10**6)


def replace(part, **changes):
    return part.model_copy(update=changes)


def points_of(morphology, region):
    return np.concatenate([morphology.sections[i].points[1:] for i in morphology.region(region)])


def test_no_balance_gives_the_minimum_spanning_tree(monkeypatch):
    monkeypatch.setattr("aiispec.generate.spanning.MOST_CHILDREN", 99)
    nodes = np.random.default_rng(1).random((80, 3))
    distances = cdist(nodes, nodes)
    cable = sum(distances[edge] for edge in span(nodes[:1], np.zeros(1), nodes[1:], 0))
    assert cable == pytest.approx(minimum_spanning_tree(distances).sum())


@given(seeds, st.floats(0, 2))
def test_each_step_is_the_cheapest_that_keeps_the_tree_binary(seed, balance):
    nodes = np.random.default_rng(seed).random((25, 3))
    distances, paths, children = cdist(nodes, nodes), {0: 0.0, 1: 0.3}, [0] * 25
    for edge in span(nodes[:2], np.array([0, 0.3]), nodes[2:], balance):
        costs = {
            (new, old): distances[new, old] + balance * (path + distances[new, old])
            for old, path in paths.items()
            for new in range(25)
            if children[old] < 2 and new not in paths
        }
        assert costs[edge] == pytest.approx(min(costs.values()))
        paths[edge[0]] = paths[edge[1]] + distances[edge]
        children[edge[1]] += 1
    assert len(paths) == 25


@given(seeds)
def test_sections_join_up_and_fill_their_regions(seed):
    morphology = grow_morphology(ANATOMY, seed)
    assert sorted(sum(morphology.regions.values(), ())) == list(range(len(morphology.sections)))
    assert morphology.lengths.min() > 0
    assert morphology.lengths[list(morphology.region("stem"))].sum() == pytest.approx(20, abs=0.02)
    for i, section in enumerate(morphology.sections[1:], 1):
        assert section.parent < i
        if section.parent:
            parent = morphology.sections[section.parent]
            assert (section.points[0, :3] == parent.points[-1, :3]).all()
    x, y, z, _ = points_of(morphology, "tuft").T
    assert len(z) == 60
    assert (np.hypot(x, y) <= np.interp(z, (30, 50), (5, 20)) + 0.02).all()
    assert z.min() >= 30 and z.max() <= 50


def test_a_taper_of_two_thirds_keeps_ralls_rule():
    morphology = grow_morphology(ANATOMY, 3)
    powers = [section.diameters[0] ** 1.5 for section in morphology.sections]
    for i in morphology.region("tuft"):
        below = sum(powers[child] for child in morphology.children[i]) or 0.5**1.5
        assert powers[i] == pytest.approx(below, rel=0.005)


def test_swellings_end_the_tips():
    morphology = grow_morphology(ANATOMY, 3)
    for i in morphology.region("skirt"):
        widest = morphology.sections[i].diameters.max()
        assert widest == (0.4 if morphology.children[i] else 1.5)


def test_a_change_to_one_arbor_leaves_the_other_alone():
    changed = replace(ANATOMY, arbors={"tuft": replace(TUFT, points=9), "skirt": SKIRT})
    first, second, third = (
        points_of(grow_morphology(anatomy, seed), "skirt")
        for anatomy, seed in [(ANATOMY, 1), (changed, 1), (ANATOMY, 2)]
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, third)


def test_points_fill_a_cone_evenly():
    cone = replace(TUFT, depths=(30, 60), radii=(1e-3, 30), points=1500)
    depths = points_of(grow_morphology(replace(ANATOMY, arbors={"tuft": cone}), 1), "tuft")[:, 2]
    assert (depths < 45).mean() == pytest.approx(1 / 8, abs=3 * math.sqrt(7 / 64 / 1500))


def test_a_cell_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit on grown points"):
        grow_morphology(ANATOMY, 1, size=1e6)

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aiispec import Model
from aiispec.errors import InputError, InputWarning
from aiispec.generate.anatomy import Anatomy, Arbor
from aiispec.generate.growth import grow_morphology
from aiispec.generate.mosaic import Lattice, build_mosaic
from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology, Section

MEMBRANE = Membrane(1, 2e4, 150, -60)
ARBOR = Arbor.model_construct(
    depths=(10, 30), radii=(5, 20), points=80, tip_diameter=0.5, taper=0.2
)
ANATOMY = Anatomy(soma_diameters=("8 um", "8 um"), arbors={"tuft": ARBOR})
CELL = Cell.uniform("tree", grow_morphology(ANATOMY, 1), MEMBRANE)


def mosaic(cell=CELL, **changes):
    settings = {"rings": 2, "spacing": 20, "conductance": 6e-4, "contacts": 3}
    settings |= {"region": "tuft", "seed": 1} | changes
    return build_mosaic(cell, Lattice.model_construct(**settings))


@pytest.mark.parametrize(("rings", "cells"), [(0, 1), (1, 7), (2, 19), (6, 127), (18, 1027)])
def test_exactly_the_nearest_neighbours_are_joined(rings, cells):
    network = mosaic(rings=rings)
    assert len({member.name for member in network.members}) == cells
    assert network.index(None) == network.index("center")
    assert network.cell_types == (CELL,)
    places = np.array([member.position for member in network.members])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    assert (distances + 20 * np.eye(cells)).min() == pytest.approx(20)
    totals = Counter()
    for junction in network.junctions:
        totals[junction.first.cell, junction.second.cell] += junction.conductance
    neighbours = map(tuple, np.argwhere(np.triu(np.isclose(distances, 20))))
    assert totals == pytest.approx(dict.fromkeys(neighbours, 6e-4))
    assert len(network.junctions) == 3 * len(totals)


@given(st.integers(0, 10**6))
def test_contacts_lie_in_the_sector_that_faces_the_neighbour(seed):
    network = mosaic(seed=seed)
    for junction in network.junctions:
        for own, other in [(junction.first, junction.second), (junction.second, junction.first)]:
            assert own.section in CELL.morphology.region("tuft")
            toward = np.subtract(*(network.members[s.cell].position[:2] for s in (other, own)))
            place = CELL.morphology.sections[own.section].point(own.along)[:2]
            assert place @ toward / 20 >= np.linalg.norm(place) / 2 - 1e-5


def test_a_further_ring_leaves_the_inner_network_unchanged():
    small, large = mosaic(rings=2), mosaic(rings=3)
    assert large.members[:19] == small.members
    assert large.junctions[: len(small.junctions)] == small.junctions
    assert mosaic(seed=2).junctions != small.junctions


@pytest.mark.parametrize("axis", "xyz")
def test_spheres_couple_in_the_plane_normal_to_the_axis(axis):
    ball = Cell.uniform("ball", Morphology((Section.ball("soma", np.ones(3), 10),)), MEMBRANE)
    network = mosaic(cell=ball, region="soma", axis=axis)
    spread = np.ptp([member.position for member in network.members], axis=0)
    assert list(spread == 0) == [name == axis for name in "xyz"]


def test_an_empty_sector_is_reported():
    with pytest.warns(InputWarning, match="no section that faces"):
        mosaic(axis="x")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rings": -1, "contacts": 0}, "rings: .* equal to 0.*\n.*contacts: .* equal to 1"),
        ({"spacing": "0 um"}, "spacing: .* must be positive"),
        ({"conductance": "-1 nS"}, "must not be negative"),
        ({"region": "arborel"}, "Did you mean 'arboreal'"),
        ({"rings": 10**9}, "limit on cells"),
        ({"contacts": 10**9}, "limit on junctions"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    sound = {
        "cell": "specs:cells/aii_02.cell.nml",
        "rings": 1,
        "spacing": "20 um",
        "conductance": "1 nS",
    }
    with pytest.raises(InputError, match=message):
        Model(mosaic=sound | changes)

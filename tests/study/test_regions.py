"""Regions by distance, pruning, and factors on the area."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trees import cells

import aiispec
from aiispec.errors import InputError
from aiispec.formats.neuroml import write_neuroml
from aiispec.model.cutting import Cutting
from aiispec.model.mechanism import at_compartments

MEMBRANE = {"cm": "1 uF/cm2", "rm": "20 kOhm*cm2", "ri": "150 Ohm*cm", "e_leak": "-60 mV"}
SECTIONS = {
    "soma": {"diameter": "10 um"},
    "dendrite": {"length": "100 um", "diameter": "2 um", "parent": "soma"},
    "twig": {"length": "50 um", "diameter": "1 um", "parent": "dendrite"},
    "axon": {"length": "200 um", "diameter": "1 um", "parent": "soma"},
}
CELL = {"sections": SECTIONS, **MEMBRANE}
SPINY = {"regions": {"spiny": {"of": ["dendrite", "twig"], "distance": {"min": "60 um"}}}}


def plan(model, **experiment):
    experiment = experiment or {"protocol": "properties"}
    return aiispec.load({"aiispec": 1, "model": model, "experiments": {"e": experiment}}).plans[0]


def cell(**keys):
    return plan(CELL | keys).model.cell(0)


def area(shape, region):
    return shape.areas[list(shape.region(region))].sum()


def test_a_region_starts_at_its_distance_and_a_cut_section_keeps_its_name():
    shape = cell(**SPINY).morphology
    assert area(shape, "spiny") == pytest.approx(math.pi * (2 * 40 + 50))
    assert area(shape, "dendrite") == pytest.approx(math.pi * 200)
    assert len(shape.region("axon")) == 1


def test_a_region_may_end_and_be_part_of_an_earlier_one():
    regions = SPINY["regions"] | {"band": {"of": "spiny", "distance": {"max": "110 um"}}}
    regions["near"] = {"distance": {"max": "10 um"}}
    shape = cell(regions=regions).morphology
    assert area(shape, "band") == pytest.approx(math.pi * (2 * 40 + 10))
    assert area(shape, "near") == pytest.approx(math.pi * (100 + 20 + 10))


@given(cells(), st.lists(st.floats(0.1, 300), min_size=1, max_size=3))
def test_cuts_keep_area_length_and_distances(whole, distances):
    old = whole.morphology
    cutting = Cutting.at_distances(old, range(len(old.sections)), distances)
    new = cutting.cell(whole)
    assert new.capacitances.sum() == pytest.approx(whole.capacitances.sum())
    assert new.morphology.lengths.sum() == pytest.approx(old.lengths.sum())
    for i in range(len(old.sections)):
        moved = new.morphology.path_length(*cutting.place(i, 0.7))
        assert moved == pytest.approx(old.path_length(i, 0.7))


def test_the_area_factor_is_the_membrane_written_by_hand():
    by_hand = {"overrides": {"spiny": {"cm": "1.9 uF/cm2", "rm": f"{20 / 1.9} kOhm*cm2"}}}
    spines, expected = cell(**SPINY, area_factor={"spiny": 1.9}), cell(**SPINY, **by_hand)
    np.testing.assert_allclose(spines.capacitances, expected.capacitances)
    np.testing.assert_allclose(spines.leaks, expected.leaks)


def test_later_constants_and_channels_get_the_area_factor_once(tmp_path):
    model = {"cells": {"a": CELL | SPINY | {"area_factor": {"spiny": 2}}}}
    (file := tmp_path / "pair.yaml").write_text(json.dumps(model))
    channels = {"k": {"density": "1 mS/cm2", "reversal": "-80 mV"}}
    later = plan({"file": file, "cm": "0.5 uF/cm2", "channels": channels}).model.cell(0)
    spiny = list(later.morphology.region("spiny"))
    assert {(later.membranes[i].cm, later.membranes[i].rm) for i in spiny} == {(1.0, 1e4)}
    assert later.membranes[0].cm == 0.5
    assert later.channel_densities[[0, *spiny]] == pytest.approx([1e-3, 2e-3, 2e-3])


def test_cuts_leave_junctions_segments_and_gradients_where_they_were(tmp_path):
    graded = CELL | {"channels": {"k": {"density": "0.01 * distance", "reversal": "-80 mV"}}}
    ends = [{"cell": name, "region": "dendrite", "along": 0.8} for name in "ab"]
    pair = {
        "cells": {"a": CELL, "b": CELL},
        "junctions": [{"between": ends, "conductance": "1 nS"}],
    }
    write_neuroml(
        plan(pair, protocol="properties", cell="a").model, file := tmp_path / "pair.net.nml"
    )
    at = {"cell": "a", "segment": 1, "along": 0.9}
    whole, cut = (
        plan({"neuroml": file} | keys, protocol="current_step", at=at) for keys in ({}, SPINY)
    )
    for site, distance in ((cut.settings.at, 90), (cut.model.junctions[0].second, 80)):
        shape = cut.model.cell(site.cell).morphology
        assert shape.path_length(site.section, site.along) == pytest.approx(distance)
    assert len(cut.model.cell(0).membranes) == len(whole.model.cell(0).membranes) + 1

    old = plan(graded).model.cell(0)
    new = Cutting.at_distances(old.morphology, [1], [60.0]).cell(old)
    (far,) = (
        i for i in new.mechanisms.insertions if new.morphology.wholes["dendrite"][1] in i.sections
    )
    assert at_compartments(dict(far.parameters)["gmax"], 1) == pytest.approx([0.8e-3])


def test_a_removed_region_is_as_if_it_had_not_been_traced():
    without = {name: section for name, section in SECTIONS.items() if name != "axon"}
    pruned = cell(remove="axon", overrides={"axon": {"cm": "2 uF/cm2"}})
    np.testing.assert_allclose(pruned.capacitances, cell(sections=without).capacitances)
    stump = cell(regions={"far": {"of": "axon", "distance": {"min": "30 um"}}}, remove=["far"])
    assert area(stump.morphology, "axon") == pytest.approx(math.pi * 30)


def test_what_grows_from_a_removed_region_goes_with_a_warning():
    experiments = {"e": {"protocol": "properties"}}
    model = CELL | {"remove": "dendrite"}
    study = aiispec.load({"aiispec": 1, "model": model, "experiments": experiments})
    assert "also prunes 1 other section" in study.warnings[0].cause
    assert [s.name for s in study.plans[0].model.cell(0).morphology.sections] == ["soma", "axon"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regions": {"far": {"of": "dendrit"}}}, "no region 'dendrit'"),
        ({"regions": {"axon": {"of": "twig"}}}, "already has a region or section named 'axon'"),
        ({"regions": {"far": {"distance": {"min": "1 mm"}}}}, "run from 0 um to 200 um"),
        ({"regions": {"far": {"distance": {"min": "9 um", "max": "5 um"}}}}, "beyond min"),
        ({"remove": ["soma"]}, "soma cannot be removed"),
        ({"remove": ["axom"]}, "no region 'axom'"),
        ({"area_factor": {"spiny": 2}}, "no region 'spiny'"),
        ({"area_factor": {"twig": 0}}, "area_factor"),
        (
            {"remove": "axon", "point_processes": {"s": {"mechanism": "ExpSyn", "at": "axon"}}},
            "no site or region 'axon'",
        ),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        cell(**keys)

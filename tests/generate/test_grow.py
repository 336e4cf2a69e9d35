import csv

import numpy as np
import pytest

from aiispec.errors import InputError
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml
from aiispec.forms.recipe import Recipe
from aiispec.schema.yamlfile import read_settings
from aiispec.workflows.grow import grow

CELLS = library() / "cells"
SMALL = """\
name: star
soma_diameters: [8 um, 9 um]
arbors:
  dendrite: {depths: [-9 um, 9 um], radii: [40 um, 40 um], points: 12, tip_diameter: 1 um}
e_leak: -65 mV
individuals:
  - {cm: 1 uF/cm2, rm: 20 kOhm*cm2, ri: 150 Ohm*cm}
  - {cm: 1 uF/cm2, rm: 30 kOhm*cm2, ri: 150 Ohm*cm, size: 2}
"""


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "star.yaml").write_text(SMALL)
    return tmp_path / "star.yaml"


@pytest.mark.parametrize("seed", range(1, 14))
def test_the_recipe_and_its_seeds_give_the_shipped_cells(seed):
    grown = read_settings(CELLS / "aii.recipe.yaml", Recipe).grow(seed)
    shipped = read_neuroml(CELLS / f"aii_{seed:02d}.cell.nml").cell(0)
    assert shipped.caveats == grown.caveats
    assert shipped.caveats[0].startswith("synthetic")
    assert shipped.divisions == grown.divisions
    assert dict(shipped.morphology.regions) == dict(grown.morphology.regions)
    for ours, theirs in zip(grown.morphology.sections, shipped.morphology.sections, strict=True):
        assert (ours.name, ours.parent, ours.attach) == (theirs.name, theirs.parent, theirs.attach)
        assert np.abs(ours.points - theirs.points).max() < 1e-9
    (membrane,) = set(shipped.membranes)
    assert vars(membrane) == pytest.approx(vars(grown.membranes[0]))

    with (CELLS / "aii_cells.csv").open() as table:
        name, file, cm, rm, ri, _ = list(csv.reader(table))[seed]
    assert (name, file) == (grown.name, f"{grown.name}.cell.nml")
    stated = (float(cm), 1e3 * float(rm), float(ri))
    assert stated == pytest.approx((membrane.cm, membrane.rm, membrane.ri))
    lobular = shipped.morphology.region("lobular")
    assert max(shipped.morphology.path_length(i, 1) for i in lobular) < 30


def test_a_seed_gives_one_cell_whatever_else_is_grown(recipe, tmp_path):
    *cells, table = grow(recipe, tmp_path / "all", count=3)
    alone, _ = grow(recipe, tmp_path / "one", seed=3, count=1)
    assert alone.read_bytes() == cells[2].read_bytes()
    assert "synthetic" in read_neuroml(alone).all_caveats[0]
    assert table.read_text().splitlines() == [
        "name,file,cm [uF/cm2],rm [kOhm*cm2],ri [Ohm*cm]",
        "star_01,star_01.cell.nml,1,20,150",
        "star_02,star_02.cell.nml,1,30,150",
        "star_03,star_03.cell.nml,1,20,150",
    ]


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("points: 12", "pionts: 12", r"star.yaml:4.*'points'"),
        ("1 um}", "1}", "star.yaml:4.*bare number"),
        ("1 um}", "1 nm}", "tip_diameter must be at least"),
        ("{depths", "{parent: some, depths", "star.yaml:3.*Did you mean 'soma'"),
        ("dendrite:", "soma:", "'soma' is taken"),
        ("name: star", "name: ../star", "star.yaml:1"),
        ("points: 12", "points: 999999999", "limit on grown points"),
    ],
)
def test_a_bad_recipe_is_refused_and_writes_nothing(recipe, tmp_path, good, bad, message):
    recipe.write_text(SMALL.replace(good, bad))
    with pytest.raises(InputError, match=message):
        grow(recipe, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("settings", [{"count": 0}, {"seed": -1}])
def test_a_count_or_seed_out_of_range_is_refused(recipe, tmp_path, settings):
    with pytest.raises(InputError, match="cannot grow"):
        grow(recipe, tmp_path / "out", **settings)


def test_the_example_cells_are_seeds_101_to_115_with_the_constants_of_cell_2():
    with (CELLS / "aii_examples.csv").open() as examples, (CELLS / "aii_cells.csv").open() as cells:
        rows, second = list(csv.reader(examples))[2:], list(csv.reader(cells))[2]
    expected = [[f"aii_{s}", "aii.recipe.yaml", str(s), "2", *second[2:5]] for s in range(101, 116)]
    assert rows == expected

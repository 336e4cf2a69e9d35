"""SWC and Neurolucida files, against geometry and against NEURON's Import3d."""

import math

import numpy as np
import pytest
from circuits import bench
from hypothesis import given
from hypothesis import strategies as st
from model_files import ASC, SWC, contour

from aiispec.errors import InputError, InputWarning
from aiispec.formats.reconstructions.neurolucida import read_asc
from aiispec.formats.reconstructions.swc import read_swc
from aiispec.model.cell import Cell, Membrane

ROWS = [line.split() for line in SWC.splitlines()[1:]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("My Models")

    def read(text, suffix="swc", **options):
        (path := folder / f"cell.{suffix}").write_bytes(text.encode())
        return (read_swc if suffix == "swc" else read_asc)(path, **options)

    return read


def joined(rows, separator=" "):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def contents(shape):
    parts = [(s.name, s.parent, s.attach, s.points.round(9).tolist()) for s in shape.sections]
    return parts, shape.regions


@pytest.mark.filterwarnings("ignore::aiispec.errors.InputWarning")
@pytest.mark.parametrize(
    ("name", "area", "resistance"),
    [
        ("WT1-10-AC.CNG.swc", 6752.9, 316.28),
        ("C010398B-P2.CNG.swc", 9050.8, 424.82),
        ("Neuron.swc", 3407.7, 618.84),
        ("ds_1_cell_390.swc", 820.9, 2480.64),
        ("bio_neuron-000.asc", 22601.2, 222.75),
        ("neuron_Neurolucida_ASC.asc", 14199.9, 147.33),
    ],
)
def test_public_cells_match_import3d(shared, name, area, resistance):
    shape = (read_swc if name.endswith("swc") else read_asc)(shared / "data/morphologies" / name)
    rig = bench("exact", Cell.uniform("c", shape, Membrane(1, 20e3, 150, -60)).divided(5))
    soma = rig.network.soma(0)
    assert shape.areas.sum() == pytest.approx(area, abs=0.05)
    assert abs(rig.frequency_response(soma, [soma], [0])[0, 0]) == pytest.approx(resistance, 1e-3)


def test_public_oddities_load(shared):
    folder = shared / "data/morphologies"
    assert read_swc(folder / "rc1_476.swc").areas.sum() == pytest.approx(3924.4, abs=0.05)
    # Import3d's area. The only stem forks at its first point.
    synthetic = read_swc(shared / "examples/synthetic_tree.swc")
    assert synthetic.areas.sum() == pytest.approx(1956.76, abs=0.01)
    with pytest.warns(InputWarning, match="does not start at the soma"):
        assert read_swc(folder / "self_parent_root.swc").soma
    with pytest.warns(InputWarning, match="5 further roots"):
        assert [s.parent for s in read_swc(folder / "decimal_commas.swc").sections].count(None) == 1


@pytest.mark.parametrize(
    ("name", "defect", "remedy"),
    [
        ("C4.swc", "radius of zero", {"min_diameter": 0.5}),
        ("60427.swc", "nanometres", {"length_unit": "nm"}),
        ("HC1903.swc", "no soma", {"labels": {"soma": 274}}),
    ],
)
def test_a_public_defect_is_named_and_its_remedy_works(shared, name, defect, remedy):
    path = shared / "data/morphologies" / name
    with pytest.raises(InputError, match=rf"{name}:\d+: .*{defect}.*{next(iter(remedy))}"):
        read_swc(path)
    assert read_swc(path, **remedy).soma


@pytest.mark.parametrize("tilt", [None, 0, 20])
def test_a_soma_of_one_or_three_points_is_a_sphere(read, tilt):
    rows = [[1, 1, 0, 0, 0, 5, -1]]
    if tilt is not None:
        x, y = 5 * math.sin(math.radians(tilt)), 5 * math.cos(math.radians(tilt))
        rows += [[2, 1, x, y, 0, 5, 1], [3, 1, -x, -y, 0, 5, 1]]
    (soma,) = read(joined(rows)).sections
    assert soma.sphere
    assert soma.area == pytest.approx(314.16, abs=0.01)


def test_a_cone_with_no_soma_is_usable(read):
    with pytest.warns(InputWarning, match="no soma"):
        shape = read("1 3 0 0 0 3 -1\n2 3 4 0 0 1 1")
    assert shape.areas.sum() == pytest.approx(56.20, abs=0.005)
    with pytest.raises(InputError, match="labels"):
        shape.region("soma")


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + SWC.replace("\n", "\r\n\r\n").replace(" ", "\t"),
        SWC.replace(".", ","),
        "id,type,x,y,z,radius,parent\n" + joined(ROWS, ","),
        joined(ROWS, ";").replace(".", ","),
        joined([[f'"{field}"'.replace(".", ",") for field in row] for row in ROWS], ","),
        SWC.replace("5 -1", "5 1"),
        SWC.replace("0.5 3\n", "0.5 9\n") + "9 3 15.5 0 0 0.8 3  # a repeat\n",
    ],
)
def test_other_ways_to_save_give_the_same_cell(read, text):
    assert contents(read(text)) == contents(read(SWC))


@given(st.permutations(ROWS), st.lists(st.integers(1, 10**6), min_size=8, max_size=8, unique=True))
def test_neither_line_order_nor_ids_matter(read, rows, ids):
    new = {str(k + 1): number for k, number in enumerate(ids)} | {"-1": -1}
    text = joined([new[row[0]], *row[1:6], new[row[6]]] for row in rows)
    assert contents(read(text)) == contents(read(SWC))


def test_nanometres_are_named_and_then_read(read):
    text = joined([*row[:2], *(float(v) * 1000 for v in row[2:6]), row[6]] for row in ROWS)
    with pytest.raises(InputError, match="length_unit: nm"):
        read(text)
    assert contents(read(text, length_unit="nm")) == contents(read(SWC))


def test_types_may_change_along_a_branch(read):
    text = SWC.replace("5 3 35", "5 274 35").replace("6 3 25", "6 7 25")
    shape = read(text, labels={"tip": 274, "arbor": 3})
    assert list(shape.regions) == ["tip", "arbor", "soma", "axon", "type_7", "dendrite"]
    assert shape.regions["arbor"] == shape.regions["dendrite"]
    assert shape.areas.sum() == pytest.approx(read(SWC).areas.sum())


def test_a_branch_with_no_length_hands_on_its_children(read):
    shape = read(SWC + "9 3 15.5 0 0 0.3 3\n10 3 15 5 0 0.3 9\n11 3 15 -5 0 0.3 9")
    assert shape.lengths.min() > 1
    assert max(len(below) for below in shape.children) == 4


def test_a_tree_of_any_depth_is_read(read):
    rows = [[1, 1, 0, 0, 0, 5, -1]]
    for k in range(2, 6000, 2):
        rows += [[k, 3, k, 0, 0, 1, max(k - 2, 1)], [k + 1, 3, k, 1, 0, 1, k]]
    assert len(read(joined(rows[::-1])).sections) == len(rows) - 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25 4", "0 4", ":6: .*radius of zero.*min_diameter"),
        ("0.25 4", "0.25 -1", ":6: point 5 is a second root.*Give it a parent"),
        ("0.8 2", "0.8 5", ":4: .*cycle.*Cut the loop"),
        ("0.25 4", "0.25 44", ":6: .*no point has id 44.*Restore"),
        ("6 3 25", "5 3 25", ":7: id 5 is already used on line 6"),
        ("35 9", "35 nan", ":6: expected a number for y"),
        ("35 9 0 0.25 4", "35", ":6: this line has 3 values"),
    ],
)
def test_a_mistake_has_its_line_and_remedy(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SWC.replace(old, new))


def test_an_ellipse_turns_about_its_long_axis(read):
    assert read(contour(4, 8), "asc").areas.sum() == pytest.approx(335, rel=0.01)


def test_stacked_contours_are_a_stack_of_circles(read):
    (soma,) = read("".join(contour(5, 5, z) for z in (0, 2, 4, 6)), "asc").sections
    assert soma.area == pytest.approx(math.pi * 10 * 6, rel=0.005)


def test_markers_and_labels_are_not_branches(read):
    shape = read(ASC, "asc")
    assert [(s.parent, s.attach) for s in shape.sections[1:]] == [(0, 0.5), (1, 1), (1, 1)]
    assert shape.areas[1:] == pytest.approx(np.pi * np.array([20, 10, 20]))
    saved = "\ufeff" + ASC.replace("\n", "\r\n").replace(".", ",")
    assert contents(read(saved, "asc")) == contents(shape)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ASC.rstrip()[:-1], ":13: this bracket is never closed"),
        (ASC.replace("(24 0 0 1)", "(24 0 0)"), ":17: expected 4 numbers"),
        (ASC.replace("(24 0 0 1)", "(24 0 0 0)"), ":17: .*zero"),
        ("(" * 100_000, "never closed"),
    ],
    ids=["cut short", "short point", "zero diameter", "deep"],
)
def test_a_mistake_in_neurolucida_has_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "asc")

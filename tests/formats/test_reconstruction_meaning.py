"""A file's own unit and soma are honoured, and pieces apart from the cell are accounted for."""

import math

import pytest
from model_files import ASC, SWC, contour

import aiispec
from aiispec.errors import InputError, noting_warnings
from aiispec.forms.models import read_morphology

ROWS = [line.split() for line in SWC.splitlines()[1:]]
VOXELS = "\n".join(
    " ".join([*row[:2], *(str(float(v) * 125) for v in row[2:6]), row[6]]) for row in ROWS
)
DENDRITE = "((Dendrite) (9 0 0 1) (109 0 0 1))\n"


@pytest.fixture
def read(tmp_path):
    def read(text, suffix="swc", **options):
        """The area, and the warnings."""
        (path := tmp_path / f"cell.{suffix}").write_text(text, encoding="utf-8")
        with noting_warnings() as noted:
            shape = read_morphology(path, **options)
        return shape.areas.sum(), "\n".join(map(str, noted))

    return read


@pytest.mark.parametrize(
    "header",
    [
        'Meta: {"id": "1", "units": "8 nanometer"}',
        'Meta: {"units": ["8 nanometer", "8 nanometer", "8 nanometer"], "id": 7}',
        'Meta: {"units": "[8 8 8] nanometer"}',
        "meta {'unit': '0.008 µm'}",
        "Units: 8nm",
        "UNIT = 8e-9 m",
        "coordinates are in 8 nm voxels",
    ],
)
def test_the_unit_of_the_header_is_used(read, header):
    assert read(f"# {header}\n{VOXELS}") == (pytest.approx(read(SWC)[0]), "")


@pytest.mark.parametrize(
    "header",
    [
        "All positions and radii in µm\n# Voxel separation (x,y,z): 0.2, 0.2, 1.0",
        "Units: Microns (imaged at 488 nm)",
        'Meta: {"units": "1 dimensionless"}',
        "SCALE 1.0 1.0 1.0",
        "unit 3 of the second recording",
    ],
)
def test_other_headers_change_nothing(read, header):
    assert read(f"# {header}\n{SWC}") == read(SWC)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("All positions and radii in pixels", ":1: .*in pixels"),
        ('Meta: {"units": "[4 4 40] nanometer"}', ":1: .*not one length"),
        ("units: nm", "in the unit of the header"),
    ],
)
def test_a_header_that_gives_no_usable_unit_needs_length_unit(read, header, message):
    with pytest.raises(InputError, match=f"{message}.*length_unit"):
        read(f"# {header}\n{SWC}")
    assert read(f"# {header}\n{SWC}", length_unit="um")[0] == read(SWC)[0]


def test_a_doubtful_unit_is_pointed_out(read):
    assert "implausible" in read("1 1 0 0 0 375 -1\n2 3 375 0 0 25 1\n3 3 9000 0 0 25 2")[1]
    assert "overrides the header" in read(f"# units: nm\n{VOXELS}", length_unit="8 nm")[1]
    assert "is not applied" in read(f"# SCALE 1 1 1.5\n{SWC}")[1]


def outline(a=8, b=8, radius=0.1, count=24, plane="xy", star=False):
    """A soma that is an outline, and a dendrite of 100 pi um2."""
    rows = [f"99 1 0 0 0 {radius} -1"] if star else []
    for k in range(count):
        x, y = a * math.cos(2 * math.pi * k / count), b * math.sin(2 * math.pi * k / count)
        place = f"{x} {y} 0" if plane == "xy" else f"{x} 0 {y}"
        rows.append(f"{k + 1} 1 {place} {radius} {99 if star else k or -1}")
    return "\n".join([*rows, "100 3 9 0 0 0.5 3", "101 3 109 0 0 0.5 100"])


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (outline(), 804.25),
        (outline(radius=0), 804.25),
        (outline(radius=8), 804.25),
        (outline(plane="xz"), 804.25),
        (outline(star=True), 804.25),
        (outline(b=4), 343.65),
    ],
    ids=["thin", "no radii", "the soma's radius", "upright", "around a centre", "ellipse"],
)
def test_an_outline_is_a_soma_and_not_a_cable(read, text, area):
    found, note = read(text)
    assert found - 100 * math.pi == pytest.approx(area, rel=0.012)
    assert "are an outline" in note


@pytest.mark.parametrize("bend", [0, 0.02, 0.1])
def test_a_stack_of_cylinders_is_not_an_outline(read, bend):
    rows = [f"{k + 5} 1 {2 * k} {bend * 4 * k * k} 0 3 {k + 4 or -1}" for k in range(-4, 5)]
    assert read("\n".join(rows))[1] == ""


def test_a_soma_that_is_tiny_or_not_the_root_is_pointed_out(read):
    assert "only 0.13 um2" in read(SWC.replace("0 5 -1", "0 0.1 -1"))[1]
    assert "does not start at the soma" in read("1 3 0 0 0 1 -1\n2 1 20 0 0 5 1")[1]


@pytest.mark.parametrize("name", ["Soma 1", "soma_2", "Cell Body 1", "CellBody3", "Soma outline"])
def test_a_soma_contour_is_known_by_its_name(read, name):
    named = contour(8, 8).replace("(CellBody)", "").replace("CellBody", name)
    assert read(named + DENDRITE, "asc") == read(contour(8, 8) + DENDRITE, "asc")
    area, warning = read(named + ASC, "asc")
    assert (area, f'"{name}" is left out' in warning) == (read(ASC, "asc")[0], True)


def test_numbered_contours_are_layers_of_one_soma(read):
    layers = [contour(5, 5, z).replace("(CellBody)", "") for z in (0, 2, 4)]
    names = ["Soma", "Soma 2", "Soma 3"]
    renamed = [text.replace("CellBody", name) for text, name in zip(layers, names, strict=True)]
    assert read("".join(renamed), "asc") == read("".join(layers), "asc")


def test_a_contour_that_is_not_the_soma_is_named(read):
    other = contour(8, 8).replace("(CellBody)", "").replace("CellBody", "Somatosensory")
    assert 'The contours are "Somatosensory"' in read(other + DENDRITE, "asc")[1]


@pytest.mark.parametrize("parent", [-1, 77])
def test_loose_pieces_are_refused_with_a_remedy_that_works(tmp_path, read, parent):
    piece = [f"{k} 3 {k} 50 0 0 {k - 1 if k > 100 else parent}\n" for k in range(100, 121)]
    with pytest.raises(InputError, match="loose_pieces: drop"):
        read("".join(piece) + SWC)
    model = {"morphology": str(tmp_path / "cell.swc"), "loose_pieces": "drop"}
    model |= {"cm": "1 uF/cm2", "rm": "1 Ohm*m2", "ri": "1 Ohm*m", "e_leak": "0 mV"}
    experiments = {"e": {"protocol": "properties"}}
    study = aiispec.load({"aiispec": 1, "model": model, "experiments": experiments})
    assert study.model.cell(0).morphology.areas.sum() == pytest.approx(read(SWC)[0])
    assert "1 of the file's 2 trees are left out, with 20 um" in study.warnings[0].cause


def test_a_stem_that_is_a_root_is_no_loose_piece(read):
    text = SWC.replace("0.4 1\n", "0.4 -1\n")
    assert read(text, loose_pieces="drop")[0] == read(SWC)[0]


def test_a_neurolucida_tree_far_from_the_soma_is_a_loose_piece(read):
    text = ASC + "((Axon) (500 0 0 1) (600 0 0 1))"
    assert "are joined to it" in read(text, "asc")[1]
    assert read(text, "asc", loose_pieces="drop")[0] == read(ASC, "asc")[0]

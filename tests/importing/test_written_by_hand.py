"""The keys that an import writes, as a person would type them; and formats that are not read."""

import math

import h5py
import pytest
from lxml import etree

import aiispec
from aiispec.backend.audit_equations import expected
from aiispec.backend.trials import trials
from aiispec.errors import InputError
from aiispec.formats.neuroml import write_neuroml
from aiispec.formats.neuroml.schema import schema_problems
from aiispec.forms.scope import load_model
from aiispec.model.network import Network

HEADER = "section,x [um],y [um],z [um],diameter [um]\n"
POINTS = HEADER + "cone,0,0,0,6\ncone,4,0,0,2\n"
CELL = """
points: points.csv
sections:
  soma: {length: 20 um, diameter: 20 um, divisions: 2}
  cone: {parent: soma, attach: 0.25, divisions: 2, region: [near, thin]}
cm: 1 uF/cm2
rm: inf
ri: 100 Ohm*cm
e_leak: -65 mV
"""


def cell(folder, keys="", points=POINTS):
    (folder / "points.csv").write_text(points, newline="")
    (folder / "cell.yaml").write_text(CELL + keys)
    return load_model(folder / "cell.yaml").cell(0)


@pytest.mark.parametrize(
    "points",
    [POINTS, "\ufeff" + POINTS.replace(",", ";").replace(";6", ";6,0").replace("\n", "\r\n")],
)
def test_a_section_has_points_a_place_and_regions(tmp_path, points):
    built = cell(tmp_path, points=points)
    cone = built.morphology.sections[1]
    assert cone.area == pytest.approx(4 * math.pi * math.hypot(4, 2))
    assert (cone.attach, built.divisions, built.morphology.region("thin")) == (0.25, (2, 2), (1,))


def test_a_later_region_wins_and_units_are_converted(tmp_path):
    keys = "insert: {hh: {set: {gnabar: {all: 100 mS/cm2, thin: [0.2, 0.3 S/cm2]}}}}\n"
    mechanisms = cell(tmp_path, keys + "ions: {k: {reversal: {soma: -0.08 V}}}").mechanisms
    found = {i.sections: dict(i.parameters)["gnabar"] for i in mechanisms.insertions}
    assert found == {(0,): 0.1, (1,): (0.2, 0.3)}
    assert [(ion.sections, ion.reversal) for ion in mechanisms.ions] == [((0,), -80)]


@pytest.mark.parametrize(
    ("keys", "points", "message"),
    [
        ("insert: {hh: {in: thim}}", POINTS, r"cell.yaml:10.*no region 'thim'.*'thin'"),
        ("insert: {hh: {set: {gnbar: 1}}}", POINTS, r"cell.yaml:10.*'gnabar'"),
        ("insert: {hh: {set: {gnabar: 1 mV}}}", POINTS, "S/cm2"),
        ("insert: {kdr: {}}", POINTS, "'kdr' is not built in"),
        ("insert: {hh: {}, again: {mechanism: hh}}", POINTS, "have hh already"),
        ("point_processes: {s: {mechanism: hh, at: soma}}", POINTS, "not built in"),
        ("", POINTS + "cone,1,2\n", "points.csv:4"),
        ("", POINTS + "come,1,2,3,4\n", "'cone'"),
        ("", HEADER, "'diameter' is missing"),
        ("", "", "starts with the line"),
    ],
)
def test_a_mistake_is_named_at_its_place(tmp_path, keys, points, message):
    with pytest.raises(InputError, match=message):
        cell(tmp_path, keys, points)


MBF = '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- a -->\n<mbf version="4.0"><tree/></mbf>'


@pytest.mark.parametrize(
    ("name", "content", "format_"),
    [
        ("cell.xml", MBF.encode(), "Neurolucida XML"),
        ("cell.xml", MBF.encode("utf-16"), "Neurolucida XML"),
        ("cell.DAT", b"\0V3 MicroBrightField DAT file\0\1\2", "Neurolucida DAT"),
        ("cell.asc", b"\0V3 MicroBrightField DAT file\0\1\2", "Neurolucida DAT"),
        ("cell.h5", None, "MorphIO's HDF5"),
        ("cell.xml", b'<neuroml xmlns="http://morphml.org/neuroml/schema"/>', "NeuroML 1"),
        ("cell.p", b"*relative\nsoma none 0 0 0 20\n", "GENESIS"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, format_):
    path = tmp_path / name
    if content is None:
        with h5py.File(path, "w") as file:
            file["points"], file["structure"] = [[0.0, 0, 0, 1]], [[0, 1, -1]]
    else:
        path.write_bytes(content)
    for read in (
        lambda: aiispec.new(path, tmp_path),
        lambda: aiispec.load(path),
        lambda: aiispec.Model(path),
        lambda: aiispec.Model(morphology=str(path)),
        lambda: aiispec.Model(neuroml=str(path)),
    ):
        with pytest.raises(InputError, match=format_):
            read()


CALCIUM = """
NEURON { SUFFIX cal USEION Ca READ Cai WRITE iCa VALENCE 2 NONSPECIFIC_CURRENT i RANGE g, e }
PARAMETER { g = 0.001 e = 20 }
ASSIGNED { v Cai iCa i }
BREAKPOINT {
    iCa = g*(v - e)/(1 + exp(-v/10))
    if (v > -80) { i = g*Cai/(Cai + 0.001)*(v + 80) } else { i = 0 }
}
"""
INWARD_ONLY = """
NEURON { SUFFIX shell USEION Ca READ iCa WRITE Cai VALENCE 2 }
ASSIGNED { iCa entry }
STATE { Cai }
INITIAL { Cai = 1e-4 }
BREAKPOINT { SOLVE states METHOD derivimplicit }
DERIVATIVE states { entry = -0.1*iCa  if (entry < 0) { entry = 0 }  Cai' = entry + (1e-4 - Cai)/9 }
"""


@pytest.mark.parametrize("reversal", ["e", "eCa"])
def test_a_pool_of_inward_current_is_written_in_core_types(tmp_path, reversal):
    channel = CALCIUM.replace("(v - e)", f"(v - {reversal})").replace("v Cai", "v eCa Cai")
    (tmp_path / "cal.mod").write_text(channel.replace("READ Cai", "READ Cai, eCa"))
    (tmp_path / "shell.mod").write_text(INWARD_ONLY)
    keys = "insert: {cal: {mechanism: cal.mod}, shell: {mechanism: shell.mod}}\n"
    cell(tmp_path, keys + "initial_voltage: -10 mV\ntemperature: 20 degC")
    write_neuroml(load_model(tmp_path / "cell.yaml"), written := tmp_path / "cell.nml")
    assert not schema_problems(etree.parse(written).getroot(), written)
    assert "<include href" not in written.read_text()
    # The clamp passes the reversal of calcium, and then returns.
    levels = [{"value": f"{v} mV", "duration": "5 ms"} for v in (0, 160, 0)]
    stimuli = {"clamp": {"voltage_clamp": "soma", "series_resistance": "1 MOhm", "levels": levels}}
    settings = {"stimuli": stimuli, "record": {"i": {"current": "clamp"}}, "duration": "11 ms"}
    first, second = (
        aiispec.run(aiispec.Model(path), "recording", backend="native", **settings)["i.final"]
        for path in (tmp_path / "cell.yaml", written)
    )
    assert second.magnitude == pytest.approx(first.magnitude, rel=1e-3)


def test_a_file_that_reads_a_concentration_and_its_reversal_passes_the_audit(tmp_path):
    text = """NEURON { SUFFIX both USEION ca READ cai, eca WRITE ica }
ASSIGNED { v cai eca ica }
BREAKPOINT { ica = 1e-4*(v - eca)/(1 + cai) }"""
    (tmp_path / "both.mod").write_text(text)
    keys = "insert: {both: {mechanism: both.mod}}\nions: {ca: {inside: 0.2 mM, outside: 2 mM}}\n"
    cell(tmp_path, keys + "temperature: 20 degC\ninitial_voltage: 0 mV")
    model = aiispec.Model(tmp_path / "cell.yaml")
    result = aiispec.run(model, "recording", backend="native", duration="200 ms")
    assert result["soma.final"].to("mV").magnitude == pytest.approx(29.08, abs=0.01)


def test_the_audit_allows_for_a_state_that_relaxes_within_its_step(tmp_path):
    text = """NEURON { SUFFIX quick }
STATE { x }
INITIAL { x = 0.3 }
BREAKPOINT { SOLVE states METHOD cnexp }
DERIVATIVE states { x' = (2 - x)/0.5 }"""
    (tmp_path / "quick.mod").write_text(text)
    [trial] = trials(Network.of(cell(tmp_path, "insert: {quick: {mechanism: quick.mod}}")))
    change = (2 - trial.values["x"]) * (1 - math.exp(-2))
    assert expected(trial, step=1.0).rates["x"] == pytest.approx(change)

"""What a report gives a reader: claims, methods, and the data and print of each figure."""

import csv
import json
from itertools import combinations

import lxml.html
import numpy as np
import pytest
from example_reports import AWKWARD, cell, clamp_run, holding, judgement, pair, receptor, report

import aiispec
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.report.claims import claims, grounds
from aiispec.report.figures.data import write_csv
from aiispec.report.figures.gallery import draw
from aiispec.report.figures.scene import Dots, Text
from aiispec.report.methods import methods
from aiispec.report.outputs import write_report
from aiispec.results import Axis, Curve, Heatmap, Plot, ShapePlot
from aiispec.units import CURRENT, LENGTH, NUMBER, TIME, VOLTAGE

BALL = {"sections": {"soma": {"diameter": "20 um"}}, "cm": "0.9 uF/cm2", "rm": "$rm"}
BALL |= {"ri": "100 Ohm*cm", "e_leak": "-60 mV"}
STEPS = {"protocol": "current_steps", "at": "soma", "amplitudes": ["-10 pA", "10 pA"]}
STEPS |= {"duration": "100 ms", "sweep": {"rm": ["5 kOhm*cm2", "10 kOhm*cm2"]}}


def study(**keys):
    parameters = {"rm": "10 kOhm*cm2"}
    return {
        "aiispec": 1,
        "parameters": parameters,
        "model": BALL,
        "experiments": {"iv": STEPS},
    } | keys


def resistance(rm, least, **keys):
    return {"measure": "iv.input_resistance", "when": {"rm": rm}, "min": least, **keys}


def columns(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return [(name, cells) for name, *cells in zip(*csv.reader(stream), strict=True)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    targets = [
        resistance("5 kOhm*cm2", "500 MOhm", basis="measured", claim="The cell is tight."),
        {"measure": "iv.resting_potential", "statistic": "max", "max": "-50 mV"},
        resistance("10 kOhm*cm2", "500 MOhm", basis="measured"),
        resistance("10 kOhm*cm2", "700 MOhm", basis="simulated"),
    ]
    when = {"amplitude": "10 pA"}
    figures = [
        {"traces": "iv.voltage", "when": when, "window": ["50 ms", "90 ms"], "title": "Charged"},
        {"traces": "iv", "commands": True, "title": "All"},
        {"traces": "iv.voltag"},
    ]
    folder = tmp_path_factory.mktemp("reader")
    aiispec.validate(study(targets=targets, figures=figures), backend="exact", out=folder, csv=True)
    return folder


def test_the_points_of_a_sweep_are_one_claim_that_one_miss_defeats(folder):
    (saved,) = json.loads((folder / "report.json").read_text())["studies"]
    assert [target["claim_number"] for target in saved["targets"]] == [1, 2, 1, 3]
    assert saved["evidence"] == {"predicted": {"fail": 1, "pass": 3}}
    rest = {"simulated": {"pass": 1}, "unstated": {"pass": 1}}
    assert saved["basis"] == {"predicted": {"measured": {"fail": 1, "pass": 1}, **rest}}
    assert saved["claims"] == {"predicted": {"measured": {"fail": 1}, **rest}}


def test_a_wording_and_a_sweep_join_claims_but_never_across_evidence():
    targets = (
        judgement(claim="a"),
        judgement(sweep="s"),
        judgement(claim="a", sweep="s"),
        judgement(claim="a", evidence="calibrated"),
        judgement(sweep="s", where="Fig. 2"),
    )
    assert [list(c.targets) for c in claims(holding(targets=targets))] == [[0, 1, 2], [3], [4]]


@pytest.mark.parametrize(
    ("kinds", "label", "words"),
    [
        ([("predicted", None)], "Not stated", "Give each target a basis"),
        ([("predicted", "simulated")], "Simulations", "Nothing is compared with a recording"),
        ([("predicted", "measured")], "Recordings", "1 of 1 against recordings"),
        ([("predicted", "assumed"), ("input", "measured")], "Neither", "recordings: 1 of 1 input"),
        ([("calibrated", "measured")], "Recordings, and no prediction", "Calibrated claims met"),
    ],
)
def test_only_predictions_decide_what_a_study_rests_on(kinds, label, words):
    found = grounds(holding(targets=tuple(judgement(evidence=e, basis=b) for e, b in kinds)))
    assert found.label == label
    assert words in found.text


def test_targets_and_misses_lead_with_their_claim(folder):
    page = lxml.html.parse(folder / "index.html").getroot()
    for first in (
        page.xpath("//table[contains(@class, 'targets')]//td[@class='lead']")[0],
        page.xpath("//ul[@class='alerts']/li/span[2]")[0],
    ):
        assert first.text_content().startswith("The cell is tight")


def test_every_link_of_every_page_leads_to_a_file(tmp_path):
    write_report(report(holding("index"), holding(AWKWARD)), tmp_path, nwb=False, csv=True)
    pages = list(tmp_path.rglob("*.html"))
    assert len(pages) == 3
    for path in pages:
        page = lxml.html.parse(path).getroot()
        assert len(page.findall(".//article")) == (2 if path.parent == tmp_path else 1)
        links = [a.get("href") for a in page.iter("a") if not a.get("href").startswith("#")]
        assert sum(link.endswith(".csv") for link in links) == len(page.findall(".//figure"))
        assert all((path.parent / link).is_file() for link in links)
        assert "add --pdf to" in page.text_content()


def test_a_figure_of_traces_has_the_chosen_samples(folder):
    (_, time), *curves = columns(folder / "figures/study/charged.csv")
    assert (float(time[0]), float(time[-1])) == pytest.approx((50, 90), abs=0.2)
    assert [name for name, _ in curves] == [f"Voltage: rm = {rm} kOhm*cm2 [mV]" for rm in (5, 10)]
    ohms_law = [-60 + 10e-9 * rm / (np.pi * 20e-4**2) for rm in (5e3, 10e3)]
    assert [float(cells[-1]) for _, cells in curves] == pytest.approx(ohms_law, abs=0.01)
    commands = [c for n, c in columns(folder / "figures/study/all.csv") if n.startswith("Command")]
    assert [max(abs(float(cell)) for cell in cells if cell) for cells in commands] == [10] * 4
    assert "has no trace 'voltag'. Did you mean 'voltage'?" in (folder / "report.md").read_text()


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        ({"traces": "vi.voltage"}, "no experiment 'vi'"),
        ({"trace": "iv"}, "traces"),
        ({"traces": "iv", "when": {"rm": "7 kOhm*cm2"}}, "no run matches"),
        ({"traces": "iv", "when": {"size": 1}}, "no parameter 'size'"),
    ],
)
def test_a_mistake_in_a_figure_of_traces_is_found_before_anything_runs(figure, words):
    with pytest.raises(aiispec.InputError, match=words):
        aiispec.load(study(figures=[figure]))


def test_methods_give_the_model_its_sweep_and_the_steps_of_a_family(folder):
    text = (folder / "report.md").read_text()
    assert "one cell with 1257 µm² of membrane" in text
    assert "| Specific membrane resistance, Rm | 10 kΩ·cm² | 5 to 10 kΩ·cm² |" in text
    assert "amplitudes: -10 pA, 10 pA; duration: 100 ms" in text
    assert "on the exact solver of aiispec" in text
    assert "| rm | amplitude |" in text


def test_methods_name_regions_junctions_rates_and_the_solver_that_did_the_work():
    thick = Network.of(cell().with_membrane([0], cm=2.0))
    versions = {"aiispec": "1", "neuron": "9.0"}
    made = methods(holding(models=(thick,), versions=versions, solvers={"step": ("exact",)}), [])
    assert ("Specific capacitance, Cm", "2 uF/cm2 (soma); 1 uF/cm2 (axon)") in made.table.rows
    for words in ("in NEURON 9.0", "time step was 0.01 ms", "For step, the exact solver"):
        assert words in made.paragraph
    assert "1 gap junction of 1 nS" in methods(holding(models=(pair(),)), []).paragraph
    rows = dict(methods(holding(models=(receptor(),)), []).table.rows)
    assert (rows["Rate on"], rows["Rate beta"]) == ("1e7 /M/s", "5000 /s (inferred)")


def test_csv_has_every_sample_in_reported_units(tmp_path):
    (plot,) = clamp_run(20).outcome.figures
    write_csv([({"rs": "20 MOhm"}, plot)], tmp_path / "a.csv")
    time, _, (name, fit) = columns(tmp_path / "a.csv")
    assert (time[0], name) == ("Time [ms]", "step: fit, rs = 20 MOhm [pA]")
    assert np.array(fit, dtype=float) == pytest.approx(1e3 * plot.curves[1].y, rel=1e-9)


def test_csv_holds_no_formula_and_leaves_what_is_missing_empty(tmp_path):
    curves = (
        Curve("", np.array([1.0, 2]), np.array([-1, np.nan])),
        Curve("é", np.ones(1), np.ones(1)),
    )
    plot = Plot("", Axis("=A1", NUMBER, names=("@x", "\t+1")), Axis("-y", CURRENT), curves)
    write_csv([({}, plot)], tmp_path / "a.csv")
    assert columns(tmp_path / "a.csv") == [
        ("'=A1", ["'@x", "'+1"]),
        ("'-y [pA]", ["-1000", ""]),
        ("'=A1", ["'@x", ""]),
        ("'-y: é [pA]", ["1000", ""]),
    ]
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_csv_of_a_map_a_cell_and_a_scheme(tmp_path):
    def table(figure):
        write_csv([({}, figure)], tmp_path / "a.csv")
        return dict(columns(tmp_path / "a.csv"))

    v = Axis("V", VOLTAGE)
    grid = np.array([[1.0, 2, 3], [4, 5, 6]])
    cells = table(Heatmap("", Axis("t", TIME), Axis("d", LENGTH), v, (0, 2, 0, 10), grid))
    assert list(zip(*cells.values(), strict=True))[3] == ("0", "10", "4")
    sections = table(ShapePlot("", pair(), {"tip": Site(1, 2, 1)}, v, {1: np.arange(4.0)}))
    assert sections["V [mV]"] == ["", "", "", "", "0", "1", "2", "3"]
    assert sections["Section"][sections["Sites"].index("tip")] == "up"
    steps = table(ShapePlot("", receptor()))
    assert steps["Rate [/s]"] == ["", "2000", "5000", "2000"]


def test_a_pdf_is_vector_with_its_fonts_and_goes_when_it_is_outdated(tmp_path):
    made = report(holding(runs=(clamp_run(20),)))
    write_report(made, tmp_path, nwb=False, pdf=True)
    (path,) = tmp_path.glob("figures/*/*.pdf")
    content = path.read_bytes()
    assert content.startswith(b"%PDF") and b"/FontFile2" in content
    assert b"/Subtype /Image" not in content and b"CreationDate" not in content
    write_report(made, tmp_path, nwb=False)
    assert not path.exists()


@pytest.mark.parametrize("count", [4, 14])
def test_crowded_sites_all_get_a_label_that_covers_no_other_and_no_ring(count):
    sites = {f"tips {k + 1}": Site(0, 2 + k % 2, 1 - k / 40) for k in range(count)}
    scene = draw(ShapePlot("", Network.of(cell()), sites))
    labels = [shape for shape in scene.shapes if isinstance(shape, Text) and shape.halo]
    named = list(sites) if count == 4 else [f"A{k + 1}" for k in range(count)]
    assert [label.text for label in labels] == named
    assert not any(first.touches(second) for first, second in combinations(labels, 2))
    rings = [s.centres[0] for s in scene.shapes if isinstance(s, Dots) and s.radius == 4]
    assert len(rings) == count
    for label in labels:
        left, right = label.span
        assert not any(left - 4 < x < right + 4 and abs(y - label.y) < 9 for x, y in rings)

import errno
import json
import math
import re
from dataclasses import replace
from io import StringIO
from pathlib import Path
from xml.etree import ElementTree

import lxml.html
import pytest
from example_reports import AWKWARD, clamp_run, holding, judgement, receptor, report, troubled
from markdown_it import MarkdownIt
from rich.console import Console

from aiispec.errors import RunError
from aiispec.formats.neuroml import read_neuroml
from aiispec.report import findings, json_writer
from aiispec.report.json_reader import read_report
from aiispec.report.outputs import notebook_html, write_report
from aiispec.report.terminal import print_summary
from aiispec.report.text import file_names, number, printable, typeset
from aiispec.results import Measure, Outcome, Run
from aiispec.units import CURRENT, FREQUENCY
from aiispec.validation.records import Comparison

SHOWN = printable(AWKWARD)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "My Reports"
    write_report(report(holding(), troubled(AWKWARD)), folder, nwb=False)
    return folder


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def printed(made):
    console = Console(file=StringIO(), width=70)
    print_summary(made, console)
    return console.file.getvalue()


def test_json_has_the_stated_format_in_reported_units(folder):
    document = strict_json((folder / "report.json").read_text())
    study, other = document["studies"]
    assert (document["format"], study["name"], study["backend"]) == (1, "holding", "neuron")
    assert study["measures"][1] == {
        "name": "step.c",
        "value": 10,
        "unit": "pF",
        "parameters": {"rs": "20 MOhm"},
        "error": 0.1,
    }
    assert study["measures"][-1]["value"] is None
    assert study["measures"][-1]["problem"] == "the level is never reached"
    assert study["evidence"] == {"predicted": {"pass": 1}, "theory": {"pass": 2}}
    assert study["runs"][0]["audit"]["capacitance"] == 10
    assert [t["verdict"] for t in other["targets"]] == ["fail", "deviates", "error", "pass", "pass"]
    assert other["comparisons"][0]["flagged"][0]["relative"] == 0.05
    assert other["title"] == AWKWARD
    assert list(other["provenance"]["inputs"]) == [AWKWARD]


def test_json_gives_each_measure_its_difference():
    study = replace(troubled("step"), runs=(clamp_run(20),))
    first, second = strict_json(json_writer.report_json(report(study)))["studies"][0]["measures"]
    assert first["differences"] == {"cross-check": 0.05}
    assert "differences" not in second


def test_json_stays_strict_with_infinities_and_keeps_zeros():
    run = Run("e", "p", {"rm": math.inf}, Outcome((Measure("f", math.inf, FREQUENCY),)))
    study = holding(runs=(run,), targets=(judgement(low=0.0, high=math.inf, z=0.0),))
    saved = strict_json(json_writer.report_json(report(study)))["studies"][0]
    assert (saved["measures"][0]["value"], saved["measures"][0]["infinite"]) == (None, 1)
    assert (saved["targets"][0]["low"], saved["targets"][0]["z"]) == (0, 0)


def test_many_labelled_measures_go_by_column_and_read_back(tmp_path):
    count = json_writer.MAX_LABELLED
    measures = [
        Measure(name, i / 1000, CURRENT, {"section": f"dend_{i}"})
        for i in range(count)
        for name in "ab"
    ]
    run = Run("map", "synaptic_map", {"name": "one"}, Outcome(tuple(measures)))
    write_report(report(holding(runs=(run,))), tmp_path, nwb=False)
    assert (tmp_path / "report.json").stat().st_size < 16 * len(measures)
    read = list(read_report(tmp_path).studies[0].all_measures())
    assert len(read) == len(measures)
    assert (read[7].name, read[7].value) == ("map.a", 7)
    assert read[7].parameters == {"name": "one", "section": "dend_7"}


def test_junit_counts_misses_errors_and_deviations(folder):
    root = ElementTree.parse(folder / "junit.xml").getroot()
    totals = [root.get(key) for key in ("tests", "failures", "errors", "skipped")]
    assert totals == ["9", "1", "2", "1"]
    assert root[1].get("name") == SHOWN
    assert "70 MOhm above" in root.find(".//failure").get("message")
    assert len({(c.get("classname"), c.get("name")) for c in root.iter("testcase")}) == 9


def test_text_stays_text_in_html_and_figures(folder):
    page = lxml.html.parse(folder / "index.html").getroot()
    assert page.findall(".//h1")[-1].text == SHOWN
    assert not [b for b in page.iter("b") if b.text == "R&D"]
    assert all(
        a.get("href").startswith(("#", "https://doi.org/", "pages/", "figures/"))
        for a in page.iter("a")
    )
    ids = [element.get("id") for element in page.iterfind(".//*[@id]")]
    assert len(ids) == len(set(ids))
    assert {a.get("href")[1:] for a in page.iter("a") if a.get("href")[0] == "#"} <= set(ids)
    drawn = [ElementTree.parse(path).getroot() for path in folder.glob("figures/*/*.svg")]
    assert f"Current of {SHOWN}" in [svg[0].text for svg in drawn]


def test_text_stays_text_in_markdown(folder):
    rendered = MarkdownIt("commonmark").enable("table").render((folder / "report.md").read_text())
    page = lxml.html.fromstring(rendered)
    assert SHOWN in [heading.text for heading in page.iter("h2")]
    assert SHOWN in [cell.text for cell in page.iter("td")]
    assert not page.xpath("//b | //code | //a[@href='d']")
    images = [image.get("src") for image in page.iter("img")]
    assert len(images) == 10
    assert all((folder / image).is_file() for image in images)


@pytest.mark.parametrize("name", ["index.html", "report.md"])
def test_what_qualifies_a_study_comes_before_its_targets(folder, name):
    top = (folder / name).read_text().rpartition("Targets")[0]
    for words in (
        "Verdict changes",
        "Run failed",
        "Missed",
        "Known deviation",
        "Stale deviation",
        "Weak target",
        "differs by 5%",
        "synthetic",
        "shape not cross-checked",
        "1 of 3 runs reused",
    ):
        assert words in top


def test_the_terminal_says_by_how_much_and_counts_classes_apart():
    text = printed(report(holding(), troubled(AWKWARD)))
    assert "70 MOhm above the band; the target is 510 MOhm ± 20 MOhm" in text
    assert re.search(r"predicted +1 of 1 met\n +theory +2 of 2 met", text)
    assert "3 of 3" not in text
    assert SHOWN in text
    assert "\x1b" not in text


FLIP = Comparison("convergence", "a finer step", (), ("pass becomes fail",), {})


@pytest.mark.parametrize(
    ("changes", "label"),
    [
        ({}, "Holds"),
        ({"targets": ()}, "No targets"),
        ({"targets": (judgement(), judgement("fail"))}, "Does not hold"),
        ({"targets": (judgement(), judgement("deviates"))}, "Holds, with known deviations"),
        ({"targets": (judgement("deviates"),)}, "Only known deviations"),
        ({"runs": (Run("e", "p", {}, Outcome(()), "it crashed"),)}, "Incomplete"),
        ({"comparisons": (FLIP,)}, "In doubt"),
    ],
)
def test_standing(changes, label):
    assert findings.standing(holding(**changes)).label == label


def test_a_study_without_predictions_says_so():
    study = holding(targets=(judgement(evidence="calibrated"),))
    assert "None of the targets is a prediction" in findings.standing(study).text


def test_the_same_results_give_the_same_files(folder, tmp_path):
    write_report(report(holding(), troubled(AWKWARD)), tmp_path, nwb=False)
    assert contents(tmp_path) == contents(folder)


def test_a_full_disk_leaves_the_earlier_report(tmp_path, monkeypatch):
    write_report(report(holding()), tmp_path, nwb=False)
    before, write_text = contents(tmp_path), Path.write_text

    def fills(path, *arguments, **options):
        if path.suffix == ".svg":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(path, *arguments, **options)

    monkeypatch.setattr(Path, "write_text", fills)
    with pytest.raises(RunError, match="No space left"):
        write_report(report(troubled()), tmp_path, nwb=False)
    assert contents(tmp_path) == before


def test_outdated_figures_go_and_other_files_stay(tmp_path):
    write_report(report(holding()), tmp_path, nwb=False)
    (tmp_path / "figures/holding/mine.svg").write_text("<svg/>")
    write_report(report(holding(runs=(clamp_run(20),))), tmp_path, nwb=False)
    left = sorted(path.name for path in tmp_path.glob("figures/holding/*"))
    assert left == ["mine.svg", "step-current-of-step.svg"]


def test_a_fitted_model_is_written_beside_the_report(tmp_path):
    run = Run("fit", "kinetic_fit", {}, Outcome((), fitted=receptor()))
    write_report(report(holding(runs=(run,))), tmp_path, nwb=False)
    assert read_neuroml(tmp_path / "holding.fitted.channel.nml").rates["off"].value == 2
    assert "holding.fitted.channel.nml" in (tmp_path / "index.html").read_text()


def test_file_names_are_safe_and_distinct():
    names = ["a/b", "A b", "../..", "細胞", "con", "rod_bipolar", "é" * 300]
    expected = ["a-b", "A-b-2", "unnamed", "unnamed-2", "con_", "rod_bipolar", "e" * 80]
    assert file_names(names) == expected


def test_numbers_and_units_are_typeset():
    values = (12345.6, 1e-7, 2.7e7, -0.0, math.inf)
    assert [number(value) for value in values] == ["12350", "1e-7", "2.7e7", "0", "inf"]
    assert typeset("r2 is 30 kOhm*cm2 at 5 um in 2 umbrellas") == (
        "r2 is 30 kΩ·cm² at 5 µm in 2 umbrellas"
    )


def test_a_notebook_gets_the_whole_page():
    frame = lxml.html.fromstring(notebook_html(report(holding())))
    assert lxml.html.fromstring(frame.get("srcdoc")).findtext(".//h1") == "A cell that holds"

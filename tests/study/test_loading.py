import json
import random

import jsonschema
import pytest
from studies import BALL, PROPERTIES, ball, problems

import aiispec
from aiispec.schema.yamlfile import read_yaml
from aiispec.study.json_schema import json_schema
from aiispec.workflows.library import bundled_studies
from aiispec.workflows.validate import load_all

TABLE = "name,rm [kOhm*cm2],cm [uF/cm2]\na,10.5,0.8\nb,20,1.25\n"


def test_every_mistake_is_reported_at_once_with_its_line(tmp_path):
    path = ball(
        tmp_path,
        """
        titel: Mistakes
        experiments:
          one: {protocol: voltage_step, at: somma, series_resistance: 20, step: -10 pA}
          two: {protocol: voltage_stpe}
          three: {protocol: voltage_step, series_resistance: 20 mOhm, step: -10 mV, holdng: 0 mV}
          cell: {protocol: properties}
          cell: {protocol: properties}
        targets:
          - {measure: cell.aera, min: 1 um2}
          - {measure: cell.area}
          - {measure: cell.area, mean: 1 um2, n: 3}
          - {measure: cell.area, value: 3 mV, rtol: 0.1}
          - {measure: cell.area, value: 3 um2}
          - {measure: cell.area, min: 1 um2, source: nobody}
          - {measure: one.r2, min: 1 MOhm}
        """,
    )
    expected = [
        (9, "Did you mean 'title'"),
        (11, "Did you mean 'soma'"),
        (11, "bare number 20"),
        (11, "expected a voltage"),
        (12, "Did you mean 'voltage_step'"),
        (13, "write MOhm"),
        (13, "Did you mean 'holding'"),
        (15, "repeats that of line 14"),
        (17, "Did you mean 'area'"),
        (18, "no rule"),
        (19, "either sd or sem"),
        (20, "expected an area"),
        (21, "no default tolerance"),
        (22, "not listed under sources"),
    ]
    found = problems(path)
    for line, words in expected:
        assert any(p.place.line == line and words in str(p) for p in found), (words, found)
    assert len(found) == len(expected)


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (
            "experiments: {e: {protocol: properties, sweep: {rn: [1 MOhm]}}}",
            "uses the parameter 'rn'",
        ),
        ("experiments: {e: {protocol: properties, set: {rn: 1}}}", "uses the parameter 'rn'"),
        ("experiments: {e: {protocol: properties, sweep: {rm: []}}}", "a list of values"),
        ("experiments: {e: {protocol: properties, region: $r}}", "no parameter 'r'"),
        ("experiments: {e: {protocol: properties, set: {rm: $rm}}}", "refers to itself"),
        ("experiments: {e: {protocol: properties, rows: [x]}}", "no row 'x'"),
        (
            "experiments: {e: {protocol: agonist_pulse, concentration: 1 mM, width: 1 ms}}",
            "a receptor",
        ),
        ("experiments: {}", "no experiments"),
        ("experiments: [", "not valid YAML"),
        ("experiments: !!python/object:os.system {}", "tags have no meaning"),
        (PROPERTIES + "sites: {s: {region: soma, alng: 1}}", "Did you mean 'along'"),
        (PROPERTIES + "sites: {s: {region: axon}}", "no region 'axon'"),
        (PROPERTIES + "targets: [{measure: cell.area, min: 1 um2, when: {rn: 1}}]", "no parameter"),
        (
            PROPERTIES + "targets: [{measure: cell.area, min: 1 um2, when: {rm: 1}}]",
            "no run matches",
        ),
        (
            PROPERTIES + "targets: [{measure: cell.area, min: 1 um2, minus: cell.cm}]",
            "cannot subtract",
        ),
        (PROPERTIES + "targets: [{measure: cell.area, min: 2 um2, max: 1 um2}]", "is above max"),
        (PROPERTIES + "targets: [{measure: cell.area, min: 2 um2, rtol: 1}]", "exactly one rule"),
        (PROPERTIES + "targets: [{measure: cell.area, trend: rising, over: rm}]", "several values"),
        (PROPERTIES + "figures: [{x: rn, y: cell.area}]", "no parameter 'rn'"),
    ],
)
def test_a_study_that_could_mislead_is_refused(tmp_path, rest, words):
    [problem] = problems(ball(tmp_path, rest))
    assert words in str(problem)
    assert problem.place.line >= 9


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "s.yaml").write_text("aiispec: 2\nnovelty: 1\n")
    [problem] = problems(tmp_path / "s.yaml")
    assert "Upgrade aiispec" in str(problem)


def test_parameters_yield_to_row_then_set_then_sweep(tmp_path):
    (tmp_path / "cells.csv").write_text(TABLE)
    rest = """
        population: cells.csv
        experiments:
          rows: {protocol: properties}
          fixed: {protocol: properties, rows: [b], set: {rm: 1 kOhm*cm2}}
          swept:
            protocol: properties
            rows: [a]
            set: {rm: 1 kOhm*cm2}
            sweep: [{rm: 2 kOhm*cm2}, {rm: 3 kOhm*cm2, cm: 2 uF/cm2}]
          apart:
            protocol: properties
            model: {sections: {s: {diameter: 5 um}}, cm: 3 uF/cm2, rm: inf,
                    ri: 1 Ohm*m, e_leak: 0 V}
        """
    plans = aiispec.load(ball(tmp_path, rest)).plans
    membranes = [plan.model.cell(0).membranes[0] for plan in plans]
    assert [(m.rm, m.cm) for m in membranes] == [
        (10500, 0.8), (20000, 1.25), (1000, 1.25), (2000, 0.8), (3000, 2), (float("inf"), 3),
    ]  # fmt: skip
    assert [plan.parameters.get("name") for plan in plans] == ["a", "b", "b", "a", "a", None]


def test_set_replaces_a_free_parameter_and_is_refused_for_a_pinned_one(tmp_path):
    path = ball(tmp_path, "experiments: {e: {protocol: properties, sweep: {cm: [1 uF/cm2]}}}")
    assert aiispec.load(path, set={"rm": "7 kOhm*cm2"}).model.cell(0).membranes[0].rm == 7000
    assert "its sweep fixes it" in str(problems(path, set={"cm": "2 uF/cm2"})[0])
    assert "not a parameter" in str(problems(path, set={"rn": 1})[0])


@pytest.mark.parametrize(
    "saved",
    [
        ("\ufeff" + TABLE.replace("\n", "\r\n")).encode(),
        TABLE.replace(",", ";").replace(".", ",").encode(),
        TABLE.replace(",", "\t").encode("utf-16"),
        ("My cells\n\n" + TABLE.replace("\n", ",\n\n")).encode(),
        TABLE.replace("uF/cm2", "µF/cm²").encode("cp1252"),
    ],
)
def test_a_table_saved_another_way_is_the_same_population(tmp_path, saved):
    (tmp_path / "cells.csv").write_bytes(saved)
    plans = aiispec.load(ball(tmp_path, "population: cells.csv\n" + PROPERTIES)).plans
    membranes = [plan.model.cell(0).membranes[0] for plan in plans]
    assert [(m.rm, m.cm) for m in membranes] == [(10500, 0.8), (20000, 1.25)]


def test_a_bad_value_is_reported_in_the_table(tmp_path):
    (tmp_path / "cells.csv").write_text(TABLE.replace("1.25", "-1"))
    [problem] = problems(ball(tmp_path, "population: cells.csv\n" + PROPERTIES))
    assert (problem.place.file.name, problem.place.line) == ("cells.csv", 3)


def test_a_path_in_a_table_is_relative_to_the_table(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/one.swc").write_text("1 1 0 0 0 5 -1\n")
    (tmp_path / "data/cells.csv").write_text("name,file\none,one.swc\n")
    text = BALL.replace("sections: {soma: {diameter: 17.841241 um}}", "morphology: $file")
    (tmp_path / "s.yaml").write_text(text + "population: data/cells.csv\n" + PROPERTIES)
    study = aiispec.load(tmp_path / "s.yaml")
    assert study.model.cell(0).morphology.areas.sum() == pytest.approx(314.16, abs=0.01)
    assert set(study.inputs) == {"s.yaml", "data/cells.csv", "data/one.swc"}


@pytest.mark.parametrize("kind", ["study", "table"])
def test_damaged_files_end_in_a_study_or_a_message(tmp_path, kind):
    rest = """
        population: cells.csv
        sites: {s: {region: soma, along: 0.5}}
        experiments:
          e: &e {protocol: impedance, from: s, to: s, sweep: {rm: [1 Ohm*m2, 2 Ohm*m2]}}
          f: {<<: *e, rows: [a]}
        targets:
          - {measure: e.input_resistance, statistic: mean, trend: rising, over: rm}
          - {measure: f.input_cutoff, when: {rm: 1 Ohm*m2}, relative_to: {parameter: cm},
             min: 1 Hz*cm2/uF}
        figures: [{x: rm, y: e.input_cutoff, by: name}]
        """
    (tmp_path / "cells.csv").write_text(TABLE)
    study = ball(tmp_path, rest)
    assert len(aiispec.load(study).plans) == 6
    path = study if kind == "study" else tmp_path / "cells.csv"
    clean, dice, refused = path.read_text(), random.Random(1), 0
    pieces = [*"{}[]:,-&*$\"'\n\0 ", "null", "1e999", "[]", "{}", "true", "$rm", ""]
    for _ in range(250):
        at = dice.randrange(len(clean))
        path.write_text(clean[:at] + dice.choice(pieces) + clean[at + dice.choice([0, 1, 4, 9]) :])
        try:
            aiispec.load(study)
        except aiispec.InputError as error:
            assert error.problems
            assert all(problem.place for problem in error.problems)
            refused += 1
    assert 100 < refused < 250


def test_the_json_schema_accepts_real_studies_and_refuses_a_misspelling(shared):
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(json_schema())))
    for path in [*bundled_studies().values(), *(shared / "examples").glob("*.yaml")]:
        assert [e.message for e in validator.iter_errors(read_yaml(path))] == [], path
    wrong = {"aiispec": 1, "experiments": {"e": {"protocol": "properties", "regoin": "soma"}}}
    assert not validator.is_valid(wrong)


def test_studies_that_share_a_file_each_know_of_it_and_of_its_warnings(tmp_path):
    (tmp_path / "cable.swc").write_text("1 3 0 0 0 1 -1\n2 3 50 0 0 1 1\n")
    text = BALL.replace("sections: {soma: {diameter: 17.841241 um}}", "morphology: cable.swc")
    for name in "ab":
        (tmp_path / f"{name}.yaml").write_text(text + PROPERTIES)
    first, second = load_all([tmp_path / f"{name}.yaml" for name in "ab"], {})
    assert first.model.cell(0).morphology is second.model.cell(0).morphology
    assert second.inputs["cable.swc"] == first.inputs["cable.swc"]
    assert second.warnings == first.warnings != ()

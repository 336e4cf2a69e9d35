import json
import math
from dataclasses import replace

import pytest
from example_reports import holding, judgement, report
from hypothesis import given
from hypothesis import strategies as st

from aiispec.errors import InputError
from aiispec.report.json_writer import report_json
from aiispec.results import Measure, Outcome, Run
from aiispec.units import RESISTANCE
from aiispec.workflows.diff import diff


@pytest.fixture
def compare(tmp_path):
    def compare(old, new, **tolerances):
        for name, studies in (("old.json", old), ("report.json", new)):
            (tmp_path / name).write_text(report_json(report(*studies)))
        return diff(tmp_path / "old.json", tmp_path, **tolerances)

    return compare


def measured(*values, **changes):
    outcomes = (Outcome((Measure("r", value, RESISTANCE),)) for value in values)
    runs = tuple(Run("step", "p", {"k": k}, outcome) for k, outcome in enumerate(outcomes))
    return [holding(runs=runs, **changes)]


def test_equal_reports_agree_with_missing_and_infinite_values(compare):
    changes = compare(measured(1, math.nan, math.inf), measured(1, math.nan, math.inf))
    assert changes.exit_code == 0
    assert changes.lines() == [
        "No differences; compared 3 targets and 3 measures (rtol 0.001, atol 1e-09)."
    ]


def test_a_measure_differs_only_past_the_tolerance(compare):
    assert compare(measured(100), measured(100.09)).exit_code == 0
    assert compare(measured(100), measured(115), rtol=0.2).exit_code == 0
    changes = compare(measured(100), measured(115))
    assert changes.exit_code == 1
    assert changes.lines()[0] == "measure  holding: step.r (k = 0): 100 -> 115 MOhm (+15%)"


@pytest.mark.parametrize(
    ("old", "new"), [(1, math.nan), (math.inf, math.nan), (math.inf, 1), (0, 1)]
)
def test_a_value_that_comes_or_goes_differs(compare, old, new):
    assert [change.what for change in compare(measured(old), measured(new)).changes] == ["measure"]


def test_verdicts_come_first_and_long_lists_are_cut(compare):
    old = measured(*range(1, 21), targets=(judgement(),))
    new = measured(*range(2, 22), targets=(judgement("fail", detail="too high"),))
    lines = compare(old, new).lines()
    assert lines[0] == "verdict  holding: step.r: pass -> fail (too high)"
    assert lines[-2].endswith("and 15 more")


def test_an_edited_rule_shows_and_an_inserted_target_shifts_no_other(compare):
    kept, other = judgement(), judgement("fail", rule="at most 1 MOhm")
    inserted = compare(measured(targets=(kept,)), measured(targets=(other, kept)))
    assert [change.what for change in inserted.changes] == ["added"]
    loosened = replace(kept, rule="510 MOhm ± 50%", evidence="calibrated")
    edited = compare(measured(targets=(kept,)), measured(targets=(loosened,)))
    assert [change.what for change in edited.changes] == ["target", "target"]


def test_added_and_missing_measures_and_studies(compare):
    changes = compare([*measured(1, 2), holding("gone")], [holding("new"), *measured(1)]).changes
    assert {(change.what, change.name) for change in changes} == {
        ("missing", "step.r"),
        ("missing", "gone"),
        ("added", "new"),
    }


def test_two_lone_studies_are_compared_whatever_their_names(compare):
    assert compare(measured(1), measured(1, name="copy")).exit_code == 0


def minimal(value=128.1, unit="MOhm"):
    measure = {"name": "e.r2", "value": value, "unit": unit, "parameters": {}}
    target = {"measure": "e.r2", "verdict": "pass", "evidence": "predicted"}
    study = {"name": "s", "backend": "neuron", "measures": [measure], "targets": [target]}
    return json.dumps({"format": 1, "studies": [study]})


def test_the_least_of_format_1_is_read_and_units_are_converted(tmp_path):
    (tmp_path / "a.json").write_text(minimal())
    (tmp_path / "b.json").write_text(minimal(0.1281, "GOhm"), encoding="utf-8-sig")
    (tmp_path / "c.json").write_text(minimal(128.1, "mV"))
    assert diff(tmp_path / "a.json", tmp_path / "b.json").exit_code == 0
    assert "became 'mV'" in diff(tmp_path / "a.json", tmp_path / "c.json").lines()[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2, "studies": 0}', "has format 2.*Upgrade"),
        ('{"format": 1,\n "studies": [', r"a.json:2:14: this is not JSON"),
        ("[1]", "not a report"),
        (minimal("high"), r"damaged at studies.0.measures.0.value"),
        ("[" * 200_000, "nested too deeply"),
    ],
    ids=["newer", "cut off", "other JSON", "wrong type", "nested"],
)
def test_bad_files_are_all_named_at_once(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        diff(tmp_path / "a.json", tmp_path / "absent.json", rtol=-1)
    assert "absent.json" in str(caught.value)
    assert "rtol is -1" in str(caught.value)


@given(st.integers(0, len(minimal())), st.sampled_from(["", "null", "[]", "1e999", '"', "{}", "9"]))
def test_a_damaged_report_gives_a_result_or_a_clear_error(tmp_path, at, junk):
    (tmp_path / "a.json").write_text(minimal())
    (tmp_path / "b.json").write_text(minimal()[:at] + junk + minimal()[at + 3 :])
    try:
        assert diff(tmp_path / "a.json", tmp_path / "b.json").lines()
    except InputError as error:
        assert "b.json" in str(error)

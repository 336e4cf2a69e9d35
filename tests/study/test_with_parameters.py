import pickle
import shutil

import numpy as np
import pytest
from studies import ball

import aiispec
from aiispec.files.inputs import library

STUDY = """\
aiispec: 1
parameters: {rm: 10 kOhm*cm2, thinnest: 0.1 um, sweep: 1}
population: cells.csv
experiments:
  traced:
    protocol: properties
    model: {file: cell.model.yaml, cm: $cm, rm: $rm, min_diameter: $thinnest}
  included:
    protocol: impedance
    model: {neuroml: outer.nml, rm: $rm}
  recorded:
    protocol: voltage_step
    recording: steps.csv
    sweeps: $sweep
    step: -10 mV
    onset: 1 ms
    duration: 5 ms
"""


@pytest.fixture
def folder(tmp_path):
    times = np.arange(800) * 0.01
    during = (times >= 1) & (times < 6.005)
    current = during * (-20 - 400 * np.exp(-(times - 1).clip(0) / 0.2))
    rows = (f"{t:.2f},{i:.4f},{2 * i:.4f}\n" for t, i in zip(times, current, strict=True))
    files = {
        "study.yaml": STUDY,
        "cells.csv": "name,cm [uF/cm2]\na,1\nb,2\n",
        "cell.model.yaml": "{morphology: cell.swc, ri: 100 Ohm*cm, e_leak: -60 mV}",
        "cell.swc": "1 1 0 0 0 5 -1\n2 3 5 0 0 0.2 1\n3 3 50 0 0 0.2 2\n",
        "outer.nml": '<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="o">'
        '<include href="inner.cell.nml"/></neuroml>',
        "steps.csv": "time [ms],a [pA],b [pA]\n" + "".join(rows),
    }
    (folder := tmp_path / "study").mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    shutil.copy(library() / "cells/rod_bipolar.cell.nml", folder / "inner.cell.nml")
    return folder


def summary(study):
    models = [plan.model.cell(0) for plan in study.plans if plan.model]
    cells = [(c.membranes, c.divisions, c.morphology.areas.tolist()) for c in models]
    values = [plan.values for plan in study.plans]
    return cells, values, study.inputs, study.overrides, study.warnings, study.text


def test_no_file_is_read_again(folder):
    values = {"rm": "30 kOhm*cm2", "thinnest": "1 um", "sweep": 2}
    expected = summary(aiispec.load(folder / "study.yaml", set=values))
    study = aiispec.load(folder / "study.yaml")
    before = summary(study)
    shutil.rmtree(folder)
    changed = study.with_parameters(rm=values.pop("rm")).with_parameters(**values)
    assert summary(changed) == expected != before == summary(study)
    assert len(changed.inputs) == 7
    peaks = [
        aiispec.validate(each, backend="exact").values("recorded.input_resistance")
        for each in (study, changed)
    ]
    assert np.concatenate(peaks) == pytest.approx([500, 250], rel=0.01)


def test_a_model_that_the_values_leave_alone_is_not_built_again(folder):
    study = aiispec.load(folder / "study.yaml")
    changed = study.with_parameters(thinnest="1 um")
    same = [old.model is new.model for old, new in zip(study.plans, changed.plans, strict=True)]
    assert same == [False, False, True, True]


def test_a_long_chain_of_changes_holds_no_more_than_one(tmp_path):
    study = aiispec.load(ball(tmp_path))
    size = len(pickle.dumps(study.with_parameters(rm="10 kOhm*cm2")))
    for rm in range(10, 60):
        study = study.with_parameters(rm=f"{rm} kOhm*cm2")
    assert len(pickle.dumps(study)) < 1.1 * size


def test_a_study_from_an_archive_stays_inside_it(tmp_path):
    (tmp_path / "a.swc").write_text("1 1 0 0 0 5 -1\n")
    (tmp_path / "s.yaml").write_text(
        "aiispec: 1\nparameters: {shape: a.swc}\nexperiments: {e: {protocol: properties}}\n"
        "model: {file: $shape, cm: 1 uF/cm2, rm: 1 Ohm*m2, ri: 1 Ohm*m, e_leak: 0 mV}\n"
    )
    aiispec.export(tmp_path / "s.yaml", "omex", tmp_path / "out")
    with pytest.raises(aiispec.InputError, match="outside the archive"):
        aiispec.load(tmp_path / "out/s.omex").with_parameters(shape=tmp_path / "a.swc")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rmm": "1 Ohm*m2"}, "^rmm: 'rmm' is not a parameter.*Did you mean 'rm'"),
        ({"rm": "1 mV"}, "^rm: expected a specific membrane resistance"),
        ({"rm": 5}, r"^rm: expected a specific membrane resistance, .* 5 \(at .*yaml:\d"),
        ({"rm": None}, "^rm: .*has no rm"),
        ({"rm": ["1 Ohm*m2"]}, "^rm: expected a number with its unit"),
    ],
)
def test_a_mistake_names_its_keyword(tmp_path, values, message):
    with pytest.raises(aiispec.InputError, match=message):
        aiispec.load(ball(tmp_path)).with_parameters(**values)


def test_of_several_values_each_wrong_one_is_named(folder):
    study = aiispec.load(folder / "study.yaml")
    with pytest.raises(aiispec.InputError) as caught:
        study.with_parameters(rm="2 Ohm*m2", thinnest=3, sweep=9)
    assert {problem.place.keys for problem in caught.value.problems} == {("thinnest",), ("sweep",)}

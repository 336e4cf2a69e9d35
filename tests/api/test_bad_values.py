"""A mistake in a mapping or a keyword is an InputError at its path of keys, and nothing else."""

import copy
import json
import math
import random
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
import pint
import pytest

import aiispec

CELL = {
    "sections": {
        "soma": {"diameter": "10 um"},
        "dend": {"length": "50 um", "diameter": "1 um", "parent": "soma", "region": "tree"},
    },
    "cm": "1 uF/cm2",
    "rm": "5 kOhm*cm2",
    "ri": "100 Ohm*cm",
    "e_leak": "-60 mV",
}
SCHEME = {
    "open": {"O": "10 pS"},
    "transitions": [{"between": ["C", "O"], "forward": "1e7 /M/s", "backward": "100 /s"}],
}
STUDY = {
    "aiispec": 1,
    "title": "All parts",
    "sources": {"a": {"cite": "A 2020"}},
    "parameters": {"rs": "20 MOhm", "rm": "9 kOhm*cm2"},
    "model": {
        **CELL,
        "rm": "$rm",
        "overrides": {"tree": {"cm": "2 uF/cm2"}},
        "scale": {"ri": 2},
        "compartments": {"d_lambda": 0.1},
    },
    "sites": {"tip": {"region": "dend", "along": 1}},
    "experiments": {
        "clamp": {
            "protocol": "voltage_step",
            "series_resistance": "$rs",
            "step": "-10 mV",
            "at": "tip",
            "set": {"rm": "1 Ohm*m2"},
            "sweep": {"rs": ["10 MOhm", "20 MOhm"]},
        },
        "pair": {
            "protocol": "impedance",
            "model": {
                "cells": {"a": CELL, "b": {"file": "specs:cells/rod_bipolar.cell.nml"}},
                "junctions": [{"between": ["a", {"cell": "b"}], "conductance": "1 nS"}],
            },
            "from": "a",
            "to": {"cell": "b", "pick": "farthest_tip"},
        },
        "patch": {
            "protocol": "agonist_pulse",
            "model": {"receptor": SCHEME},
            "concentration": "1 mM",
            "width": "1 ms",
        },
    },
    "targets": [
        {"measure": "clamp.input_resistance", "trend": "rising", "over": "rs", "source": "a"},
        {"measure": "clamp.input_resistance", "when": {"rs": "10 MOhm"}, "value": "1 GOhm"}
        | {"rtol": 0.1, "minus": {"parameter": "rs"}},
        {"measure": "pair.dc_attenuation", "mean": "5 %", "sd": "1 %", "n": 3},
    ],
    "figures": [{"x": "rs", "y": "clamp.input_resistance"}],
}


def odd_values():
    loop = []
    loop.append(loop)
    return [
        None, True, 0, -1, 2.5, 10**400, math.nan, math.inf, 1j, "", "x", "$", "$x", "\0", "\ud800",
        "1e999 mV", "x" * 5000, b"soma", [], [[]], [None], ["a", 1], {}, {1: 2}, {None: None},
        {"file": None}, {"file": {}}, (), set(), {"a"}, range(3), object(), len, dict, np.ndarray,
        np.float32(1), np.ones((2, 2)), np.array("a"), np.datetime64("2020"), Path("none.swc"),
        pint.Quantity(1, "kg"), pint.Quantity(1j, "mV"), pint.Quantity([1, 2], "ms"),
        pint.Quantity(1, "m**0.5"), pint.Quantity(1, "dB"), pint.Unit("mV"), loop,
        aiispec.Model(**CELL),
    ]  # fmt: skip


def paths(value, above=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*above, key)
            yield from paths(item, (*above, key))


def with_value(path, value):
    holder = study = copy.deepcopy(STUDY)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return study


def refused(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except aiispec.InputError as error:
        for place in (problem.place for problem in error.problems):
            assert place is None or place.keys is not None or place.file.is_file(), error
        return True
    return False


def test_any_value_anywhere_in_a_study():
    assert len(aiispec.load(STUDY).plans) == 4
    values, dice = odd_values(), random.Random(1)
    cases = [(path, value) for path in paths(STUDY) for value in dice.sample(values, 4)]
    outcomes = [refused(aiispec.load, with_value(*case)) for case in cases]
    assert 0.8 < np.mean(outcomes) < 1


@pytest.mark.filterwarnings("ignore::aiispec.InputWarning")
def test_any_value_for_a_keyword():
    cell, study = aiispec.Model(**CELL), aiispec.load(STUDY)
    for value in odd_values():
        refused(aiispec.Model, value)
        refused(aiispec.load, value)
        refused(aiispec.load, STUDY, value)
        refused(study.with_parameters, rm=value)
        for key in ("rm", "sections", "file", "caveats", "nothing"):
            refused(cell.replace, **{key: value})
        assert refused(aiispec.run, cell, value)
        assert refused(aiispec.run, value, "properties", nothing=1)
        assert refused(aiispec.run, cell, "impedance", from_=value, nothing=1)
        assert refused(aiispec.run, cell, "properties", backend=value) or value is None
        for key in ("out", "set", "jobs", "timeout", "trust_mechanisms", "progress"):
            assert refused(aiispec.validate, [], **{key: value})


COMMANDS = {
    "diff": {"old": "a.json", "new": "a.json", "rtol": 0.1, "atol": 0.1},
    "export": {"study": "a.yaml", "to": "neuron", "out": "taken/out"}
    | {"trust_mechanisms": False, "force": False},
    "fit": {"morphology": "a.swc", "recording": "a.csv", "out": "out", "backend": "exact"}
    | {"model": None, "settings": None, "force": False},
    "load": {"study": "a.yaml", "set": None},
    "new": {"model": "a.swc", "out": "taken/out", "set": None, "force": False},
    "show": {"source": "a.yaml", "out": "taken/out", "set": None, "force": False},
    "validate": {"studies": "absent.yaml", "out": None, "cross_check": False, "force": False}
    | {"convergence": False, "cache": False},
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The calls above end before any work, at a missing file or at `taken`, which is no folder."""
    monkeypatch.chdir(tmp_path)
    study = {"aiispec": 1, "model": CELL, "experiments": {"cell": {"protocol": "properties"}}}
    Path("a.yaml").write_text(json.dumps(study))
    Path("a.swc").write_text("1 1 0 0 0 5 -1\n")
    Path("taken").touch()
    return tmp_path


@pytest.mark.filterwarnings("ignore::aiispec.InputWarning")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_raises_nothing_else_for_any_value(folder, monkeypatch, command):
    monkeypatch.setattr("aiispec.workflows.validate.ProcessPool", lambda *_: nullcontext())
    call, keywords = getattr(aiispec, command), COMMANDS[command]
    for value in odd_values():
        for key in keywords:
            if key != "studies" or not isinstance(value, str | None):  # Those may run studies.
                with suppress(aiispec.InputError):
                    call(**{**keywords, key: value})


@pytest.mark.parametrize(
    ("command", "key"), [(command, key) for command in COMMANDS for key in COMMANDS[command]]
)
def test_a_command_names_the_keyword_of_a_wrong_value(folder, command, key):
    keywords = {**COMMANDS[command], key: 1j}
    with pytest.raises(aiispec.InputError, match=f"^{key}: expected"):
        getattr(aiispec, command)(**keywords)


def test_check_takes_only_names_of_files(folder):
    for value in odd_values():
        with suppress(aiispec.InputError):
            aiispec.check(value)
    with pytest.raises(aiispec.InputError, match=r"^files: expected the name of a file"):
        aiispec.check("a.yaml", 5)


@pytest.mark.parametrize("model", ["a.swc", "specs:cells/rod_bipolar.cell.nml"])
def test_new_places_a_bad_key_in_no_file(folder, model):
    with pytest.raises(aiispec.InputError, match=r"^set: rm: expected a specific membrane"):
        aiispec.new(model, "new.yaml", {"rm": 5})


def test_any_path_like_object_names_a_file(folder, tmpdir):
    assert aiispec.load(tmpdir / "a.yaml").name == "a"
    assert aiispec.show(tmpdir / "a.swc", tmpdir).is_file()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("experiments", "clamp", "step"), 5, "experiments.clamp.step: expected a voltage"),
        (("experiments", "clamp", "stpe"), 5, "experiments.clamp.stpe: unknown key"),
        (("experiments", "clamp", "sweep", "rs", 1), "2 mV", "experiments.clamp.sweep.rs[1]: "),
        (("model", "sections", "dend", "length"), "1 s", "model.sections.dend.length: expected"),
        (("targets", 2, "n"), "few", "targets[2].n: expected"),
        (("sites", "tip", "along"), 2, "sites.tip.along: expected"),
    ],
)
def test_a_mistake_in_a_mapping_has_its_path(path, value, message):
    with pytest.raises(aiispec.InputError) as caught:
        aiispec.load(with_value(path, value))
    assert str(caught.value).startswith(message)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"to": {"region": "dend", "alng": 1}}, "to.alng: unknown key 'alng'. Did you mean 'along"),
        ({"from_": "axon"}, "from: there is no site or region 'axon'"),
        ({"from_": "soma", "from": "soma"}, "from: 'from' is given twice"),
        ({"frequency": pint.Quantity(1, "mV")}, "frequency: expected a frequency, found '1 mV'"),
        ({"timeout": "long"}, "timeout: expected a valid number"),
    ],
)
def test_a_mistake_in_run_names_its_keyword(settings, message):
    with pytest.raises(aiispec.InputError) as caught:
        aiispec.run(aiispec.Model(**CELL), "impedance", **settings)
    assert str(caught.value).startswith(message)


def test_fit_and_new_take_quantities_and_name_a_bad_key(tmp_path):
    (shape := tmp_path / "a$b.swc").write_text("1 1 0 0 0 5 -1\n")
    with pytest.raises(aiispec.InputError) as caught:
        settings = {"step": pint.Quantity(1, "ms")}
        aiispec.fit(shape, shape, tmp_path / "fit", model={"rn": 1}, settings=settings)
    assert [problem.place.keys for problem in caught.value.problems] == [("model", "rn"), ("step",)]
    made = aiispec.new(shape, tmp_path, {"rm": pint.Quantity(3, "ohm*m**2")})
    assert aiispec.load(made).model.cell(0).membranes[0].rm == 30000

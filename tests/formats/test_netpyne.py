"""Reading netParams: the same network as from NeuroML, refusals by name, and no code run."""

import json
import subprocess
import sys

import numpy as np
import pytest
from circuits import bench
from model_files import netparams, network

from aiispec import limits
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, InputWarning, UnsupportedError, noting_warnings
from aiispec.formats.netpyne import read_netpyne
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.cell import Cell
from aiispec.model.stimulus import VoltageProbe


@pytest.fixture
def read(tmp_path):
    def read(**changes):
        params = netparams()
        for dotted, value in changes.items():
            *parents, key = dotted.split("__")
            holder = params
            for parent in parents:
                holder = holder[parent]
            holder[key] = value
        (tmp_path / "net.json").write_text(json.dumps({"net": {"params": params}}, indent=1))
        return read_netpyne(tmp_path / "net.json")

    return read


def test_neuroml_and_netpyne_give_the_same_response(read, tmp_path):
    cylinder = network().replace('<distal x="0"', '<distal x="10"')
    (tmp_path / "net.nml").write_text(cylinder.replace('fractionAlong="1"', 'fractionAlong="0.5"'))
    traces = []
    for model in (read(), read_neuroml(tmp_path / "net.nml")):
        probes = (VoltageProbe(model.soma(0)), VoltageProbe(model.soma(1)))
        request = Simulation(model.inputs, probes, Clock(10, 0.1, 0.1))
        traces.append(bench("exact", model.with_cells(Cell.divided)).simulate(request) + 60)
    assert traces[0][0].max() > 0.5
    np.testing.assert_allclose(*traces, rtol=1e-4, atol=1e-6)


def test_an_object_of_netpyne_is_read():
    from netpyne import specs

    params = specs.NetParams(netparams())
    params.connParams["links"]["connList"] = np.array([[0, 1]])
    (junction,) = read_netpyne(params, specs.SimConfig()).junctions
    assert junction.conductance == pytest.approx(2.5e-4)


def test_a_later_cell_rule_overrides_an_earlier_one(read):
    wider = {"conds": {"pop": "P"}, "secs": {"stick": {"geom": {"diam": 2}}}}
    assert read(cellParams__wider=wider).cell(0).morphology.areas[1] == pytest.approx(200 * np.pi)


def test_the_meaning_of_a_foreign_junction_is_stated(read):
    foreign = {"mod": "Gap", "r": 2000, "pointerParams": {"target_var": "vgap"}}
    with pytest.warns(InputWarning, match="Gap is read as an ohmic junction of 0.0005 uS"):
        assert read(synMechParams__gap=foreign).junctions[0].conductance == pytest.approx(1.25e-3)


@pytest.mark.parametrize(
    "code",
    ["open('ran', 'w')", "().__class__", "[x for x in (1,)]", "(lambda: 1)()", "'1'", "-" * 999],
)
def test_a_string_outside_the_grammar_is_never_run(read, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UnsupportedError, match=r"net.json:\d+: .*weight .* not plain arithmetic"):
        read(connParams__links__weight=code)
    assert not (tmp_path / "ran").exists()


CODE = "open({!r}, 'w').close() or x or ynorm or post_x or uniform(0, 1)"


@pytest.mark.parametrize(
    ("key", "holder"),
    [
        ("cellParams__cell__secs__soma__geom__diam", lambda code: code),
        ("cellParams__cell__secs__soma__mechs__pas", lambda code: {"g": code}),
        ("cellParams__cell__secs__soma__ions", lambda code: {"na": {"o": code}}),
        ("cellParams__cell__secs__soma__pointps", lambda c: {"p": {"mod": "ExpSyn", "e": c}}),
        ("cellParams__cell__vars", lambda code: {"size": code}),
        ("cellParams__source", lambda code: {"cellModel": "NetStim", "params": {"rate": code}}),
        ("popParams__P", lambda code: {"cellType": "cell", "density": code}),
        ("popParams__S", lambda code: {"cellModel": "NetStim", "numCells": 1, "rate": code}),
        ("synMechParams__gap__g", lambda code: code),
        ("connParams__links__probability", lambda code: code),
        ("connParams__links__synsPerConn", lambda code: code),
        ("stimSourceParams__source__amp", lambda code: code),
        ("stimTargetParams__inputs__loc", lambda code: code),
    ],
)
def test_no_place_that_netpyne_evaluates_runs_code(read, key, holder, tmp_path):
    changes = {key: holder(CODE.format(str(tmp_path / "ran")))}
    with pytest.raises(InputError, match=r"net.json:\d+: .*(not plain arithmetic|be a number)"):
        read(cellParams__cell__secs__stick__mechs={"hh": {}}, **changes)
    assert not (tmp_path / "ran").exists()


def test_an_expansion_that_takes_too_long_is_ended_and_the_next_one_runs(read):
    many = {"popParams__P__numCells": 3000, "connParams__links__probability": "exp(-dist_3D)"}
    with limits.changed({"netpyne_seconds": 0.2}), pytest.raises(InputError, match="netpyne sec"):
        read(**many)
    assert len(read().junctions) == 1


def test_a_density_and_a_mapping_give_the_number_of_cells(read):
    assert len(read(popParams__P={"cellType": "cell", "density": 4500}).members) == 4
    mapped = netparams() | {"mapping": {"count": "popParams.P.numCells"}}
    assert len(read_netpyne(mapped, {"count": 5}).members) == 5


def test_a_rate_gives_a_vecstim_its_spikes(read):
    network = read(
        popParams__V={"cellModel": "VecStim", "numCells": 1, "rate": 4, "start": 10},
        synMechParams__fast={"mod": "ExpSyn"},
        connParams__drive={"preConds": {"pop": "V"}, "postConds": {"pop": "P"}, "synMech": "fast"},
    )
    assert [given.train.times for given in network.process_inputs] == [(10, 260, 510, 760)] * 2


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("connParams__links__weight", "9**9**9**9", "weight cannot be computed"),
        ("connParams__links__weight", "dist_3d", "Did you mean 'dist_3D'"),
        ("connParams__links__weight", -1, "cannot be negative"),
        ("connParams__links__preSec", "stik", "section 'stik'.*Did you mean 'stick'"),
        ("connParams__links__connList", [[0, 2]], "cells 0 and 2, one of which is missing"),
        ("connParams__links__plast", {"mech": "STDP"}, "plast is not supported"),
        ("subConnParams", {"a": {"density": "uniform"}}, "subConnParams is not supported"),
        ("rxdParams", {"regions": {"a": 1}}, "rxdParams is not supported"),
        ("correctBorder", {"threshold": [1, 1, 1]}, "correctBorder is not supported"),
        ("connParams__links__loc", 2, "loc is 2, which is not between 0 and 1"),
        ("stimTargetParams__inputs__conds", {"cellList": [5]}, "inputs is refused by NetPyNE"),
        ("popParams__S", {"cellModel": "NetStim", "start": "1/0 + x"}, "start cannot be computed"),
        ("shape", "cylindre", "Did you mean 'cylinder'"),
        ("cellParams__cell__globals", {"ena_ion": 50}, "ena_ion is not supported"),
        ("popParams__P__cellsList", [{"params": {"rate": 5}}], "params is not supported"),
        ("popParams__V", {"cellModel": "VecStim", "numCells": 1}, "V gives NetPyNE no spike times"),
        ("popParams__P", {"cellType": "cell", "density": "1e14 * ynorm"}, "limit on cells"),
        ("popParams__P", {"cellType": "cell", "gridSpacing": 1e-3}, "limit on cells"),
        ("connParams__links__synsPerConn", 10**12, "limit on junctions"),
        ("popParams__P__numCells", 10**12, "limit on cells"),
        ("cellParams__cell__secs__soma__geom__nseg", 10**12, "limit on compartments"),
        ("stimSourceParams__source", {"type": "SEClamp", "dur1": 5}, "lets go of the cell"),
    ],
)
def test_a_mistake_or_an_unsupported_feature_is_named(read, key, value, message):
    with pytest.raises(InputError, match=message):
        read(**{key: value})


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("SimpleNet", "RS"),
        ("IT2_reduced_cellParams", "kBK"),
        ("LEMS_TwoCell_netpyne_data", "Na_bask"),
    ],
)
def test_a_public_file_whose_mechanism_is_not_supplied_is_refused_by_name(shared, name, feature):
    with pytest.raises(InputError, match=rf"\b{feature}\b"):
        read_netpyne(shared / f"data/netpyne/{name}.json")


@pytest.mark.parametrize("depth", [150, 10**5])
def test_deep_json_is_refused(tmp_path, depth):
    (tmp_path / "deep.json").write_text("[" * depth + "]" * depth)
    with pytest.raises(InputError, match="limit on nesting"):
        read_netpyne(tmp_path / "deep.json")


@pytest.mark.parametrize(
    ("config", "ignored"),
    [
        ({"hParams": {"secondorder": 2, "celsius": 30}}, ["hParams.secondorder"]),
        ({"hParams": {"secondorder": 0, "celcius": 30, "cai0_ca_ion": 1}}, ["hParams.celcius"]),
        ({"hParams": {"gl_hh": 0, "shift_kdr": 0}}, ["hParams.shift_kdr"]),
        ({"cvode_active": True, "oneSynPerNetcon": False}, ["cvode_active", "oneSynPerNetcon"]),
        ({"cvode_active": False, "oneSynPerNetcon": True, "rand123GlobalIndex": None}, []),
    ],
)
def test_a_setting_that_has_no_effect_is_warned_of(config, ignored):
    with noting_warnings() as noted:
        read_netpyne({"secs": {"soma": {"mechs": {"hh": {}}}}}, config)
    assert [problem.cause.split()[0] for problem in noted] == ignored


def test_netpyne_can_evaluate_no_string_in_the_worker(tmp_path):
    script = (
        "import aiispec.formats.netpyne.instantiation\n"
        "from netpyne.specs.utils import validateFunction\n"
        "assert not validateFunction('1 + 1', {})"
    )
    subprocess.run([sys.executable, "-c", script, "-nogui"], cwd=tmp_path, check=True)

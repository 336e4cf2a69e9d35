"""Equations from .mod files against the compiled files, and in studies on both solvers."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from experiments import sphere

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, InputWarning
from aiispec.formats.netpyne import read_netpyne
from aiispec.formats.nmodl import read_mechanisms, with_defaults
from aiispec.model.mechanism import Mechanism, Process, ProcessInput, Train
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe, VoltageProbe
from aiispec.protocols.bench import Bench
from aiispec_neuron.originals import differences

FILES = Path(__file__).parent / "files"
SOMA = Site(0, 0)


def cell(folder, mechs, **keys):
    soma = {"geom": {"L": 10, "diam": 10}, "mechs": {"pas": {"g": 1e-4, "e": -65}, **mechs}, **keys}
    path = folder / "cell.json"
    path.write_text(json.dumps({"secs": {"soma": soma}, "globals": {"celsius": 20}}))
    return read_netpyne(path, mechanisms=[FILES])


def voltage(backend, network, trusted=False):
    bench = Bench(find_backend(backend), network, trusted=trusted)
    clock = Clock(20, 0.05, 0.002)
    request = Simulation((), (VoltageProbe(SOMA),), clock, (-65.0,), network.process_inputs)
    return bench.simulate(request)[0], bench.method


def driven(network, mechanism, weight=0.002, **given):
    process = Process("syn", mechanism, with_defaults(mechanism, tuple(given.items())))
    spikes = ProcessInput(SOMA, process, Train((2.0, 2.5, 9.0)), weight)
    return replace(network, process_inputs=(spikes,))


@pytest.mark.needs("compiler")
def test_every_reading_agrees_with_its_compiled_file():
    mechanisms = read_mechanisms([FILES]).values()
    assert [mechanism.why_opaque for mechanism in mechanisms] == [""] * 7
    assert differences(mechanisms) == {}


@pytest.mark.needs("compiler")
def test_a_wrong_reading_is_found_and_the_file_runs_instead(tmp_path):
    network = cell(tmp_path, {"scheme": {}})
    right, method = voltage("native", network)
    assert "not checked" in method["nmodl_read"]

    def misread(mechanism, given):
        source = mechanism.source.replace("(0.3, 0.1)", "(0.31, 0.1)")
        return replace(mechanism, source=source), given

    with pytest.warns(InputWarning, match="scheme runs as its file is written.*under a clamp"):
        written, method = voltage("neuron", network.with_mechanisms(misread), trusted=True)
    assert "no second opinion" in method["nmodl_opaque"]
    assert "nmodl_read" not in method
    assert 1e-3 < np.abs(written - right).max() < 2


@pytest.mark.needs("compiler")
def test_read_files_run_alike_on_both_solvers_without_trust(tmp_path):
    mechs = {"gated": {"shift": 3}, "stepped": {}, "shell": {}, "buffered": {}, "scheme": {}}
    network = cell(tmp_path, mechs, pointps={"stim": {"mod": "injector", "period": 10}})
    network = driven(network, read_mechanisms([FILES / "pulsed.mod"])["pulsed"], weight=3)
    native, neuron = (voltage(backend, network)[0] for backend in ("native", "neuron"))
    assert np.ptp(native) > 10
    assert native == pytest.approx(neuron, abs=0.1)


@pytest.mark.parametrize(
    ("name", "given"), [("ExpSyn", {"tau": 2}), ("Exp2Syn", {"tau1": 3, "tau2": 3, "e": -10})]
)
def test_built_in_mechanisms_run_on_native_as_in_neuron(tmp_path, name, given):
    points = {
        "clamp": {"mod": "IClamp", "delay": 12, "dur": 1, "amp": -0.05},
        "alpha": {"mod": "AlphaSynapse", "onset": 15, "tau": 0.4, "gmax": 0.001},
    }
    network = driven(cell(tmp_path, {"hh": {}}, pointps=points), Mechanism(name), **given)
    native, neuron = (voltage(backend, network)[0] for backend in ("native", "neuron"))
    assert native.max() > -20
    assert native == pytest.approx(neuron, abs=0.5)


def test_a_study_takes_a_channel_and_a_pool_from_files_with_no_compiler(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    pool = {"file": str(FILES / "shell.mod"), "define": {"tau": "0.02 s"}}
    model = {
        **sphere(),
        "channels": {"l": {"file": str(FILES / "stepped.mod"), "density": "0.01 mS/cm2"}},
        "pools": {"lime": pool},
    }
    study = {"aiispec": 1, "model": model, "experiments": {"e": {"protocol": "properties"}}}
    network = aiispec.load(study).plans[0].model
    bench = Bench(find_backend("native"), network, trusted=True)
    v, c = bench.steady_state([], [VoltageProbe(SOMA), StateProbe(SOMA, "limei")])
    current = 1e-5 * (v - 60) / (1 + np.exp(-(v + 30) / 6))
    assert c == pytest.approx(1e-4 - 20 * 1e4 * current / 96489, rel=1e-4)
    assert "not checked against the compiled files, since" in bench.method["nmodl_read"]
    pool["define"] = {"tua": "1 ms"}
    with pytest.raises(InputError, match="no parameter 'tua'"):
        aiispec.load(study)

"""Protocols on a NeuroML cell with gated channels, against its equations in closed form."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import squid

import aiispec
from aiispec.backend.audit import audit
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, MeasureError, RunError
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    CurrentClamp,
    CurrentProbe,
    StateProbe,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench
from aiispec.workflows.export import export

pytestmark = pytest.mark.needs("compiler")
SOMA = Site(0, 0)


def study(**experiments):
    return {"aiispec": 1, "model": squid.PATCH, "experiments": experiments}


@pytest.fixture(scope="module")
def patch():
    return pickle.loads(pickle.dumps(aiispec.load(study(cell={"protocol": "properties"})).model))


@pytest.fixture(params=["neuron", "netpyne"])
def bench(request, patch):
    return Bench(find_backend(request.param), patch)


def test_the_extended_study_holds_and_is_cross_checked(tmp_path):
    report = aiispec.validate("squid_axon", cross_check=True, out=tmp_path)
    assert [t.verdict for t in report.study().targets] == ["pass"] * 7
    assert re.search(r"values against native, all within 0\.", (tmp_path / "report.md").read_text())


def test_impedance_is_that_of_the_linearised_equations(bench):
    hertz = np.array([0, 10, 60, 300, 1e4])
    found = bench.frequency_response(SOMA, [SOMA], hertz)[:, 0]
    assert found == pytest.approx([squid.impedance(f) for f in hertz], rel=0.01)


def test_a_run_starts_from_the_steady_state_and_stays_there(bench):
    clamp = VoltageClamp(SOMA, Waveform.constant(-30.0))
    paths = ("na/m", "sodium/h/q", "squid/membraneProperties/k/potassium/n/q")
    probes = (CurrentProbe(0), *(StateProbe(SOMA, path) for path in paths))
    rows = bench.simulate(Simulation((clamp,), probes, Clock(2, 0.1, 0.01)))
    expected = [squid.current(-30.0, squid.gates(-30.0)), *squid.gates(-30.0)]
    assert rows == pytest.approx(np.outer(expected, np.ones(21)), rel=1e-4)


def test_a_cell_that_keeps_firing_has_no_steady_state(patch):
    with pytest.raises(MeasureError, match="no steady state"):
        Bench(find_backend("neuron"), patch).steady_state(
            [CurrentClamp(SOMA, Waveform.constant(0.15))], [VoltageProbe(SOMA)]
        )


def test_an_unknown_state_gets_a_suggestion(patch):
    with pytest.raises(InputError, match="Did you mean 'na/m'"):
        Bench(find_backend("neuron"), patch).steady_state([], [StateProbe(SOMA, "na/mm")])


def test_three_protocols_find_the_slope_resistance():
    report = aiispec.validate(
        study(
            cell={"protocol": "properties"},
            charging={"protocol": "current_step", "amplitude": "-0.1 pA"},
            clamp={"protocol": "voltage_step", "step": "-0.01 mV", "series_resistance": "5 MOhm"},
        )
    )
    found = [
        report.values(f"{e}.input_resistance", "MOhm")[0] for e in ("cell", "charging", "clamp")
    ]
    assert found == pytest.approx(abs(squid.impedance(0)) + np.array([0, 0, 5]), rel=0.005)


def test_the_audit_finds_a_missing_or_changed_channel(patch):
    built, cell = find_backend("neuron").describe(patch), patch.cell(0)
    first, second = cell.mechanisms.insertions
    for insertions, fault in (
        ((first,), "potassium in section soma of patch is not in the model"),
        ((first, replace(second, parameters=(("gmax", 0.04),))), "gmax of potassium"),
    ):
        other = replace(cell, mechanisms=replace(cell.mechanisms, insertions=insertions))
        with pytest.raises(RunError, match=fault):
            audit(patch.with_cells(lambda _, other=other: other), built, "neuron")
    with pytest.raises(RunError, match="were left out"):
        audit(patch, replace(built, installed=None), "neuron")


def test_passive_shortcuts_refuse_by_name():
    synapse = {"peak": "1 nS", "rise": "0.1 ms", "decay": "1 ms", "reversal": "0 mV"}
    with pytest.raises(InputError, match="sodium, potassium"):
        aiispec.validate(study(map={"protocol": "synaptic_map", "synapse": synapse}))
    with pytest.raises(InputError, match="sodium, potassium"):
        aiispec.validate(study(cell={"protocol": "properties"}), backend="exact")


@pytest.mark.parametrize("to", ["netpyne", "neuron"])
def test_the_channels_of_a_neuroml_file_are_exported_by_name(tmp_path, to):
    export(aiispec.load(study(cell={"protocol": "properties"})), to, tmp_path)
    assert {path.stem for path in tmp_path.glob("*.mod")} == {"sodium_channel", "potassium_channel"}


def test_a_density_follows_its_function_of_distance(tmp_path):
    varying = """<channelDensityNonUniform id="k" ionChannel="potassium" ion="k" erev="-77mV">
      <variableParameter parameter="condDensity" segmentGroup="line">
      <inhomogeneousValue inhomogeneousParameter="x" value="360 * exp(-p / 25000)"/>
      </variableParameter></channelDensityNonUniform>"""
    group = """<segmentGroup id="line"><member segment="0"/>
      <inhomogeneousParameter id="x" variable="p" metric="Path Length from root"/></segmentGroup>"""
    lines = [line for line in squid.FILE.read_text().splitlines() if 'id="k"' not in line]
    head, _, tail = "\n".join(lines).rpartition("</morphology>")
    head = head.replace("<spikeThresh", f"{varying}<spikeThresh")
    (path := tmp_path / "varying.nml").write_text(f"{head}{group}</morphology>{tail}")
    axon = read_neuroml(path, "axon").with_cells(
        lambda c: replace(c, divisions=(5,), temperature=6.3)
    )
    [inserted] = Bench(find_backend("neuron"), axon).describe().installed.insertions
    [found] = (values["gmax"] for (_, m), values in inserted.items() if m.name == "potassium")
    assert found == pytest.approx(0.036 * np.exp(-np.arange(5000, 50000, 10000) / 25000))

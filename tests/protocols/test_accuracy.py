"""At default settings a measure is right to 1%, or says that it is not."""

import math
from collections import Counter

import pytest
from experiments import QUANTUM, pair, run, sphere, stick
from hypothesis import given, settings
from passive_cells import compared, experiments
from pytest import approx

import aiispec
from aiispec.errors import InputWarning

both = pytest.mark.parametrize("backend", ["neuron", "exact"])
TYPICAL = {"cm": "1 uF/cm2", "rm": "20 kOhm*cm2", "ri": "150 Ohm*cm", "e_leak": "-60 mV"}
TIP = {"region": "dend", "along": 1}


def cell(soma, length, diameter, bulb=None, **keys):
    sections = {
        "soma": {"diameter": f"{soma} um"},
        "dend": {"length": f"{length} um", "diameter": f"{diameter} um", "parent": "soma"},
    }
    if bulb:
        sections["bulb"] = {"diameter": f"{bulb} um", "parent": "dend"}
    return {"sections": sections, **TYPICAL, **keys}


def assert_right_and_unflagged(protocol, model, **stated):
    found = compared(protocol, model, **stated)
    assert found
    assert [(m.name, m.note, error) for m, error in found if m.note or error > 0.01] == []


@pytest.mark.parametrize(
    "protocol", ["voltage_step", "current_step", "synaptic_input", "clamped_synapse"]
)
def test_random_cells_are_within_a_per_cent_of_exact_or_flagged(protocol):
    flagged = Counter()

    @settings(max_examples=12)
    @given(experiments(protocol))
    def check(experiment):
        model, stated = experiment
        for measure, error in compared(protocol, model, **stated):
            assert error <= 0.01 or measure.note.startswith("not converged"), measure
            flagged[bool(measure.note)] += 1

    check()
    assert flagged.total() >= 24
    assert flagged[True] <= 0.05 * flagged.total()


@both
def test_what_is_left_of_a_fast_transient_has_no_second_component(backend):
    soma = {"soma": {"diameter": "4.84 um"}}
    model = TYPICAL | {"sections": soma, "cm": "1.02 uF/cm2", "rm": "11.4 kOhm*cm2"}
    step = run("voltage_step", model, backend, series_resistance="3.53 MOhm")
    assert step["tau_fast"] == approx(3.53e-5 * 1.02 * math.pi * 4.84**2, rel=0.01)


def test_a_deep_and_fast_hyperpolarization_is_no_spike():
    model = TYPICAL | {"sections": {"soma": {"diameter": "4 um"}}, "rm": "2 kOhm*cm2"}
    assert run("current_step", model, "exact")["time_constant"] == approx(2, rel=0.01)


def test_the_fast_time_constant_of_a_reconstruction(shared):
    model = {"morphology": str(shared / "data/morphologies/C4.swc"), "min_diameter": "0.5 um"}
    assert_right_and_unflagged("voltage_step", model | TYPICAL, series_resistance="10 MOhm")


@both
def test_a_fast_electrode_before_a_slow_cell(backend):
    step = run("voltage_step", cell(7, 100, 0.5, bulb=30), backend, series_resistance="6 MOhm")
    assert step["r1"] == approx(141.8, rel=0.005)


def test_a_strong_synapse_that_outruns_its_own_conductance():
    synapse = {**QUANTUM, "peak": "30 nS"}
    assert_right_and_unflagged("synaptic_input", cell(10, 100, 0.3), at=TIP, synapse=synapse)


def test_the_same_synapse_in_a_free_recording():
    stimuli = {"input": {"synapse": {**QUANTUM, "peak": "30 nS"}, "at": TIP}}
    stated = {"stimuli": stimuli, "record": {"tip": TIP}, "duration": "20 ms"}
    expected = run("recording", cell(10, 100, 0.3), "exact", dt="1 us", **stated)["tip.rise_time"]
    assert run("recording", cell(10, 100, 0.3), **stated)["tip.rise_time"] == approx(expected, 0.01)


def test_a_time_constant_far_below_that_of_the_membrane():
    model = cell(20, 300, 0.3, bulb=10, overrides={"bulb": {"rm": "0.2 kOhm*cm2"}})
    assert_right_and_unflagged("current_step", model, at="bulb")


def test_a_sphere_on_a_short_thick_neurite():
    model = cell(9.7, 52, 3.1, bulb=18, ri="340 Ohm*cm")
    assert_right_and_unflagged("voltage_step", model)


@both
def test_a_current_step_outlasts_a_part_that_charges_slowly(backend):
    # The leaky bulb makes the whole cell's time constant a tenth of the soma's.
    model = cell(20, 300, 0.3, bulb=20, overrides={"bulb": {"rm": "0.5 kOhm*cm2"}})
    steady = run("properties", model, backend)["input_resistance"]
    assert run("current_step", model, backend)["input_resistance"] == approx(steady, rel=0.002)


def test_stated_compartments_are_kept_and_the_plain_run_flags_what_they_spoil():
    model = cell(10, 400, 0.5, compartments={"max_length": "150 um"})
    experiment = {"protocol": "synaptic_input", "at": TIP, "synapse": QUANTUM}
    study = aiispec.validate({"aiispec": 1, "model": model, "experiments": {"e": experiment}})
    notes = {name: measure.note for name, _, measure in study.study().measures()}
    assert "with finer compartments" in notes["e.local_peak"]
    assert not notes["e.conductance_rise_time"]
    [warning] = study.study().warnings
    assert "not converged to 1%: local_peak" in warning


def test_a_step_that_cannot_be_shortened_is_flagged():
    synapse = {**QUANTUM, "peak": "2000 nS"}
    stated = {"at": TIP, "synapse": synapse, "duration": "15 ms"}
    with aiispec.limits.changed({"time_steps": 2000}), pytest.warns(InputWarning, match="shorter"):
        found = run("synaptic_input", cell(10, 100, 0.3), **stated)
    assert {m.name for m in found.outcome.measures if m.note} >= {"local_rise_time"}


def test_a_stated_step_is_used_as_it_is():
    step = run("current_step", sphere(), dt="0.5 ms")
    assert step["time_constant"] == approx(0.5 / math.log(1.1), rel=1e-3)


@both
def test_a_far_synapse_is_measured_once_its_current_has_arrived(backend):
    stated = {"at": TIP, "synapse": QUANTUM, "series_resistance": "10 MOhm"}
    far = cell(10, 2000, 0.3)
    assert run("clamped_synapse", far, backend, **stated)["width"] == approx(47.86, rel=0.005)
    brief = run("clamped_synapse", far, backend, duration="3 ms", **stated)
    assert all("to get here" in brief.problem(name) for name in ("peak", "width", "rise_time"))


@both
def test_other_protocols_wait_for_a_far_synapse_too(backend):
    far, stated = cell(10, 2000, 0.3), {"at": TIP, "synapse": QUANTUM}
    potential = run("synaptic_input", far, backend, **stated)
    assert 45 < potential["soma_width"] < 70
    brief = run("synaptic_input", far, backend, duration="3 ms", **stated)
    assert "to get here" in brief.problem("soma_rise_time")
    assert brief["local_peak"] == approx(potential["local_peak"], rel=0.01)
    twice = run("summation", far, backend, intervals=["0 ms"], dt="50 us", **stated)
    assert 1 < twice["soma_ratio"] < 2


def test_a_map_waits_for_its_farthest_section():
    far, middle = cell(10, 4000, 0.3), {"region": "dend", "along": 0.5}
    stated = {"synapse": QUANTUM, "region": "dend"}
    expected = run("synaptic_input", far, "exact", at=middle, synapse=QUANTUM)["soma_peak"]
    assert run("synaptic_map", far, "exact", **stated).each("soma_peak") == approx([expected], 0.01)
    [brief] = run("synaptic_map", far, "exact", duration="3 ms", **stated).each("soma_peak")
    assert math.isnan(brief)


def test_a_recording_lasts_until_its_farthest_probe_has_peaked():
    stimuli = {"input": {"synapse": {**QUANTUM, "peak": "20 nS"}, "at": TIP}}
    far = cell(10, 1000, 0.3, rm="1.2 kOhm*cm2")
    whole = run("recording", far, "exact", stimuli=stimuli)
    assert whole["soma.width"] > 0
    brief = run("recording", far, "exact", stimuli=stimuli, duration="0.5 ms")
    assert "to get here" in brief.problem("soma.rise_time")


def test_the_way_to_another_cell_counts():
    model = pair(cell(10, 1000, 0.3), cell(10, 1000, 0.3), "5 nS", **TIP)
    sites = {"at": {"cell": "a", "region": "soma"}, "clamp_at": {"cell": "b", "region": "soma"}}
    assert run("clamped_synapse", model, "exact", synapse=QUANTUM, **sites)["width"] > 40


def test_a_synapse_with_no_driving_force_has_a_peak_of_zero():
    silent = {**QUANTUM, "reversal": "-60 mV"}
    assert run("synaptic_input", stick(), at="neurite", synapse=silent)["soma_peak"] == 0

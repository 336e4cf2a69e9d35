"""A report says how its numbers were made, and keeps what the libraries had to say."""

import numpy as np
import pytest
from experiments import QUANTUM, pair, plan, sphere, stick
from squid import PATCH
from studies import read_report

import aiispec
from aiispec import limits
from aiispec.errors import noting_warnings
from aiispec.execution.jobs import Executor, Job
from aiispec.report import findings
from aiispec_neuron.printing import printing_as_warnings
from aiispec_neuron.simulator import hoc


def result(protocol, model, backend="neuron", **settings):
    return Executor()(Job(plan(protocol, model, **settings), backend, limits.current(), ""))


def step(*arguments, **settings):
    done = result(*arguments, **settings)
    assert not done.problem
    return done.outcome.method["dt"]


def test_the_step_is_the_one_that_divides_the_samples():
    assert step("recording", sphere(), dt="30 us", sample_interval="100 us") == "0.025 ms"


def test_a_step_that_a_strong_junction_shortens():
    record = {"a": {"cell": "a", "region": "soma"}}
    model = pair(sphere(), sphere(), "150 nS")
    assert step("recording", model, record=record, dt="25 us") == "0.0125 ms"


def test_the_exact_back_end_has_a_step_only_for_synapses():
    assert step("current_step", sphere(), "exact").startswith("none")
    settings = {"at": "soma", "synapse": QUANTUM, "dt": "100 us"}
    assert step("synaptic_input", sphere(), "exact", **settings) == "0.025 ms"


@pytest.mark.parametrize(("backend", "stated"), [("neuron", "variable"), ("exact", "none")])
def test_a_receptor_has_no_fixed_step(backend, stated):
    model = {"neuroml": "specs:receptors/aii_hr97.channel.nml"}
    assert step("agonist_pulse", model, backend).startswith(stated)


@pytest.mark.parametrize("backend", ["neuron", "exact"])
def test_a_potential_that_no_membrane_holds_is_a_failed_run(backend):
    for protocol in ("recording", "voltage_step"):
        assert "reaches -6e+04 mV" in result(protocol, sphere(e_leak="-60 V"), backend).problem
    synapse = {**QUANTUM, "peak": "50 nS", "reversal": "10 V"}
    assert "±500" in result("synaptic_input", sphere(), backend, at="soma", synapse=synapse).problem


def test_a_clamp_or_a_current_may_take_a_passive_cell_anywhere():
    assert not result("current_step", sphere(), amplitude="10 nA").problem
    clamp = {"voltage_clamp": "soma", "levels": [{"value": "900 mV", "duration": "1 ms"}]}
    assert not result("recording", sphere(), stimuli={"clamp": clamp}).problem


def test_the_warnings_of_numpy_are_kept_even_if_the_work_fails():
    with pytest.raises(ZeroDivisionError), noting_warnings() as noted:
        print(np.log(np.zeros(1)), 1 / 0)
    assert [p.cause for p in noted] == ["RuntimeWarning: divide by zero encountered in log"]


def test_what_neuron_prints_becomes_one_warning():
    import ctypes

    with noting_warnings() as noted, printing_as_warnings():
        hoc()('for i = 1, 50 printf("out of range\\n")')
        ctypes.CDLL(None).puts(b"from a mechanism")
    assert [p.cause for p in noted] == ["NEURON printed: out of range; from a mechanism"]


def test_a_check_that_cannot_differ_is_not_counted_as_agreement(tmp_path):
    experiments = {"still": {"protocol": "properties"}, "moving": {"protocol": "current_step"}}
    written = {"aiispec": 1, "model": sphere(), "experiments": experiments}
    report = aiispec.validate(written, cross_check=True, convergence=True, out=tmp_path)
    crossed, refined = report.study().comparisons
    assert (crossed.inapplicable, refined.inapplicable) == ((), ("still",))
    assert {d.measure.split(".")[0] for d in refined.differences} == {"moving"}
    assert read_report(tmp_path)["comparisons"][1]["not_applicable"] == ["still"]
    for name in ("report.md", "index.html", "junit.xml"):
        assert "still not applicable" in (tmp_path / name).read_text(encoding="utf-8")


def test_a_solver_that_would_check_itself_is_not_applicable():
    experiments = {"map": {"protocol": "synaptic_map", "synapse": QUANTUM}}
    written = {"aiispec": 1, "model": stick(), "experiments": experiments}
    study = aiispec.validate(written, cross_check=True).study()
    assert findings.agreement(study) == "not applicable"
    assert findings.checks(study)[0].tone == "note"


@pytest.mark.needs("compiler")
def test_an_active_run_states_its_shortened_step_and_fails_past_500_mv():
    assert step("current_step", PATCH, duration="20 ms") == "0.01 ms"
    assert "±500 mV" in result("current_step", PATCH, amplitude="900 nA", duration="2 ms").problem


@pytest.mark.needs("compiler")
@pytest.mark.parametrize("backend", ["neuron", "native"])
def test_an_active_run_fails_past_500_mv_where_nothing_is_recorded(backend):
    channel = {"density": "0.1 mS/cm2", "reversal": "-60 mV", "gates": {"n": {"steady": "0.5"}}}
    model = stick(channels={"k": channel}, temperature="22 degC")
    tip = {"region": "neurite", "along": 1}

    def problem(amplitude):
        levels = [{"value": amplitude, "duration": "0.05 ms"}]
        stimuli = {"i": {"current_clamp": tip, "levels": levels}}
        return result("recording", model, backend, stimuli=stimuli, duration="1 ms").problem

    assert "neurite(1) reaches" in problem("20 nA")
    assert not problem("20 pA")


@pytest.mark.parametrize(
    ("protocol", "e_leak", "settings"),
    [
        ("current_step", "-60 V", {}),
        ("voltage_step", "-60 V", {"holding": "-60 mV", "series_resistance": "20 MOhm"}),
        ("clamped_synapse", "-60 mV", {"at": "neurite", "synapse": QUANTUM | {"reversal": "70 V"}}),
    ],
)
def test_a_reversal_in_volts_fails_a_passive_run_under_any_electrode(protocol, e_leak, settings):
    assert "±500 mV" in result(protocol, stick(e_leak=e_leak), "exact", **settings).problem


def test_an_extrapolated_measure_is_said_to_be_one(tmp_path):
    synapse = {**QUANTUM, "peak": "30 nS"}
    tip = {"region": "neurite", "along": 1}
    experiment = {"protocol": "synaptic_input", "at": tip, "synapse": synapse}
    written = {"aiispec": 1, "model": stick(), "experiments": {"e": experiment}}
    aiispec.validate(written, out=tmp_path)
    for name in ("report.md", "index.html"):
        assert "extrapolated from" in (tmp_path / name).read_text(encoding="utf-8")


def test_samples_too_far_apart_for_spikes_are_pointed_out():
    def warnings(interval):
        return result(
            "recording", PATCH, "native", duration="5 ms", sample_interval=interval
        ).warnings

    assert "spikes may be missed" in warnings("1 ms")[0]
    assert not warnings("0.1 ms")


@pytest.mark.needs("compiler")
def test_one_process_runs_the_same_channels_from_two_caches(tmp_path, monkeypatch):
    for folder in ("first", "second"):
        monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / folder))
        assert not result("recording", PATCH, duration="1 ms").problem

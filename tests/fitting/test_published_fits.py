"""Passive fits in current clamp, of brief pulses, with regional constants and in a network."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import table
from studies import run_cli
from trees import cells, sites

import aiispec
from aiispec.analysis.passive.transient import Parameters
from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError, InputWarning, UnsupportedError
from aiispec.formats.neuroml import read_neuroml, write_neuroml
from aiispec.model.network import Junction, Member, Network
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell import passive_fit
from aiispec.protocols.cell.passive_fit.preparation import Preparation

SECTIONS = {
    "soma": {"diameter": "10 um"},
    "dendrite": {"length": "400 um", "diameter": "1 um", "parent": "soma"},
    "axon": {"length": "100 um", "diameter": "1 um", "parent": "soma"},
}
REST = {"sections": SECTIONS, "e_leak": "-60 mV"}
TRUE = REST | {"cm": "0.8 uF/cm2", "rm": "25 kOhm*cm2", "ri": "180 Ohm*cm"}
START = REST | {"cm": "2 uF/cm2", "rm": "5 kOhm*cm2", "ri": "50 Ohm*cm"}
VALUES = {"cm": 0.8, "rm": 25e3, "ri": 180}
SPINES = {"regions": {"spiny": {"of": "dendrite", "distance": {"min": "60 um"}}}}
SPINES |= {"area_factor": {"spiny": 1.9}}
PULSE = {"amplitude": "20 pA", "duration": "2 ms"}


def plan(model, true=None, data=None, **keys):
    experiment = {"protocol": "passive_fit", "bootstrap": 0, "diameter_error": "0 um"}
    experiment |= {"fit_start": "0.1 ms", **keys}
    if true:
        experiment["simulate"] = {"model": true, "sweeps": 4, **(data or {})}
    return aiispec.load({"aiispec": 1, "model": model, "experiments": {"fit": experiment}}).plans[0]


def outcome(*arguments, **keys):
    planned = plan(*arguments, **keys)
    return passive_fit.run(planned.settings, Bench(find_backend("neuron"), planned.model))


def assert_recovered(found, **others):
    values, expected = {m.name: m.value for m in found.measures}, VALUES | others
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=0.01)


def pair(first, second, conductance="2 nS"):
    ends = [{"cell": name, "region": "dendrite", "along": 0.3} for name in "ab"]
    junction = {"between": ends, "conductance": conductance}
    return {"cells": {"a": first, "b": second}, "junctions": [junction]}


def test_a_human_cell_gives_the_fit_of_plain_neuron(shared):
    study = aiispec.validate(shared / "acceptance/human_cell.yaml", jobs=1).study()
    assert [target.verdict for target in study.targets] == ["pass"] * 3
    assert_recovered(study.runs[0].outcome, cm=0.470, rm=37.6e3, ri=205)


@pytest.mark.parametrize(
    "keys",
    [
        PULSE | {"fit_window": ["3 ms", "60 ms"]},
        {"amplitude": ["-5 pA", "2 pA"], "duration": "30 ms"},
        PULSE | {"filter": "2 kHz", "fit_window": ["0 ms", "40 ms"], "fit_start": "0 ms"},
    ],
)
def test_current_clamp(keys):
    found = outcome(START, TRUE, **keys)
    assert_recovered(found)
    kinds = {m.name: m.kind.name for m in found.measures}
    assert kinds["fit_error"] == "voltage"
    assert "series_resistance" not in kinds


def test_an_unbalanced_bridge_is_fitted_if_it_is_stated():
    data = {"series_resistance": "15 MOhm"}
    found = outcome(START, TRUE, data, series_resistance="2 MOhm", **PULSE)
    assert_recovered(found, series_resistance=15)


def test_noisy_pulses_get_errors_and_the_draws_behind_them():
    found = outcome(START, TRUE, {"noise": "0.05 mV", "sweeps": 20}, bootstrap=50, **PULSE)
    for measure in found.measures[:3]:
        assert abs(measure.value - VALUES[measure.name]) < 4 * measure.error < 0.3 * measure.value
        assert measure.samples.std(ddof=1) == pytest.approx(measure.error)


def test_a_brief_pulse_of_voltage_is_fitted_beyond_its_end():
    found = outcome(START, TRUE, duration="1 ms", fit_window=["0.1 ms", "15 ms"])
    assert_recovered(found, series_resistance=20)


@pytest.mark.parametrize("keys", [{}, PULSE])
def test_the_area_factor_is_kept_and_is_no_part_of_the_result(keys):
    everywhere = SPINES | {"area_factor": {"all": 1.2, "spiny": 1.9}}
    found = outcome(START | everywhere, TRUE | everywhere, **keys)
    assert_recovered(found)
    assert "spiny: 1.52 uF/cm2, 13.2 kOhm*cm2" in found.method["regional_constants"]


def test_regional_constants_keep_their_ratios_and_those_of_the_whole_cell_are_reported():
    start = START | {"overrides": {"soma": {"rm": "0.5 kOhm*cm2"}, "axon": {"ri": "25 Ohm*cm"}}}
    true = TRUE | {"overrides": {"soma": {"rm": "2.5 kOhm*cm2"}, "axon": {"ri": "90 Ohm*cm"}}}
    assert_recovered(outcome(start, true))
    assert_recovered(outcome(start, true, constants_at="soma"), rm=2.5e3)


def test_a_held_region_keeps_its_constants():
    myelin = {"cm": "0.04 uF/cm2", "rm": "1000 kOhm*cm2", "ri": "100 Ohm*cm"}
    myelin = {"overrides": {"axon": myelin}}
    picofarads = np.pi * (0.8 * 500 + 0.04 * 100) * 1e-2
    found = outcome(START | myelin, TRUE | myelin, hold="axon")
    assert_recovered(found, capacitance=1e-3 * picofarads)


@pytest.mark.parametrize("keys", [{}, PULSE])
def test_a_coupled_cell_is_fitted_with_its_neighbour(keys):
    found = outcome(pair(START, START), pair(TRUE, TRUE), at="b", **keys)
    assert_recovered(found)
    assert found.method["fitted_cells"] == "2 of 2 coupled: a, b"


def test_a_neighbour_with_other_constants_or_not_listed_stays_as_it_is():
    other = TRUE | {"rm": "3 kOhm*cm2"}
    assert_recovered(outcome(pair(START, other), pair(TRUE, other), at="a"))
    assert_recovered(outcome(pair(START, START), pair(TRUE, START), at="a", cells="a"))


@settings(max_examples=15)
@given(cells(), st.data(), st.lists(st.floats(0.5, 2), min_size=3, max_size=3))
def test_the_scaled_solver_gives_the_impedance_of_the_changed_network(cell, data, factors):
    two = Network("two", (Member("a", cell), Member("b", cell)))
    at, first, second = (data.draw(sites(two)) for _ in range(3))
    network = Network("two", two.members, (Junction(first, second, 0.002),))
    given = Preparation(network, at, (at.cell,), (), at.section)
    own = given.constants
    solver = find_backend("exact").scaled_solver(network, at, own, given.sections)
    new = np.multiply((own.cm, own.rm, own.ri), factors)
    poles, hertz = solver.input_impedance(*new), np.array([0.0, 10, 100, 1000])
    summed = (poles.residues / (2e-3j * np.pi * np.c_[hertz] + poles.rates)).sum(axis=1)
    changed = given.with_constants(Parameters(*new, 1.0)).network
    solved = Bench(find_backend("exact"), changed).frequency_response(at, [at], hertz)[:, 0]
    assert summed == pytest.approx(solved, rel=2e-3)


def recording(path, trace, unit, scale=1.0):
    np.savetxt(
        path,
        np.column_stack((np.arange(len(trace.values)) * trace.interval, scale * trace.values)),
        delimiter=",",
        header=f"time [ms],sweep 1 [{unit}]",
        comments="",
    )
    return path


def test_the_command_fits_current_clamp_with_spines_and_no_axon(tmp_path):
    swc = "1 1 0 0 0 5 -1\n2 3 5 0 0 0.5 1\n3 3 405 0 0 0.5 2\n4 2 -5 0 0 1 1\n5 2 -99 0 0 1 4\n"
    (shape := tmp_path / "cell.swc").write_text(swc)
    true = {"morphology": shape, **TRUE, **SPINES, "remove": "axon"}
    del true["sections"]
    (trace,) = outcome(true, true, **PULSE).traces
    done = run_cli(
        *("fit", shape, recording(tmp_path / "pulse.csv", trace, "mV"), "--out", tmp_path / "fit"),
        *("--amplitude", "20 pA", "--onset", "2 ms", "--duration", "2 ms", "--remove", "axon"),
        *("--fit-window", "3 ms", "80 ms", "--bootstrap", "0", "--backend", "exact"),
        *("--model", "regions={spiny: {of: dendrite, distance: {min: 60 um}}}"),
        *("--model", "area_factor={spiny: 1.9}"),
    )
    assert done.returncode == 0, done.stderr
    assert "Rs" not in done.stdout
    cell = read_neuroml(tmp_path / "fit/cell_fit.cell.nml").cell(0)
    assert [m.cm for m in cell.membranes] == pytest.approx([0.8, 0.8, 1.52], rel=0.01)


def test_the_command_fits_a_network_with_regional_constants(tmp_path):
    start, true = (
        cell | {"overrides": {"soma": {"rm": rm}}}
        for cell, rm in ((START, "1 kOhm*cm2"), (TRUE, "5 kOhm*cm2"))
    )
    at = {"cell": "b", "region": "dendrite", "along": 0.05}
    (trace,) = outcome(pair(true, true), pair(true, true), at=at).traces
    write_neuroml(plan(pair(start, start), TRUE, at=at).model, file := tmp_path / "pair.net.nml")
    keys = {"step": "-10 mV", "onset": "2 ms", "fit_start": "0.1 ms", "at": at, "bootstrap": 0}
    steps = recording(tmp_path / "step.csv", trace, "nA")
    fitted = aiispec.fit(file, steps, tmp_path / "fit", settings=keys, backend="exact")
    assert (fitted.cell.name, fitted.report.exit_code) == ("pair_fit.net.nml", 0)
    assert_recovered(fitted.report.study().runs[0].outcome)
    for member in read_neuroml(fitted.cell).members:
        assert sorted(m.rm for m in member.cell.membranes) == pytest.approx([5e3, 25e3, 25e3], 0.01)


@pytest.mark.parametrize(
    ("unit", "keys", "bump", "reason"),
    [
        ("mV", PULSE | {"fit_window": ["3 ms", "15 ms"]}, 80, "the cell fires (1 spike)"),
        ("pA", {"step": "30 mV"}, -3000, "channels open or the clamp is lost"),
    ],
)
def test_a_response_that_is_not_passive_has_no_measures(tmp_path, unit, keys, bump, reason):
    time = np.arange(1100) * 0.02
    passive = (time > 2) * (2 + 8 * np.exp(-(time - 2).clip(0)))
    sweep = passive + bump * np.exp(-(((time - 7) / 0.5) ** 2))
    (path := tmp_path / "active.csv").write_text(table(time, sweep[None]).replace("pA", unit))
    found = outcome(START, recording=path, onset="2 ms", **keys)
    assert all(reason in measure.problem for measure in found.measures)
    (shape := tmp_path / "cell.swc").write_text("1 1 0 0 0 5 -1\n")
    with pytest.raises(InputError, match="choose smaller steps"):
        aiispec.fit(shape, path, tmp_path / "out", settings=keys | {"onset": "2 ms"})
    assert not (tmp_path / "out").exists()


def test_a_resistance_that_no_cell_has_is_missing():
    tiny = {"sections": {"soma": {"diameter": "1 um"}}}
    fixed = {"rm": "10000 kOhm*cm2", "ri": "100 Ohm*cm"}
    with pytest.warns(InputWarning):
        found = outcome(START | tiny, TRUE | tiny, bounds=fixed, amplitude="0.01 pA")
    (resistance,) = (m for m in found.measures if m.name == "input_resistance")
    assert "which no cell or electrode has" in resistance.problem


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        (START, PULSE | {"step": "-10 mV"}, "not both"),
        (START, PULSE | {"data": {"noise": "1 pA"}}, "noise must be a voltage"),
        (START, PULSE | {"fit_window": ["3 ms", "3.1 ms"]}, "fit_window leaves under 10"),
        (START, {"hold": "axom"}, "no region 'axom'"),
        (START, {"hold": "all"}, "nothing to fit"),
        (START, {"hold": "axon", "constants_at": "axon"}, "region that is held"),
        (START | SPINES | {"rm": "inf kOhm*cm2"}, {}, "cannot start from"),
        (pair(START, START), {"at": "a", "cells": "b"}, "must include the electrode's"),
        (pair(START, START, "0 nS"), {"at": "a", "cells": ["a", "b"]}, "no junctions lead"),
        (START | {"insert": {"hh": {}}}, {}, "aiispec calibrate"),
    ],
)
def test_bad_settings(model, keys, message):
    with pytest.raises((InputError, UnsupportedError), match=message):
        plan(model, TRUE, **keys)


def test_a_window_beyond_the_recording_is_refused(tmp_path):
    (path := tmp_path / "steps.csv").write_text(table())
    with pytest.raises(InputError, match=r"fit_window ends at 500 ms, and the sweeps end"):
        plan(START, recording=path, step="-10 mV", onset="2 ms", fit_window=["1 ms", "500 ms"])


def test_the_window_of_a_rig_file_ends_before_its_next_pulse(shared):
    keys = {"recording": shared / "data/rigs/171116sh_0018.abf", "amplitude": "-50 pA"}
    with pytest.raises(InputError, match="the command moves on 1000 ms after the onset"):
        plan(START, fit_window=["1 ms", "1500 ms"], **keys)
    with pytest.raises(InputError, match="passive_fit and an amplitude"):
        plan(START, recording=keys["recording"])

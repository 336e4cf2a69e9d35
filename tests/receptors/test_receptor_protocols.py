import math

import numpy as np
import pytest
from pydantic import ValidationError
from schemes import bundled, measures, outcome, q_matrix, scheme, two_states
from scipy.integrate import solve_ivp
from scipy.special import erf

from aiispec.analysis.hill import fit_hill
from aiispec.analysis.smoothing import gaussian_filter
from aiispec.errors import MeasureError
from aiispec.units import CONCENTRATION

BACKENDS = ("exact", "native", "neuron")


def desensitizing(scale=1.0):
    """It opens at once at 10 mM, desensitizes with 1/(0.2 + 0.05) ms, and recovers with 20 ms."""
    return scheme(
        ("C", "O", f"{100 / scale} /mM/ms", f"{100 / scale} /ms"),
        ("O", "D", f"{0.22 / scale} /ms", f"{0.05 / scale} /ms"),
    )


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("scale", [1e-2, 1, 1e3])
def test_a_pulse_on_two_states_at_any_time_scale(backend, scale):
    receptor = scheme(("C", "O", f"{1 / scale} /mM/ms", f"{1 / scale} /ms"))
    found = measures("agonist_pulse", receptor, backend, width=f"{5 * scale} ms")
    expected = {
        "peak": 0.75,
        "rise_time": scale * math.log(4) / 4,
        "deactivation_tau": scale,
        "apparent_open_probability": 0.75,
        "apparent_conductance": 20e-6,
    }
    assert {name: m.value for name, m in found.items()} == pytest.approx(expected, rel=3e-3)


def test_a_filtered_pulse_with_edges_follows_the_published_equations():
    receptor, time = bundled("aii_rh03"), np.arange(0, 6, 0.002)
    resting = q_matrix(receptor, 0).T
    binding = q_matrix(receptor, 1).T - resting

    def slope(t, p):
        dose = 0.75 * (1 + erf(4.761 * (t - 1))) * (1 + erf(4.761 * (2.2 - t)))
        return (resting + dose * binding) @ p

    states = solve_ivp(slope, (0, 6), np.eye(16)[0], "LSODA", time, rtol=1e-7, atol=1e-9).y
    kernel = np.exp(-((np.arange(-200, 201) * 0.002 / 0.0937) ** 2))
    mean = np.convolve(receptor.state_conductances / 36e-6 @ states, kernel / kernel.sum(), "same")
    found = outcome("agonist_pulse", receptor, width="1.2 ms", edge="0.25 ms", filter="2 kHz")
    curve, (trace,) = found.figures[0].curves[0], found.traces
    early = time < 5
    assert np.interp(time - 1, curve.x, curve.y)[early] == pytest.approx(mean[early], abs=5e-4)
    assert trace.command_kind == CONCENTRATION
    assert np.trapezoid(trace.command.values, trace.command.times) == pytest.approx(3.6, rel=1e-3)
    assert trace.values.max() == pytest.approx(mean.max(), rel=1e-3)


def test_amplitudes_are_changes_from_a_rest_with_open_channels():
    steps = ("C", "O", "1 /ms", "3 /ms"), ("O", "A", "1 /mM/ms", "1 /ms")
    receptor = scheme(*steps, open={"O": "9 pS", "A": "9 pS"})
    found = measures("agonist_pulse", receptor, concentration="4 mM", width="50 ms")
    assert found["peak"].value == pytest.approx(5 / 8 - 1 / 4, rel=1e-4)


@pytest.mark.parametrize("backend", BACKENDS)
def test_desensitization_with_one_component_has_no_slow_one(backend):
    found = measures("desensitization", desensitizing(), backend, concentration="10 mM")
    assert found["tau_fast"].value == pytest.approx(4, rel=3e-3)
    assert found["steady_fraction"].value == pytest.approx(0.2, rel=5e-3)
    assert found["fast_fraction"].value == 1
    assert "only one component" in found["tau_slow"].problem


@pytest.mark.parametrize("width", ["100 ms", "3 s"])
def test_slow_activation_does_not_bias_desensitization(width):
    receptor = scheme(
        ("C", "B", "5 /mM/ms", "10 /s"),
        ("B", "O", "46 /s", "92 /s"),
        ("B", "D", "8.4 /s", "1.8 /s"),
    )
    found = measures("desensitization", receptor, width=width)
    slowest = -1 / np.sort(np.linalg.eigvals(q_matrix(receptor, 3)))[-2]
    assert found["tau_fast"].value == pytest.approx(slowest, rel=3e-3)
    steady = 0.5 / (1 + 0.5 + 8.4 / 1.8)
    assert found["steady_fraction"].value * found["peak"].value == pytest.approx(steady, rel=0.01)


def test_desensitization_finds_both_eigenvalues():
    receptor = scheme(
        ("C", "O", "100 /mM/ms", "10 /ms"),
        ("O", "D", "0.3 /ms", "0.1 /ms"),
        ("D", "E", "0.05 /ms", "0.01 /ms"),
    )
    taus = np.sort(-1 / np.sort(np.linalg.eigvals(q_matrix(receptor, 3)))[1:3])
    found = measures("desensitization", receptor, width="200 ms")
    assert [found["tau_fast"].value, found["tau_slow"].value] == pytest.approx(taus, rel=2e-3)


@pytest.mark.parametrize("backend", BACKENDS)
def test_recovery_has_the_rate_of_leaving_the_desensitized_state(backend):
    found = measures("recovery", desensitizing(), backend, concentration="10 mM", width="40 ms")
    assert found["tau"].value == pytest.approx(20, rel=0.01)
    # 80% are desensitized at the end of the pulse, which is 40 ms after its onset.
    assert found["max_depression"].value == pytest.approx(0.8 * math.exp(2), rel=0.02)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("response", ["peak", "equilibrium"])
def test_one_binding_site_gives_a_hyperbola(backend, response):
    found = measures("dose_response", two_states(), backend, response=response)
    assert [m.value for m in found.values()] == pytest.approx([1, 1, 1], rel=1e-3)


@pytest.mark.parametrize("exposure", [{}, {"exposure": "1 s"}])
def test_inhibition_follows_the_share_of_channels_that_are_not_desensitized(exposure):
    receptor = scheme(("C", "O", "1e4 /mM/ms", "1e4 /ms"), ("O", "D", "1.98 /ms", "0.02 /ms"))
    found = measures("equilibrium_desensitization", receptor, concentration="100 mM", **exposure)
    assert found["ic50"].value == pytest.approx(0.01, rel=0.04)
    assert found["hill"].value == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("backend", BACKENDS)
def test_transmitter_of_several_releases_adds(backend):
    profile = [{"peak": "3 mM", "decay": "0.1 ms"}, {"peak": "0.5 mM", "decay": "1 ms"}]

    def slope(t, p):
        ages = t - np.array([0.0, 0.3])
        return (3 * np.exp(-ages / 0.1) + 0.5 * np.exp(-ages))[ages >= 0].sum() * (1 - p) - p

    expected = solve_ivp(slope, (0, 3), [0.0], max_step=0.002).y.max()
    times = ["0 ms", "0.3 ms"]
    found = measures("transmitter_profile", two_states(), backend, profile=profile, times=times)
    assert found["peak"].value == pytest.approx(expected, rel=2e-3)


def test_square_transmitter_is_a_pulse():
    profile = {"peak": "3 mM", "width": "1 ms"}
    found = measures("transmitter_profile", bundled("aii_hr97"), profile=profile, times="2 ms")
    pulse = measures("agonist_pulse", bundled("aii_hr97"))
    assert [found[name].value for name in ("peak", "rise_time", "decay_tau")] == pytest.approx(
        [pulse[name].value for name in ("peak", "rise_time", "deactivation_tau")], rel=1e-3
    )


def test_an_exponential_rise_takes_its_closed_form_times():
    found = measures("transmitter_profile", two_states(), profile={"peak": "3 mM", "width": "5 ms"})
    assert found["rise_time"].value == pytest.approx(math.log(4) / 4, rel=1e-3)
    assert found["rise_time_10_90"].value == pytest.approx(math.log(9) / 4, rel=1e-3)


def test_remembered_pulses_and_filters_serve_only_their_own_settings():
    def peak(**changed):
        settings = {"concentration": "1 mM", "edge": "0.25 ms", "filter": "2 kHz"} | changed
        return measures("agonist_pulse", two_states(), **settings)["peak"].value

    first = peak()
    assert peak(concentration="0.5 mM") < 0.7 * first
    assert peak(width="0.6 ms") < 0.9 * first
    assert peak(filter="0.5 kHz") < 0.95 * first
    assert peak() == first


@pytest.mark.parametrize(
    ("protocol", "settings", "measure", "why"),
    [
        ("desensitization", {}, "tau_fast", "does not"),
        ("recovery", {"intervals": ["20 ms", "30 ms", "50 ms"]}, "tau", "not depressed"),
        ("agonist_pulse", {"duration": "0.5 ms"}, "deactivation_tau", "lengthen duration"),
        ("agonist_pulse", {"duration": "1.05 ms"}, "deactivation_tau", "has not decayed"),
        ("agonist_pulse", {"duration": "0.1 ms"}, "peak", "still rising"),
        ("agonist_pulse", {"duration": "0.1 ms"}, "rise_time", "still rising"),
        ("dose_response", {"concentrations": ["1 nM", "2 nM", "4 nM"]}, "ec50", "Hill curve"),
        ("equilibrium_desensitization", {}, "ic50", "does not change"),
    ],
)
def test_what_the_response_does_not_hold_is_no_value(protocol, settings, measure, why):
    found = measures(protocol, two_states(), **settings)[measure]
    assert math.isnan(found.value)
    assert why in found.problem


def test_a_plateau_at_the_end_of_the_run_is_a_peak():
    receptor = scheme(("C", "O", "1 /mM/ms", "1 /ms"))
    found = measures("agonist_pulse", receptor, width="20 ms", duration="10 ms", edge=0)
    assert found["peak"].value == pytest.approx(0.75)


def test_only_a_square_edge_needs_no_unit():
    with pytest.raises(ValidationError, match="bare number"):
        measures("agonist_pulse", two_states(), edge=0.25)


def test_a_release_after_the_run_is_refused():
    releases = {"profile": {"peak": "1 mM", "decay": "1 ms"}, "times": ["0 ms", "30 ms"]}
    with pytest.raises(ValidationError, match="last event, at 30 ms"):
        measures("transmitter_profile", two_states(), duration="20 ms", **releases)


def test_overlapping_pulses_are_refused():
    with pytest.raises(ValidationError, match="longer than the width"):
        measures("recovery", two_states(), width="5 ms", intervals=["3 ms", "9 ms", "20 ms"])


@pytest.mark.parametrize("slope", [0.5, 3.0, -1.2])
def test_the_hill_fit_returns_its_own_curve(slope):
    doses = np.geomspace(1e-3, 1, 7)
    fit = fit_hill(doses, 5e-4 / (1 + (0.02 / doses) ** slope), falling=slope < 0)
    assert [fit.maximum, fit.half, fit.slope] == pytest.approx([5e-4, 0.02, slope])
    with pytest.raises(MeasureError):
        fit_hill(doses, fit(doses), falling=slope > 0)


def test_the_filter_is_3_db_down_at_its_cutoff_and_does_not_lag():
    wave = np.sin(2 * np.pi * 2 * np.arange(0, 5, 0.005))
    expected = wave[200:-200] / math.sqrt(2)
    assert gaussian_filter(wave, 0.005, 2000)[200:-200] == pytest.approx(expected, abs=1e-5)

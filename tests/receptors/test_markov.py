import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from schemes import bundled, q_matrix, reversible_schemes, scheme, two_states
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import binom

from aiispec.analysis.markov import equilibrium, scheme_warnings
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock
from aiispec.model.waveform import Waveform
from aiispec_exact.markov import occupancies, spans

BACKENDS = ("exact", "native", "neuron")
concentrations = st.floats(1e-3, 30)


@given(reversible_schemes(decades=7.5), concentrations)
def test_probability_is_conserved_at_any_stiffness(receptor, concentration):
    agonist = Waveform(np.array([0, 0.33, 1, 1, 2.5]), concentration * np.array([0, 1, 1, 0.2, 0]))
    found = occupancies(receptor, agonist, Clock(10, 0.05, 0.05))
    assert found.min() >= 0
    assert found.sum(axis=0) == pytest.approx(1, abs=1e-10)


@given(reversible_schemes(decades=7.5), concentrations)
def test_equilibrium_has_detailed_balance_in_its_smallest_fluxes_too(receptor, concentration):
    flux = equilibrium(receptor, concentration)[:, None] * q_matrix(receptor, concentration)
    np.testing.assert_allclose(flux, flux.T, rtol=1e-9)
    assert scheme_warnings(receptor) == []


@given(reversible_schemes(), concentrations)
def test_a_step_follows_the_matrix_exponential(receptor, concentration):
    clock = Clock(4, 0.1, 0.1)
    found = occupancies(receptor, Waveform.steps(0, [(0.123, concentration)]), clock)
    q, start = q_matrix(receptor, concentration), equilibrium(receptor, 0)
    expected = [start @ expm(q * max(t - 0.123, 0)) for t in clock.times]
    np.testing.assert_allclose(found.T, expected, atol=1e-6)


@pytest.mark.parametrize("name", ["aii_hr97", "aii_rh03"])
@pytest.mark.parametrize("knots", [4, 91, 200])
def test_ramps_agree_with_an_ode_solver(name, knots):
    receptor, clock, times = bundled(name), Clock(3, 0.02, 0.02), np.linspace(0, 1.8, knots)
    agonist = Waveform(times, 10 * np.sin(times * np.pi / 1.8) ** 2)
    resting = q_matrix(receptor, 0).T
    binding = q_matrix(receptor, 1).T - resting
    expected = solve_ivp(
        lambda t, p: (resting + np.interp(t, times, agonist.values) * binding) @ p,
        (0, 3), equilibrium(receptor, 0), "LSODA", clock.times, rtol=1e-8, atol=1e-10,
    ).y  # fmt: skip
    np.testing.assert_allclose(occupancies(receptor, agonist, clock), expected, atol=3e-4)


@pytest.mark.parametrize("sites", [1, 15, 16, 40])
@pytest.mark.parametrize("knots", [7, 101])
def test_independent_binding_sites_are_binomial_in_a_scheme_of_any_size(sites, knots):
    receptor = scheme(
        *((f"S{k}", f"S{k + 1}", f"{sites - k} /mM/ms", f"{k + 1} /ms") for k in range(sites)),
        open={"S1": "20 pS"},
    )
    clock, times = Clock(4, 0.02, 0.02), np.linspace(0, 2, knots)
    agonist = Waveform(times, 3 * np.sin(times * np.pi / 2) ** 2)
    (bound,) = solve_ivp(
        lambda t, p: np.interp(t, times, agonist.values) * (1 - p) - p,
        (0, 4), [0.0], t_eval=clock.times, max_step=0.005, rtol=1e-9, atol=1e-12,
    ).y  # fmt: skip
    counts = np.array([int(state[1:]) for state in receptor.states])
    expected = binom.pmf(counts[:, None], sites, bound)
    np.testing.assert_allclose(occupancies(receptor, agonist, clock), expected, atol=1e-5)


@given(reversible_schemes(decades=3), st.lists(st.floats(0, 30), min_size=2, max_size=20))
def test_the_matrices_of_stochastic_channels_lead_through_the_mean_occupancies(receptor, levels):
    agonist, clock = Waveform(0.04 * np.arange(len(levels)), np.array(levels)), Clock(4, 0.02, 0.02)
    state = equilibrium(receptor, levels[0])
    samples = [state]
    for span in spans(receptor, agonist, clock):
        for step, sampled in enumerate(span.sampled):
            state = state @ span.matrices[step % len(span.matrices)]
            if sampled:
                samples.append(state)
    np.testing.assert_allclose(occupancies(receptor, agonist, clock).T, samples, atol=1e-6)


def test_a_slow_rate_keeps_its_digits_beside_one_that_is_1e15_times_faster():
    receptor = scheme(("C", "O", "1e9 /s", "1e9 /s"), ("O", "D", "2e-6 /s", "0 /s"))
    clock = Clock(2e9, 1e8, 1e8)
    found = occupancies(receptor, Waveform.constant(0), clock, np.array([1.0, 0, 0]))
    assert found[2] == pytest.approx(1 - np.exp(-clock.times * 1e-9), rel=1e-9)


@pytest.mark.parametrize("backend", BACKENDS)
def test_two_states_are_at_equilibrium_from_time_zero(backend):
    receptor = scheme(("C", "O", "1 /ms", "3 /ms"))
    respond = find_backend(backend).receptor_response
    assert respond(receptor, Waveform.constant(0), Clock(2, 0.1, 0.01))[1] == pytest.approx(0.25)


@pytest.mark.parametrize("backend", BACKENDS)
def test_two_schemes_with_one_name_keep_their_own_rates(backend):
    clock, step = Clock(1, 0.1, 0.001), Waveform.steps(0, [(0, 1.0)])
    for rate in (1, 5, 1):
        receptor = scheme(("C", "O", f"{rate} /mM/ms", "1 /ms"))
        expected = rate / (rate + 1) * (1 - np.exp(-(rate + 1) * clock.times))
        found = find_backend(backend).receptor_response(receptor, step, clock)[1]
        assert found == pytest.approx(expected, abs=1e-3)


def test_with_several_traps_channels_start_in_the_first_state():
    receptor = scheme(("C", "O", "1 /s", "0 /s"), ("C", "D", "3 /s", "0 /s"))
    assert equilibrium(receptor, 0) == pytest.approx([0, 0.25, 0.75])
    assert equilibrium(two_states(), 0) == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("steps", "warning"),
    [
        ([("X", "Y", "1 /s", "1 /s")], "unreachable from the resting state C: X, Y"),
        ([("X", "O", "1 /s", "0 /s")], "unreachable from the resting state C: X"),
        ([("O", "D", "1 /s", "0 /s")], "no path leads back to the resting state C from D"),
        ([("O", "D", "2 /s", "1 /s"), ("C", "D", "1 /M/s", "1 /s")], "is 2 times larger"),
        ([("O", "D", "1 /s", "1 /s"), ("C", "D", "0 /s", "1 /s")], "goes one way only"),
        ([("O", "D", "1 /s", "1 /s"), ("C", "D", "1 /s", "1 /s")], "binds agonist more often"),
    ],
)
def test_faults_of_a_scheme_are_named(steps, warning):
    (found,) = scheme_warnings(scheme(("C", "O", "1 /M/s", "1 /s"), *steps))
    assert warning in found


@pytest.mark.parametrize("name", ["aii_hr97", "aii_rh03"])
def test_the_bundled_schemes_are_reversible_and_marked(name):
    assert scheme_warnings(bundled(name)) == []
    assert any("repaired" in c or "inferred" in c for c in bundled(name).all_caveats)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from schemes import bundled, measures, q_matrix, reversible_schemes, study_file, two_states
from scipy.linalg import expm
from scipy.stats import binom, chisquare
from studies import problems

import aiispec
from aiispec.analysis.noise import balanced_weights, moments
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock
from aiispec.model.waveform import Waveform
from aiispec_exact.markov import occupancies

sample = find_backend("exact").sample_channels
STEP = Waveform.steps(0.05, [(0.0, 2.0), (1.03, 0.0)])
RAMP = Waveform(np.array([0.0, 0.4, 1.5]), np.array([0.0, 4.0, 0.0]))


@given(reversible_schemes(decades=3), st.sampled_from([STEP, RAMP]), st.sampled_from([5, 2000]))
def test_mean_and_variance_are_the_exact_moments(receptor, agonist, channels):
    trials, clock = 4000 if channels == 5 else 300, Clock(4, 0.1, 0.1)
    largest = receptor.state_conductances.max()
    found = sample(receptor, agonist, clock, np.full(trials, channels), 1) / largest
    levels, chances = receptor.state_conductances / largest, occupancies(receptor, agonist, clock)
    mean = levels @ chances
    second, fourth = (((levels[:, None] - mean) ** k * chances).sum(axis=0) for k in (2, 4))
    variance = channels * second
    # Five standard errors, and a few single openings where openings are rare.
    assert (
        abs(found.mean(0) - channels * mean) < 5 * np.sqrt(variance / trials) + 5 / trials
    ).all()
    spread = np.sqrt((channels * abs(fourth - 3 * second**2) + 2 * variance**2) / trials)
    assert (abs(found.var(0, ddof=1) - variance) < 5 * spread + 5 / trials).all()


def test_counts_are_binomial_at_an_interval_far_longer_than_the_dwell_times():
    found = sample(two_states(), Waveform.constant(3.0), Clock(50, 10, 10), np.full(20_000, 4), 2)
    counts = np.bincount(np.rint(found[:, -1] / 20e-6).astype(int))
    assert chisquare(counts, 20_000 * binom.pmf(range(5), 4, 0.75)).pvalue > 1e-3


def test_the_covariance_in_time_is_exact_with_a_fast_flicker():
    receptor, clock = bundled("aii_rh03"), Clock(2, 0.05, 0.05)
    found = sample(receptor, Waveform.steps(0, [(0.0, 3.0)]), clock, np.full(40_000, 1), 3) / 36e-6
    levels, q = receptor.state_conductances / 36e-6, q_matrix(receptor, 3)
    at_peak = expm(q * 0.5)[0]
    for lag in (0, 1, 5, 30):
        later = expm(q * lag * 0.05) @ levels
        expected = (at_peak * levels) @ later - (at_peak @ levels) * (at_peak @ later)
        assert np.cov(found[:, 10], found[:, 10 + lag])[0, 1] == pytest.approx(expected, abs=4e-3)


@settings(max_examples=10)
@given(reversible_schemes(), st.integers(0, 2**32))
def test_one_seed_gives_one_result(receptor, seed):
    first, again, other = (
        sample(receptor, RAMP, Clock(3, 0.1, 0.1), np.arange(300), s)
        for s in (seed, seed, seed + 1)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert not first[0].any()


def test_weighted_moments_are_those_of_the_resampled_and_scaled_trials():
    rng = np.random.default_rng(0)
    trials = rng.normal(5, 1, (30, 8))
    weights = balanced_weights(30, 4, rng)
    assert (weights[1:].sum(axis=0) == 4).all()
    found, drawn = moments(trials, weights), np.repeat(trials, weights[2].astype(int), axis=0)
    mean = drawn.mean(axis=0)
    scaled = drawn - drawn[:, :1] * mean / mean[0]
    assert found.variance[2] == pytest.approx(drawn.var(axis=0, ddof=1))
    assert found.scaled_variance[2] == pytest.approx(scaled.var(axis=0, ddof=1), abs=1e-12)


def test_noise_analysis_recovers_the_channels_on_both_back_ends():
    exact, neuron = (
        measures("noise_analysis", two_states(), backend, trials=4000, width="2 ms", channels=30)
        for backend in ("exact", "neuron")
    )
    assert exact == neuron
    truth = {"unitary_current": 1.2e-3, "channels": 30, "open_probability": 0.75}
    for name, value in {**truth, "correlation_time": 1.0}.items():
        assert exact[name].value == pytest.approx(value, abs=4 * exact[name].error)
        assert exact[name].error < 0.08 * value


def test_the_bootstrap_error_is_the_scatter_between_seeds():
    runs = [measures("noise_analysis", two_states(), trials=200, seed=seed) for seed in range(30)]
    values, errors = np.array([(r["channels"].value, r["channels"].error) for r in runs]).T
    assert 0.6 < np.median(errors) / values.std(ddof=1) < 1.6
    scatter = values.std(ddof=1) / values.mean()
    assert 0.6 < np.median([r["channels_bootstrap_cv"].value for r in runs]) / scatter < 1.6
    assert "channels_cv" not in runs[0]
    together = measures("noise_analysis", two_states(), trials=200, ensembles=30, seed=30)
    assert 0.6 < together["channels_cv"].value / scatter < 1.6


def test_peak_scaling_removes_the_variation_in_number():
    varying = {"channels_sd": 15, "trials": 4000, "width": "0.5 ms"}
    assert (
        "does not bend" in measures("noise_analysis", two_states(), **varying)["channels"].problem
    )
    scaled = measures("noise_analysis", two_states(), peak_scaled=True, **varying)
    assert scaled["unitary_current"].value == pytest.approx(1.2e-3, rel=0.08)
    # No channel opens after the peak, so N is the number that were open then.
    assert scaled["channels"].value == pytest.approx(37.5 * (1 - np.exp(-2)), rel=0.15)


def recording_study(folder, sweeps, extra=""):
    """Channels of −2 pA close with 2 ms, in noise of 1 pA on a baseline. 80 of 100 open at 2 ms."""
    rng, time = np.random.default_rng(4), np.arange(0, 14, 0.1)
    closing = 2 + rng.exponential(2, (sweeps, 100, 1)) * (rng.random((sweeps, 100, 1)) < 0.8)
    currents = -2.0 * ((time > 2) & (time < closing)).sum(axis=1)
    currents += rng.normal(-30, 1, currents.shape)
    header = ",".join(["time (ms)", *(f"sweep {k} (pA)" for k in range(sweeps))])
    table = np.column_stack((time, currents.T))
    np.savetxt(folder / "patch.csv", table, "%.3f", ",", header=header, comments="")
    experiment = f"{{protocol: noise_analysis, recording: patch.csv, onset: 2 ms{extra}}}"
    return study_file(folder, f"experiments: {{noise: {experiment}}}\n", "aiispec: 1\n")


def test_a_recording_needs_no_model(tmp_path):
    (run,) = aiispec.validate(recording_study(tmp_path, 1000), backend="exact").study().runs
    found = {m.name: m for m in run.outcome.measures}
    for name, value in {"unitary_current": 2e-3, "channels": 100, "correlation_time": 2}.items():
        assert found[name].value == pytest.approx(value, abs=4 * found[name].error)
        assert found[name].error < 0.12 * value
    assert all(trace.recorded for trace in run.outcome.traces)


@pytest.mark.parametrize(
    ("sweeps", "extra", "words"), [(2, "", "at least 3 sweeps"), (5, ", trials: 9", "a simulation")]
)
def test_a_recording_that_cannot_be_analysed_is_refused(tmp_path, sweeps, extra, words):
    (problem,) = problems(recording_study(tmp_path, sweeps, extra))
    assert words in problem.cause


def test_no_driving_force_is_refused(tmp_path):
    rest = "experiments: {noise: {protocol: noise_analysis, holding: 0 mV}}"
    (problem,) = problems(study_file(tmp_path, rest))
    assert "no current flows" in problem.cause

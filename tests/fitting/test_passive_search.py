"""The search and its errors, on currents that NEURON simulated."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import least_squares

from aiispec.analysis.passive import uncertainty
from aiispec.analysis.passive.search import FitProblem, descend, optima
from aiispec.analysis.passive.transient import Bessel, Parameters, Transient
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit import clamp_fit
from aiispec.protocols.cell.passive_fit.bounds import HIGHEST, LOWEST
from aiispec.protocols.cell.passive_fit.preparation import Preparation
from aiispec.protocols.cell.passive_fit.runs import Electrode, noisy_response
from aiispec.protocols.cell.passive_fit.windows import observations, window

TRUE = Parameters(cm=0.9, rm=30e3, ri=200.0, series_resistance=25.0)
INTERVAL, FIT_START = 0.02, 0.4


@pytest.fixture(scope="module")
def experiment():
    """Makes the problem of a new noisy experiment on one cell, and gives its responses."""
    network = read_neuroml(library() / "cells" / "aii_08.cell.nml")
    network = network.with_cells(lambda c: c.with_membrane(cm=TRUE.cm, rm=TRUE.rm, ri=TRUE.ri))
    bench, soma = Bench(find_backend("neuron"), network), network.soma(0)
    clock = Clock(20.0, INTERVAL, 0.0025)
    current = Electrode(soma, TRUE.series_resistance).converged_response(bench, clock)
    cell = clamp_fit.clamped(bench, Preparation(network, soma))

    def run(rng, noise=1e-3, sweeps=8, steps=(-10.0,)):
        rows = rng.normal(0, noise, (len(steps), sweeps, 100 + len(current)))
        pairs = zip(steps, rows, strict=True)
        responses = [noisy_response(current, INTERVAL, *pair) for pair in pairs]
        return FitProblem(cell, observations(responses, FIT_START), LOWEST, HIGHEST), responses

    return run


def test_clean_data_give_the_true_values(experiment):
    problem, _ = experiment(np.random.default_rng(0), noise=0)
    np.testing.assert_allclose(optima(problem, TRUE)[0], TRUE, rtol=0.003)


def test_binning_gives_the_least_squares_of_every_sample(experiment):
    problem, (response,) = experiment(np.random.default_rng(0))
    fitted = window(response, FIT_START)

    def residuals(logs):
        model = problem.transient(Parameters(*np.exp(logs))).at(response.time[fitted])
        return 1e3 * (response.amplitude * model - response.mean[fitted])

    plain = np.exp(least_squares(residuals, np.log(TRUE), xtol=1e-12, ftol=1e-12).x)
    found = optima(problem, TRUE)
    errors = uncertainty.bootstrap(problem, found, 100, np.random.default_rng(0)).samples.std(0)
    assert (np.abs(found[0] - plain) < 0.1 * errors).all()


def test_the_same_optimum_from_starts_ten_times_off(experiment):
    problem, _ = experiment(np.random.default_rng(1))
    expected = descend(problem, TRUE)
    for factors in product((0.1, 10), repeat=4):
        start = Parameters(*np.multiply(TRUE, factors))
        np.testing.assert_allclose(optima(problem, start)[0], expected, rtol=1e-3)


def test_other_cells_reach_an_optimum_as_good_as_that_near_their_truth(experiment):
    rng = np.random.default_rng(2)
    problem, _ = experiment(rng)
    for _ in range(25):
        true = Parameters(*TRUE * np.exp(rng.uniform(-1, 1, 4) * [0.7, 1.5, 1.1, 1.5]))
        current = problem.cell(true).at(np.arange(1001) * INTERVAL)
        response = noisy_response(current, INTERVAL, -10, rng.normal(0, 5e-4, (8, 1101)))
        other = replace(problem, observations=observations([response], FIT_START))
        start = Parameters(*true * 10.0 ** rng.choice([-1, 1], 4))
        assert other.cost(optima(other, start)[0]) <= 1.001 * other.cost(descend(other, true))


def test_an_optimum_close_to_another_is_found_without_noise(experiment):
    problem, _ = experiment(np.random.default_rng(0))
    for resistance in np.geomspace(4, 30, 12):
        true = TRUE._replace(series_resistance=resistance)
        current = problem.cell(true).at(np.arange(1001) * INTERVAL)
        response = noisy_response(current, INTERVAL, -10, np.zeros((1, 1101)))
        clean = replace(problem, observations=observations([response], FIT_START))
        np.testing.assert_allclose(optima(clean, Parameters(1, 1e4, 100, 100))[0], true, rtol=0.01)


def test_linearised_refits_agree_with_full_ones(experiment):
    problem, _ = experiment(np.random.default_rng(3), sweeps=20, steps=(-5.0, -10.0))
    found = optima(problem, TRUE)
    refits = uncertainty.bootstrap(problem, found, 100, np.random.default_rng(0))
    changes = uncertainty.resampled(problem, found[0], 100, np.random.default_rng(0))
    full = np.array([descend(problem, found[0], change) for change in changes])
    assert refits.linearised
    np.testing.assert_allclose(refits.samples.std(axis=0), full.std(axis=0), rtol=0.02)
    assert (np.abs(refits.samples - full) < 0.2 * full.std(axis=0)).all()


def test_refits_are_full_where_linear_ones_would_be_wrong(experiment):
    problem, _ = experiment(np.random.default_rng(3), noise=0.002)
    best = descend(problem, TRUE)
    refits = uncertainty.bootstrap(problem, [best], 40, np.random.default_rng(0))
    changes = uncertainty.resampled(problem, best, 40, np.random.default_rng(0))
    cold = np.array([descend(problem, best, change) for change in changes])
    assert not refits.linearised
    assert (np.abs(refits.samples - cold) < 0.2 * cold.std(axis=0)).all()


def test_two_optima_that_fit_alike_are_both_in_the_interval(experiment):
    """With a fast transient, a late start leaves a low and a high series resistance."""
    rng = np.random.default_rng(0)
    problem, _ = experiment(rng)
    true = TRUE._replace(series_resistance=5.0)
    current = problem.cell(true).at(np.arange(1001) * INTERVAL)
    response = noisy_response(current, INTERVAL, -10, rng.normal(0, 1e-3, (8, 1101)))
    late = replace(problem, observations=observations([response], 0.8))
    found = optima(late, true)
    other = uncertainty.rival(late, found)
    ends = sorted(p.series_resistance for p in (found[0], other))
    low, high = uncertainty.bootstrap(late, found, 100, rng).interval(3)
    assert low < ends[0] < ends[1] / 1.5 < ends[1] < high
    early = replace(problem, observations=observations([response], 0.05))
    assert uncertainty.rival(early, optima(early, true)) is None


@pytest.mark.parametrize(("sweeps", "steps"), [(8, (-10.0,)), (1, (-5.0, -10.0))])
def test_intervals_hold_the_truth_in_90_to_99_percent_of_200_experiments(experiment, sweeps, steps):
    rng, held = np.random.default_rng(0), []
    for _ in range(200):
        problem, _ = experiment(rng, 2e-4 * sweeps**0.5, sweeps, steps)
        refits = uncertainty.bootstrap(problem, optima(problem, TRUE), 200, rng)
        lows, highs = np.transpose([refits.interval(column) for column in range(4)])
        held.append((lows <= TRUE) & (highs >= TRUE))
    coverage = np.mean(held, axis=0)
    print("coverage:", coverage)
    assert ((coverage >= 0.90) & (coverage <= 0.99)).all()


@pytest.mark.parametrize("order", [1, 4, 8])
def test_the_filter_in_closed_form_is_the_analogue_filter(order):
    transient = Transient(0.1, np.array([1.0, 0.3]), np.array([9.0, 0.7]))
    time = np.arange(2001) * 0.001
    system = signal.bessel(order, 2 * np.pi * 3, norm="mag", analog=True)
    _, expected, _ = signal.lsim(system, transient.at(time), time)
    np.testing.assert_allclose(Bessel(3000, order).of(transient).at(time), expected, atol=1e-4)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_error_of_a_lone_sweep_is_its_scatter_even_with_slow_noise(experiment, memory):
    rng = np.random.default_rng(0)
    clean, [response] = experiment(rng, noise=0, sweeps=1)
    shape, before = response.sweeps.shape, response.baseline_samples
    found, errors = [], []
    for _ in range(60):
        noise = signal.lfilter([1 - memory], [1, -memory], rng.normal(0, 1e-3, shape))
        noisy = replace(response, sweeps=response.sweeps + noise - noise[:, :before].mean())
        problem = replace(clean, observations=observations([noisy], FIT_START))
        best = descend(problem, TRUE)
        changes = uncertainty.resampled(problem, best, 200, rng)
        found.append(np.log(best))
        errors.append(uncertainty.linear_refits(problem, best, changes).std(axis=0))
    assert np.mean(errors, axis=0) / np.std(found, axis=0) == pytest.approx(1, abs=0.3)

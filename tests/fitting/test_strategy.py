"""The search and the intervals of a calibration, on plain functions in place of a study."""

from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from aiispec.errors import MeasureError, Place
from aiispec.fitting.intervals import best_of, fitted
from aiispec.fitting.misses import Trial
from aiispec.fitting.slopes import with_slopes
from aiispec.fitting.strategy import Search
from aiispec.results import Differences
from aiispec.study.free import Free


def solved(trial, start, starts=3):
    def evaluate(points):
        return [trial(point) for point in points]

    minima = Search(evaluate, 5000).minima(np.array(start), starts, seed=0)
    free = [Free(f"p{k}", "", 0, 1, False, x, Place("study")) for k, x in enumerate(start)]
    return list(fitted(free, *with_slopes(best_of(minima), evaluate, 100), minima))


def of_trace(left, baseline_samples=0):
    return Trial(np.zeros(0), (Differences((left,), baseline_samples),), bool(left.std() < 1))


@pytest.mark.parametrize("size", [1, 2])
def test_the_search_crosses_plateaus_and_failures(size):
    def counted(point):
        miss = np.floor(90 * point) - 61
        return "diverged" if point[0] < 0.2 else Trial(miss, (), not miss.any())

    found = solved(counted, [0.1] * size, starts=1)
    assert [(int(90 * f.value), f.determined) for f in found] == [(61, False)] * size


def test_a_search_without_any_value_gives_the_reason():
    with pytest.raises(MeasureError, match="diverged"):
        solved(lambda point: "diverged", [0.5, 0.5])


def test_a_second_solution_is_reported():
    def parabola(point):
        miss = 1e3 * (point - 0.2) * (point - 0.8)
        return Trial(miss, (), bool(abs(miss[0]) < 1))

    [found] = solved(parabola, [0.1], starts=20)
    assert [found.value, found.alternative] == pytest.approx([0.2, 0.8], abs=1e-4)
    assert found.low < 0.2 < 0.8 < found.high
    assert not found.determined


def test_one_descent_finds_a_spike_that_its_start_does_not_overlap():
    time = np.linspace(0, 1, 2000)
    data = 100 * np.exp(-(((time - 0.6) / 0.002) ** 2))

    def evaluate(points):
        return [of_trace(100 * np.exp(-(((time - x) / 0.002) ** 2)) - data) for (x,) in points]

    [found] = Search(evaluate, 100).minima(np.array([0.4]), 1, seed=0)
    assert found.point == pytest.approx([0.6], abs=1e-5)


def test_ripples_neither_hold_the_search_nor_narrow_the_interval():
    shape, noise = np.random.default_rng(0).normal(0, 1, (2, 2000))

    def trial(point, ripple):
        seen = point[0] - 0.6 + ripple * np.sin(point[0] / 1e-6)
        return of_trace(200 * seen * shape + 0.5 * noise)

    [smooth], [rippled] = (solved(partial(trial, ripple=r), [0.6005], 1) for r in (0, 5e-6))
    width = smooth.high - smooth.low
    assert rippled.value == pytest.approx(smooth.value, abs=width / 2)
    assert rippled.high - rippled.low == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize(("smoothing", "baseline"), [(0.01, 0), (2, 0), (0.01, 20)])
def test_intervals_hold_the_truth_95_times_in_100(smoothing, baseline):
    time, truth, held = np.linspace(0, 2, 500), [0.6, 0.3], np.zeros(2)
    for seed in range(100):
        noise = gaussian_filter1d(np.random.default_rng(seed).normal(0, 0.02, 520), smoothing)
        data = 0.6 * np.exp(-time / 0.3) + noise[20:] - (noise[:20].mean() if baseline else 0)

        def trial(point, data=data):
            return of_trace((point[0] * np.exp(-time / (point[1] + 1e-9)) - data) / 0.03, baseline)

        found = solved(trial, [0.2, 0.9], starts=1)
        held += [f.low < x < f.high for f, x in zip(found, truth, strict=True)]
    assert ((held >= 88) & (held <= 99)).all()

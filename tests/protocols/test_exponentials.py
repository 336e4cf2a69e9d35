import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from aiispec.analysis.exponentials import fit_exponentials
from aiispec.errors import MeasureError

TIME = np.arange(5, 2000) * 0.01


@given(
    fast=st.floats(0.03, 0.5),
    ratio=st.floats(2, 30),
    share=st.floats(0.05, 0.95),
    scale=st.sampled_from([-1e-6, 1.0, 1e4]),
    offset=st.floats(-3, 3),
)
def test_two_components_are_recovered_at_any_scale(fast, ratio, share, scale, offset):
    shape = share * np.exp(-TIME / fast) + (1 - share) * np.exp(-TIME / (fast * ratio))
    fit = fit_exponentials(TIME, scale * (shape + offset), 2)
    assert fit.taus == approx((fast, fast * ratio), rel=1e-5)
    assert fit.amplitudes == approx((scale * share, scale * (1 - share)), rel=1e-5)
    assert fit.offset / scale == approx(offset, abs=1e-6)


def test_three_components_of_either_sign():
    values = -2 * np.exp(-TIME / 0.1) + 3 * np.exp(-TIME / 0.8) + np.exp(-TIME / 6)
    assert fit_exponentials(TIME, values, 3, offset=0.0).taus == approx((0.1, 0.8, 6), rel=1e-5)


def test_noise_is_the_residual():
    values = np.exp(-TIME / 2) + np.random.default_rng(0).normal(0, 0.02, len(TIME))
    fit = fit_exponentials(TIME, values, 1)
    assert fit.taus[0] == approx(2, rel=0.03)
    assert np.std(values - fit(TIME)) == approx(0.02, rel=0.05)


def test_uneven_samples_and_a_fixed_offset():
    time = np.array([3, 5, 10, 15, 20, 30, 50.0])
    fit = fit_exponentials(time, 1 - 0.6 * np.exp(-time / 14), 1, offset=1.0)
    assert (*fit.taus, *fit.amplitudes, fit.offset) == approx((14, -0.6, 1))


@pytest.mark.parametrize(
    ("values", "count", "message"),
    [
        (np.ones_like(TIME), 1, "flat"),
        (TIME, 1, "does not resolve"),
        (np.exp(-TIME), 2, "does not resolve"),
        (np.where(TIME > 1, np.nan, 1.0), 1, "NaN"),
        (np.exp(-TIME[:4]), 2, "too few"),
    ],
)
def test_what_holds_no_such_components_is_refused(values, count, message):
    with pytest.raises(MeasureError, match=message):
        fit_exponentials(TIME[: len(values)], values, count)

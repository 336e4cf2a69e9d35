import numpy as np
import pytest
from pytest import approx

from aiispec.analysis.waveforms import crossings, passed_peak, peak, rise_time, width
from aiispec.errors import MeasureError

TIME = np.linspace(0, 10, 101)
TRIANGLE = np.interp(TIME, [1, 2, 6], [0, 3, 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_triangle_of_either_sign(sign):
    assert peak(sign * TRIANGLE) == approx(3 * sign)
    assert width(TIME, sign * TRIANGLE) == approx(2.5)
    assert rise_time(TIME, sign * TRIANGLE) == approx(0.8)
    assert rise_time(TIME, sign * TRIANGLE, 0.2, 0.8) == approx(0.6)


def test_crossings_fall_between_samples():
    assert crossings(TIME, TRIANGLE, 1.0) == approx([4 / 3])
    assert crossings(TIME, TRIANGLE, 1.0, "down") == approx([14 / 3])
    assert not len(crossings(TIME, TRIANGLE, 4.0))


def test_the_edge_of_a_trace_is_never_a_result():
    with pytest.raises(MeasureError, match="not decayed"):
        width(TIME[:30], TRIANGLE[:30])
    with pytest.raises(MeasureError, match="still rising"):
        passed_peak(TRIANGLE[:15])
    with pytest.raises(MeasureError, match="first sample"):
        rise_time(TIME[15:], TRIANGLE[15:])
    with pytest.raises(MeasureError, match="no response"):
        width(TIME, 0 * TIME)

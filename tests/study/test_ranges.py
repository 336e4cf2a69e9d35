"""Ranges, in lists of quantities and in sweeps."""

import pytest
from experiments import plan, sphere

import aiispec
from aiispec.errors import InputError


def amplitudes(written):
    found = plan("current_steps", sphere(), amplitudes=written, duration="10 ms")
    return [1e3 * amplitude for amplitude in found.settings.amplitudes]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"from": "-0.3 pA", "to": "0.1 pA", "step": "100 fA"}, [-0.3, -0.2, -0.1, 0, 0.1]),
        ({"from": "20 pA", "to": "0 nA", "step": "10 pA"}, [20, 10, 0]),
        ({"from": "20 pA", "to": "0 nA", "step": "-10 pA"}, [20, 10, 0]),
        ({"from": "0 pA", "to": "1 pA", "count": 3}, [0, 0.5, 1]),
        ({"from": "-1 pA", "to": "-0.1 nA", "count": 3, "scale": "log"}, [-1, -10, -100]),
        (["-5 pA", {"from": "1 pA", "to": "2 pA", "count": 2}], [-5, 1, 2]),
    ],
)
def test_a_range_is_its_values(written, expected):
    assert amplitudes(written) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"step": "3 pA"}, "do not land on 10 pA. End it at 9 pA"),
        ({"step": "0 pA"}, "never leads"),
        ({"step": "-1 pA"}, "never leads"),
        ({"step": "1 mV"}, "like '0 pA', found '1 mV'"),
        ({"step": "1e-9 pA"}, "limit on sweep"),
        ({"count": 2.5}, "whole number"),
        ({"count": 3, "scale": "log"}, "cannot reach zero"),
        ({"count": 3, "step": "5 pA"}, "one of step and count"),
        ({"stpe": "5 pA"}, "Did you mean 'step'"),
    ],
)
def test_a_wrong_range_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        amplitudes({"from": "0 pA", "to": "10 pA", **keys})


def test_a_sweep_takes_ranges_and_parameters_in_them():
    sweep = {"rm": {"from": "1 kOhm*cm2", "to": "$most", "count": 3, "scale": "log"}}
    sweep["factor"] = [0.5, {"from": 1, "to": 2, "step": 1}]
    study = {
        "aiispec": 1,
        "parameters": {"most": "100 kOhm*cm2"},
        "model": sphere(rm="$rm", scale={"cm": "$factor"}),
        "experiments": {"e": {"protocol": "properties", "sweep": sweep}},
    }
    found = [tuple(plan.parameters.values()) for plan in aiispec.load(study).plans]
    assert found == [(f"{rm} kOhm*cm2", k) for rm in (1, 10, 100) for k in (0.5, 1, 2)]

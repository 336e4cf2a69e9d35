import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aiispec import units
from aiispec.errors import InputError


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        (units.LENGTH, 5, ["5 µm", "5 μm", "5 um", "5000 nm", "5e-6 m", "5,0 um", "5\u00a0um"]),
        (units.RESISTANCE, 20, ["20 MΩ", "20 MΩ", "20 MOhm", "20 Mohm", "20MOhm", "0.02 GOhm"]),
        (
            units.SPECIFIC_RESISTANCE,
            14e3,
            ["14 kΩ·cm²", "14 kOhm*cm2", "14 kohm_cm2", "1.4 ohm m^2"],
        ),
        (units.VOLTAGE, -60, ["-60 mV", "−60 mV", "–60 mV", "-0.06 V"]),
        (units.BINDING_RATE, 10, ["1e7 /M/s", "1e7 M⁻¹s⁻¹", "10 /(mM*ms)", "10 1/uM/s"]),
        (units.TIME, 5.4e6, ["1.5 hour", "1.5 h", "1.5 hrs", "1.5 hours", "0.0625 day", "90 min"]),
        (units.TEMPERATURE, 22, ["22 degC", "22 °C", "22 ° C", "295.15 K", "295.15 °K", "71.6 °F"]),
        (units.CAPACITANCE, 5e-8, ["50 aF", "0.05 fF"]),
        (units.LENGTH, 0.008, ["80 Å", "8 nanometers"]),
        (units.PERCENT, 0.25, ["25 %", "25%", 0.25]),
    ],
)
def test_spellings_of_one_quantity(kind, value, spellings):
    assert {units.parse(spelling, kind) for spelling in spellings} == {value}
    assert len({units.comparable(spelling) for spelling in spellings}) == 1


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (20, "bare number 20. Write it as in '20 MOhm'"),
        ("20 mV", "expected a resistance"),
        ("20 MOmh", "Did you mean 'MOhm'"),
        ("1,000 MOhm", "ambiguous"),
        ("inf MOhm", "finite"),
        ("nan MOhm", "expected a number"),
        ("9**9**9 MOhm", "cannot read"),
        (True, "expected a number"),
    ],
)
def test_a_bad_quantity_says_what_to_write(written, message):
    with pytest.raises(InputError, match=message):
        units.parse(written, units.RESISTANCE)


def test_a_difference_of_temperatures_has_no_zero():
    for step in ("5 K", "5 degC", "9 degF"):
        assert units.parse(step, units.TEMPERATURE, difference=True) == pytest.approx(5)
    assert units.factor("mV/K", "mV/degC") == 1
    with pytest.raises(InputError, match="Did you mean '22 degC'"):
        units.parse("22 K", units.TEMPERATURE)


def test_infinity_is_allowed_only_on_request():
    assert units.parse("inf", units.SPECIFIC_RESISTANCE, infinite=True) == math.inf


@given(st.text("0123456789eE.,+-*/^() mMkVOhcs%µΩ²_", max_size=16))
def test_any_text_gives_a_finite_number_or_a_message(text):
    try:
        assert math.isfinite(units.parse(text, units.VOLTAGE))
    except InputError as error:
        assert str(error)

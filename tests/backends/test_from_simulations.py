"""A back end that can only simulate gets a steady state and a frequency response."""

from dataclasses import replace

import numpy as np
import pytest
from circuits import cell_of, cylinder, sealed_cable, sphere

from aiispec import extend
from aiispec.backend.discovery import find_backend
from aiispec.extend import CurrentClamp, CurrentProbe, Site, VoltageClamp, VoltageProbe, Waveform

SOMA = Site(0, 0)


class Stepper(extend.Backend):
    """NEURON's time steps alone, always from -80 mV."""

    name = "stepper"

    def versions(self):
        return {}

    def describe(self, network):
        return find_backend("neuron").describe(network)

    def simulate(self, network, request):
        return find_backend("neuron").simulate(network, replace(request, initial_voltages=(-80.0,)))


def on_stepper(cell):
    return extend.Bench(Stepper(), extend.Network.of(cell))


def test_a_slow_cell_reaches_the_voltage_of_its_holding_current():
    held = CurrentClamp(SOMA, Waveform.steps(0.02, [(1.0, -1.0)]))
    found = on_stepper(sphere(capacitance=0.1)).steady_state([held], [VoltageProbe(SOMA)])
    assert found == pytest.approx([-60 + 0.02 * 500], abs=1e-5)


def test_a_clamp_passes_the_current_of_ohms_law():
    clamp = VoltageClamp(SOMA, Waveform.constant(-50.0), 20.0)
    found = on_stepper(sphere()).steady_state([clamp], [CurrentProbe(0)])
    assert found == pytest.approx([10 / 520], rel=1e-6)


def test_a_model_that_keeps_drifting_has_no_steady_state():
    with pytest.raises(extend.MeasureError, match="no steady state"):
        on_stepper(sphere(capacitance=10)).steady_state([], [VoltageProbe(SOMA)])


def test_the_impedance_of_a_sphere_is_that_of_its_rc_circuit():
    hertz = np.array([0, 1, 31.8, 1e3, 1e4])
    found = on_stepper(sphere()).frequency_response(SOMA, [SOMA], hertz)[:, 0]
    np.testing.assert_allclose(found, 500 / (1 + 2e-3j * np.pi * hertz * 5), rtol=3e-3)


def test_transfer_along_a_cable_follows_cable_theory():
    cable = replace(cell_of(cylinder("cable", 200, 1)), divisions=(51,))
    hertz, ends = np.array([0, 10, 100, 1e3]), [Site(0, 0, 0.0), Site(0, 0, 1.0)]
    found = on_stepper(cable).frequency_response(ends[0], ends, hertz)
    wanted = np.transpose([sealed_cable(200, 1, 0, end, hertz) for end in (0, 1)])
    np.testing.assert_allclose(found, wanted, rtol=0.01)

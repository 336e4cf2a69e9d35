"""Closed forms for cables, for coupled pairs, and for the circuits that describe a recording."""

import math
from dataclasses import dataclass

from aiispec.errors import MeasureError


@dataclass(frozen=True)
class Cable:
    """A uniform passive cylinder."""

    length: float
    diameter: float
    rm: float
    ri: float

    @property
    def length_constant(self) -> float:
        """λ = √(d·Rm/4Ri), in µm."""
        return 100 * math.sqrt(self.diameter * self.rm / (4 * self.ri))

    @property
    def resistance_per_length(self) -> float:
        """r = 4Ri/πd², in MΩ/µm."""
        return 4e-2 * self.ri / (math.pi * self.diameter**2)

    @property
    def electrotonic_length(self) -> float:
        return self.length / self.length_constant

    @property
    def resistance(self) -> float:
        """From end to end, without the leak."""
        return self.resistance_per_length * self.length

    @property
    def clamped_resistance(self) -> float:
        """λ·r·tanh L: the input resistance at one end while the other is clamped."""
        electrotonic = self.electrotonic_length
        return self.resistance * (math.tanh(electrotonic) / electrotonic if electrotonic else 1.0)


def apparent_conductance(inputs: tuple[float, float], transfers: tuple[float, float]) -> float:
    """The junction between two isopotential cells, from their input and transfer resistances.

    Prinz and Fromherz 2003, Eq. 8.
    """
    determinant = inputs[0] * inputs[1] - transfers[0] * transfers[1]
    if determinant <= 1e-12 * abs(inputs[0] * inputs[1]):
        raise MeasureError("the two sites are isopotential, so no junction shows between them")
    return (transfers[0] + transfers[1]) / 2 / determinant


def corrected_conductance(apparent: float, first: Cable, second: Cable) -> float:
    """The junction between the tips of two neurites. Prinz and Fromherz 2003, Eq. 17."""
    loss = math.cosh(first.electrotonic_length) * math.cosh(second.electrotonic_length)
    return _without(apparent * loss, first.clamped_resistance + second.clamped_resistance)


def short_cable_conductance(apparent: float, first: Cable, second: Cable) -> float:
    """The same for electrotonically short neurites. Prinz and Fromherz 2003, Eq. 18."""
    return _without(apparent, first.resistance + second.resistance)


def _without(conductance: float, series_resistance: float) -> float:
    if conductance * series_resistance >= 1:
        raise MeasureError("the neurites alone account for all the resistance between the cells")
    return conductance / (1 - conductance * series_resistance)


def second_compartment(
    step: float, amplitudes: tuple[float, ...], taus: tuple[float, ...]
) -> tuple[float, float]:
    """r2 and c2, if the current after a voltage step is these two exponentials.

    An electrode r1 is on a capacitance c1, which r2 joins to c2. There is no leak. The circuit is
    that of Mennerick et al. 1997, as Oltedal et al. 2007 use it.
    """
    (a1, a2), (tau1, tau2) = amplitudes, taus
    total, s, d = a1 + a2, a1 * tau2 + a2 * tau1, a1 * a2 * (tau1 - tau2) ** 2
    return step * s**2 / (total * d), d / (s * step)


@dataclass(frozen=True)
class OneCompartment:
    """An electrode on a capacitance with a leak."""

    series_resistance: float
    capacitance: float
    membrane_conductance: float


def sine_dc(admittance: complex, dc_conductance: float, frequency: float) -> OneCompartment:
    """The one compartment with this admittance and DC conductance (Lindau and Neher 1988)."""
    if admittance.imag <= 1e-12 * abs(admittance):
        raise MeasureError("the current does not lead the voltage, so it shows no capacitance")
    common = abs(admittance) ** 2 - admittance.real * dc_conductance
    excess = abs(admittance - dc_conductance) ** 2
    omega = 2e-3 * math.pi * frequency  # 1/ms
    return OneCompartment(
        series_resistance=(admittance.real - dc_conductance) / common,
        capacitance=common**2 / (omega * admittance.imag * excess),
        membrane_conductance=dc_conductance * common / excess,
    )

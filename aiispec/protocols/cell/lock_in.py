"""Capacitance and resistances as a sine + DC lock-in amplifier reports them."""

import cmath
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import numpy as np

from aiispec import units
from aiispec.analysis.cable import OneCompartment, sine_dc
from aiispec.analysis.plausibility import possible
from aiispec.errors import MeasureError
from aiispec.model.waveform import Waveform
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import time_plot
from aiispec.protocols.rest import has_leak, resting_potential
from aiispec.results import Axis, Curve, Measure, Outcome, Plot, Trace
from aiispec.schema.settings import (
    Frequency,
    Resistance,
    Settings,
    SiteField,
    default_site,
    quantity,
)

MEASURES = {
    "capacitance": units.CAPACITANCE,
    "series_resistance": units.RESISTANCE,
    "membrane_resistance": units.RESISTANCE,
    "current_amplitude": units.CURRENT,
    "phase": units.ANGLE,
}
SPECTRUM = np.logspace(1, 4, 13)  # Hz
CYCLES, SAMPLES_A_CYCLE = 3, 100


class LockInSettings(Settings):
    """A sine wave rides on a voltage clamp at rest, and its current is read as one compartment.

    The admittance at the frequency and the conductance at DC give `capacitance`,
    `series_resistance` and `membrane_resistance` (Lindau and Neher 1988). They are exact for an
    isopotential cell; dendrites and junctions bias them. `phase` is the lead of the current.
    """

    at: SiteField = default_site("soma")
    """The site of the electrode."""
    frequency: Frequency = 1000.0
    """The frequency of the sine wave."""
    amplitude: Annotated[float, quantity(units.VOLTAGE, "positive")] = 10.0
    """Its amplitude, from the mean to the crest. It scales the current, and not the estimates."""
    series_resistance: Resistance = 0.0
    """The true resistance of the electrode."""


def run(settings: LockInSettings, bench: Bench) -> Outcome:
    site, rs = settings.at, settings.series_resistance

    def admittances(frequencies: list[float]) -> list[complex]:
        return (1 / (rs + bench.frequency_response(site, [site], frequencies)[:, 0])).tolist()

    dc = admittances([0.0])[0].real if has_leak(bench.network, site.cell) else 0.0
    admittance, *spectrum = admittances([settings.frequency, *SPECTRUM])

    def estimate() -> OneCompartment:
        return sine_dc(admittance, dc, settings.frequency)

    def membrane_resistance() -> float:
        if not dc:
            raise MeasureError("the membrane has no leak, so its resistance is infinite")
        return possible(1 / estimate().membrane_conductance, units.RESISTANCE)

    def series_resistance() -> float:
        found = estimate().series_resistance
        # A perfect electrode on one compartment has none, but for rounding.
        return possible(found, units.RESISTANCE) if found * abs(admittance) < -1e-9 else abs(found)

    values: dict[str, Callable[[], float]] = {
        "capacitance": lambda: possible(estimate().capacitance, units.CAPACITANCE),
        "series_resistance": series_resistance,
        "membrane_resistance": membrane_resistance,
        "current_amplitude": lambda: settings.amplitude * abs(admittance),
        "phase": lambda: math.degrees(cmath.phase(admittance)),
    }
    found = tuple(Measure.attempt(name, kind, values[name]) for name, kind in MEASURES.items())

    trace = _steady_cycles(settings, bench, admittance)
    time = np.arange(len(trace.values), dtype=np.float64) * trace.interval
    y = Axis("Current", units.CURRENT)
    plots = [time_plot("Current during the sine wave", y, time, {"current": trace.values})]
    with suppress(MeasureError):
        seen = [sine_dc(a, dc, f).capacitance for a, f in zip(spectrum, SPECTRUM, strict=True)]
        true = bench.network.cell(site.cell).capacitances.sum()
        curves = (
            Curve("estimate", SPECTRUM, np.array(seen)),
            Curve("whole cell", SPECTRUM[[0, -1]], np.full(2, true), "dashed"),
        )
        x, y = Axis("Frequency", units.FREQUENCY, log=True), Axis("Capacitance", units.CAPACITANCE)
        plots.append(Plot("Capacitance against frequency", x, y, curves))
    return Outcome(found, (trace,), tuple(plots))


def _steady_cycles(settings: LockInSettings, bench: Bench, admittance: complex) -> Trace:
    """The current that the admittance gives once every transient has passed."""
    samples = np.arange(CYCLES * SAMPLES_A_CYCLE + 1, dtype=np.float64)
    interval = 1e3 / settings.frequency / SAMPLES_A_CYCLE
    wave = settings.amplitude * np.exp(2j * np.pi * samples / SAMPLES_A_CYCLE)
    return Trace(
        "clamp_current",
        units.CURRENT,
        np.asarray((admittance * wave).imag, dtype=np.float64),
        interval,
        site=bench.network.label(settings.at),
        command=Waveform(samples * interval, resting_potential(bench, settings.at) + wave.imag),
        command_kind=units.VOLTAGE,
        series_resistance=settings.series_resistance,
    )


PROTOCOL = Protocol(LockInSettings, MEASURES, run)

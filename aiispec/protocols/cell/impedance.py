"""The spread of sinusoidal and steady signals from one site of a passive cell."""

import math
from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from aiispec import units
from aiispec.analysis.waveforms import crossings
from aiispec.arrays import Complexes, Floats
from aiispec.errors import MeasureError
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.rest import require_leak
from aiispec.protocols.tree import Tree, space_plot
from aiispec.results import Axis, Curve, Figure, Measure, Outcome, Plot
from aiispec.schema.settings import Settings, SiteField, quantity, reported, scope

SPECTRUM = np.append(0.0, np.logspace(-1, 6, 36))  # Hz
HALF_POWER = 1 / math.sqrt(2)
FREQUENCY_AXIS = Axis("Frequency", units.FREQUENCY, log=True)
TRANSMISSION_AXIS = Axis("Voltage over that at the source", units.NUMBER)

INPUT_MEASURES = {
    "input_resistance": units.RESISTANCE,
    "input_cutoff": units.FREQUENCY,
    "input_impedance": units.RESISTANCE,
    "input_phase": units.ANGLE,
    "phase": units.ANGLE,
    "rms_attenuation": units.PERCENT,
}
TRANSFER_MEASURES = {
    "dc_attenuation": units.PERCENT,
    "cutoff": units.FREQUENCY,
    "attenuation": units.PERCENT,
    "transfer_impedance": units.RESISTANCE,
}
SURVEY_MEASURES = {"max_impedance_ratio": units.NUMBER, "max_attenuation": units.PERCENT}


class ImpedanceSettings(Settings):
    """Sinusoidal current is injected at one site, and the voltage is measured there and elsewhere.

    Attenuation is 1 − |V_to/V_from|. A cutoff is the frequency at which that ratio, or the input
    impedance, has fallen to 1/√2 of its value at DC. `rms_attenuation` is weighted by area, over
    the stimulated cell. `phase` is that of the voltage at `to`, or else at `from`, against the
    current; a lag is negative.
    """

    source: SiteField = Field(default="soma", alias="from", validate_default=True)
    """Where the current is injected."""
    to: SiteField | None = None
    """A second site, on any cell, for the measures of transfer."""
    frequency: Annotated[float, quantity(units.FREQUENCY, "not negative")] = 0.0
    """The frequency of the impedances, phases, `attenuation` and `rms_attenuation`."""
    survey: str | None = None
    """A region, or `all`. The input impedance is also measured at the far end of each of its
    sections, and `max_impedance_ratio` is the largest of these over that at `from`.
    `max_attenuation` is the largest attenuation from `from` to any of them."""

    @model_validator(mode="after")
    @reported
    def _region_exists(self, info: ValidationInfo) -> Self:
        network = scope(info).model if info.context else None
        if self.survey and isinstance(network, Network):
            network.cell(self.source.cell).morphology.filled_region(self.survey)
        return self


def measures(settings: ImpedanceSettings) -> dict[str, units.Kind]:
    """`input_resistance` and `input_impedance` (MOhm), `input_cutoff` (Hz), `input_phase` and
    `phase` (deg), and `rms_attenuation` (%). With `to`, also `dc_attenuation` and `attenuation`
    (%), `cutoff` (Hz) and `transfer_impedance` (MOhm). With `survey`, also `max_impedance_ratio`
    and `max_attenuation` (%)."""
    transfer = TRANSFER_MEASURES if settings.to else {}
    survey = SURVEY_MEASURES if settings.survey else {}
    return {**INPUT_MEASURES, **transfer, **survey}


def run(settings: ImpedanceSettings, bench: Bench) -> Outcome:
    source, target = settings.source, settings.to or settings.source
    require_leak(bench.network, source.cell)

    def spectra(frequencies: Floats) -> Complexes:
        return bench.frequency_response(source, [source, target], frequencies).T

    def transmission(frequencies: Floats) -> Floats:
        there, beyond = np.abs(spectra(frequencies))
        return beyond / there

    hertz = np.union1d(SPECTRUM, [settings.frequency])
    chosen = int(np.searchsorted(hertz, settings.frequency))
    impedances = spectra(hertz)
    local, transfer = np.abs(impedances)
    phases = np.degrees(np.unwrap(np.angle(impedances)))[:, chosen]

    tree = Tree.of(bench.network, source.cell)
    everywhere = bench.frequency_response(source, tree.sites, [settings.frequency])[0]
    spread = np.abs(everywhere) / local[chosen]

    values: dict[str, Callable[[], float]] = {
        "input_resistance": lambda: local[0],
        "input_cutoff": lambda: _cutoff(hertz, local, lambda f: np.abs(spectra(f)[0])),
        "input_impedance": lambda: local[chosen],
        "input_phase": lambda: phases[0],
        "phase": lambda: phases[1],
        "rms_attenuation": lambda: tree.rms(1 - spread),
        "dc_attenuation": lambda: 1 - transfer[0] / local[0],
        "cutoff": lambda: _cutoff(hertz, transfer / local, transmission),
        "attenuation": lambda: 1 - transfer[chosen] / local[chosen],
        "transfer_impedance": lambda: transfer[chosen],
    }
    at = f"at {units.FREQUENCY.text(settings.frequency)}"
    marked = {"from": source, **({"to": target} if settings.to else {})}
    figures: list[Figure] = [
        *_spectrum_plots(hertz, local, transfer if settings.to else None),
        tree.space_plot(f"Space plot {at}", TRANSMISSION_AXIS, spread),
        tree.shape_plot(
            f"Attenuation {at}", Axis("Attenuation", units.PERCENT), 1 - spread, marked
        ),
    ]
    if settings.survey:
        largest, weakest, plots = _survey(settings, settings.survey, bench, local[chosen])
        values["max_impedance_ratio"] = lambda: largest
        values["max_attenuation"] = lambda: 1 - weakest
        figures += plots
    found = (Measure.attempt(name, kind, values[name]) for name, kind in measures(settings).items())
    return Outcome(tuple(found), figures=tuple(figures))


def _cutoff(hertz: Floats, gains: Floats, gain_at: Callable[[Floats], Floats]) -> float:
    """The first fall to half power: bracketed on the spectrum, then on a finer grid."""
    if gains[0] <= 1e-12:
        raise MeasureError("no steady signal passes between the sites, so there is no cutoff")
    level = HALF_POWER * gains[0]
    below = int((gains < level).argmax())
    if not below:
        raise MeasureError(
            f"there is no cutoff up to {hertz[-1] / 1e3:g} kHz, where the signal is still"
            f" {gains[-1] / gains[0]:.0%} of its DC value"
        )
    # A bracket that starts at DC spans many decades, so it takes more points.
    fine = np.linspace(hertz[below - 1], hertz[below], 8 if below > 1 else 200)
    between = np.concatenate(([gains[below - 1]], gain_at(fine[1:-1]), [gains[below]]))
    # For a single pole, 1/gain² is linear in the square of the frequency.
    return math.sqrt(crossings(fine**2, between**-2.0, level**-2.0)[0])


def _survey(
    settings: ImpedanceSettings, region: str, bench: Bench, reference: float
) -> tuple[float, float, list[Plot]]:
    """The largest input impedance and the least transfer impedance, over `reference`."""
    source = settings.source
    morphology = bench.network.cell(source.cell).morphology
    ends = [Site(source.cell, section, 1.0) for section in morphology.region(region)]
    rows = [bench.frequency_response(end, [end, source], [settings.frequency])[0] for end in ends]
    local, transfer = np.abs(rows).T
    at = f"at {units.FREQUENCY.text(settings.frequency)}"
    relative = Axis("Input impedance over that at the source", units.NUMBER)
    inward = Axis("Voltage at the source over that at the site", units.NUMBER)
    across = Axis("Transfer over input impedance at the source", units.NUMBER)
    plots = [
        space_plot(f"Local input impedance {at}", relative, morphology, ends, local / reference),
        space_plot(f"Inward transmission {at}", inward, morphology, ends, transfer / local),
        space_plot(f"Transfer impedance {at}", across, morphology, ends, transfer / reference),
    ]
    return float(local.max() / reference), float(transfer.min() / reference), plots


def _spectrum_plots(hertz: Floats, local: Floats, transfer: Floats | None) -> list[Plot]:
    shown = (hertz > 0) & (hertz <= 1e5)
    impedance = Axis("Input impedance", units.RESISTANCE, log=True)
    curve = Curve("input", hertz[shown], local[shown])
    plots = [Plot("Impedance against frequency", FREQUENCY_AXIS, impedance, (curve,))]
    if transfer is not None:
        curve = Curve("transmission", hertz[shown], (transfer / local)[shown])
        plots.append(
            Plot("Attenuation against frequency", FREQUENCY_AXIS, TRANSMISSION_AXIS, (curve,))
        )
    return plots


PROTOCOL = Protocol(ImpedanceSettings, measures, run)

"""Inhibition of the response by prior exposure to a low concentration of agonist."""

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.model.waveform import Waveform
from aiispec.protocols.agonist import (
    RESPONSE_AXIS,
    Course,
    follow,
    relative_level,
    steady_occupancies,
)
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.pulses import Doses, PulseSettings, hill_measures, peak_of
from aiispec.results import Axis, Outcome, Plot
from aiispec.schema.settings import Duration
from aiispec.units import CONCENTRATION, NUMBER

# Only the end of an exposure matters, and this many implicit steps put that within 0.02%.
EXPOSURE_STEPS = 2000


class EquilibriumDesensitization(PulseSettings):
    """A test pulse after exposure to each of a series of concentrations.

    Each peak is measured from the level with no agonist, and taken relative to the peak with
    no exposure. The Hill fit is unweighted, and its `maximum` is free.
    """

    concentrations: Doses = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1)
    """The concentrations of the exposure."""
    exposure: Duration | None = None
    """How long each lasts. By default, until equilibrium."""
    width: Duration = 100.0
    """The length of the test pulse, between the midpoints of its edges."""


def run(settings: EquilibriumDesensitization, bench: Bench) -> Outcome:
    rest = steady_occupancies(bench, 0.0)
    control = _test(settings, bench, 0.0, rest)
    tests = [
        _test(settings, bench, c, _exposed(bench, c, settings.exposure, rest))
        for c in settings.concentrations
    ]
    peaks = np.array([test.level.max() for test in tests]) - relative_level(bench.receptor, rest)
    ratios = peaks / peak_of(control)[1]
    doses = np.array(settings.concentrations)
    measures, curves = hill_measures("ic50", doses, ratios, falling=True)
    if bench.measures_only:
        return Outcome(tuple(measures))
    labels = ["control", *(f"after {CONCENTRATION.text(c)}" for c in doses)]
    courses = list(zip(labels, [control, *tests], strict=True))
    dose_axis = Axis(f"Exposure to {bench.receptor.ligand}", CONCENTRATION, log=True)
    return Outcome(
        measures=tuple(measures),
        traces=tuple(course.trace(label) for label, course in courses),
        figures=(
            Plot("Inhibition", dose_axis, Axis("Peak over that of the control", NUMBER), curves),
            Plot("Test responses", TIME_AXIS, RESPONSE_AXIS, tuple(c.curve(n) for n, c in courses)),
        ),
        method=control.method,
    )


def _exposed(bench: Bench, concentration: float, exposure: float | None, rest: Floats) -> Floats:
    if exposure is None:
        return steady_occupancies(bench, concentration)
    clock = Clock(exposure, exposure, exposure / EXPOSURE_STEPS)
    return bench.receptor_response(Waveform.constant(concentration), clock, rest)[:, -1]


def _test(settings: PulseSettings, bench: Bench, background: float, state: Floats) -> Course:
    pulse = settings.pulses(bench.receptor, settings.concentration, background=background)
    return follow(bench, pulse, initial=state, to_peak=True)


PROTOCOL = Protocol(
    EquilibriumDesensitization,
    {"ic50": CONCENTRATION, "hill": NUMBER, "maximum": NUMBER},
    run,
    acts_on="receptor",
)

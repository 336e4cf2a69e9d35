"""The concentration-response curve of a receptor."""

from typing import Literal

import numpy as np

from aiispec.protocols.agonist import (
    RESPONSE_AXIS,
    follow,
    relative_level,
    steady_occupancies,
)
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.pulses import Doses, PulseShape, hill_measures
from aiispec.results import Axis, Outcome, Plot
from aiispec.schema.settings import Duration
from aiispec.units import CONCENTRATION, NUMBER


class DoseResponse(PulseShape):
    """Responses to a series of concentrations, fitted with the Hill equation.

    The fit is unweighted, and its `maximum` is free.
    """

    concentrations: Doses = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
    """The concentrations to test."""
    response: Literal["peak", "equilibrium"] = "peak"
    """The peak of the response to a pulse, or the level after endless application."""
    width: Duration = 100.0
    """The length of each pulse, between the midpoints of its edges."""


def run(settings: DoseResponse, bench: Bench) -> Outcome:
    receptor, doses = bench.receptor, settings.concentrations
    rest = steady_occupancies(bench, 0.0)
    if settings.response == "peak":
        courses = {
            CONCENTRATION.text(c): follow(
                bench, settings.pulses(receptor, c), None, rest, to_peak=True
            )
            for c in doses
        }
        sizes = [float(course.response.max()) for course in courses.values()]
    else:
        courses = {}
        sizes = [relative_level(receptor, steady_occupancies(bench, c) - rest) for c in doses]
    measures, curves = hill_measures("ec50", np.array(doses), np.array(sizes))
    if bench.measures_only:
        return Outcome(tuple(measures))
    dose_axis = Axis(f"Concentration of {receptor.ligand}", CONCENTRATION, log=True)
    figures = [Plot(f"Dose-response, {settings.response}", dose_axis, RESPONSE_AXIS, curves)]
    if courses:
        responses = tuple(course.curve(label) for label, course in courses.items())
        figures.append(Plot("Responses", TIME_AXIS, RESPONSE_AXIS, responses))
    traces = tuple(course.trace(f"response {label}") for label, course in courses.items())
    return Outcome(tuple(measures), traces, tuple(figures))


PROTOCOL = Protocol(
    DoseResponse,
    {"ec50": CONCENTRATION, "hill": NUMBER, "maximum": NUMBER},
    run,
    acts_on="receptor",
)

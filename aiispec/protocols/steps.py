"""A simulated step, in the form in which a recorded one arrives."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import model_validator

from aiispec.analysis.exponentials import ExponentialFit
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import warn
from aiispec.forms.recordings import RepeatedSettings
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    CurrentClamp,
    CurrentProbe,
    Probe,
    Stimulus,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.model.waveform import Waveform
from aiispec.protocols.accuracy import Solved
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import clock_method
from aiispec.recordings.response import Response
from aiispec.schema.settings import SiteField
from aiispec.units import CURRENT, VOLTAGE

BASELINE_SAMPLES = 40
SETTLED = 1e-3  # of the steady level: its largest drift in the last fifth of a default step
GATED_DURATION = 200.0  # ms: the least default for an active model, whose gates settle slowly


class StepSettings(RepeatedSettings):
    """The settings of a step that is either simulated or read from a recording."""

    only_simulated: ClassVar[tuple[str, ...]] = ("at", "holding", "dt")
    only_recorded: ClassVar[tuple[str, ...]] = ("onset", "baseline")
    shapes_stimulus: ClassVar[tuple[str, ...]] = ("step", "amplitude", "holding", "duration")

    at: SiteField | None = None
    """The site of the electrode, by default the soma. A recording needs none."""

    @model_validator(mode="before")
    @classmethod
    def _default_site(cls, written: object) -> object:
        if not isinstance(written, dict):
            return written
        recorded = written.get("recording") is not None
        source = "a recording" if recorded else "a simulation"
        for key in cls.only_simulated if recorded else cls.only_recorded:
            if written.get(key) is not None:
                warn(f"{key} has no effect on {source}", getattr(written, "place", None))
        if recorded:
            return {**written, "at": None}
        return written if written.get("at") is not None else {**written, "at": "soma"}


def electrode(
    at: Site, command: Waveform, series_resistance: float | None
) -> tuple[Stimulus, Probe]:
    """A voltage clamp with its current, or with no resistance a current clamp with its voltage."""
    if series_resistance is None:
        return CurrentClamp(at, command), VoltageProbe(at)
    return VoltageClamp(at, command, series_resistance), CurrentProbe(0)


@dataclass(frozen=True)
class Step:
    """With a series resistance it is a step of voltage, and with none a step of current."""

    at: Site
    holding: float
    amplitude: float
    onset: float
    series_resistance: float | None = None

    def simulate(self, bench: Bench, clock: Clock) -> Solved:
        """The baseline, then a step that lasts for the clock's duration."""
        command = Waveform.steps(self.holding, [(self.onset, self.holding + self.amplitude)])
        whole = replace(clock, duration=self.onset + clock.duration)
        stimulus, probe = electrode(self.at, command, self.series_resistance)
        return Solved.on(bench, Simulation((stimulus,), (probe,), whole))

    def response(self, run: Solved) -> Response:
        baseline, clock = float(run.rows[0, 0]), run.clock
        return Response(
            VOLTAGE if self.series_resistance is None else CURRENT,
            run.rows - baseline,
            clock.interval,
            self.onset,
            float(clock.times[-1] - self.onset),
            self.amplitude,
            baseline,
            self.holding,
            recorded=False,
            method=clock_method(replace(clock, duration=clock.duration - self.onset)),
        )


def long_enough(time: Floats, values: Floats, fit: ExponentialFit, duration: float) -> float:
    """The duration that a step needs, judging by one that has been run.

    It outlasts the fitted decays, and a slower one that they miss, as on a cable. A fit depends on
    the duration, so that rises smoothly with the need: two solvers then arrive at the same.
    """
    slowest = fit.taus[-1]
    for_fit = min(7 * slowest, duration + 3 * (6 * slowest - duration))
    rest = values - (fit(time) - fit.offset)
    drift = abs(rest[-1] - rest[round(0.8 * len(rest))])
    rounding = 1e-7 * np.abs(values[1:]).max()  # the first may hold the spike of a perfect clamp
    excess = max(drift / (SETTLED * abs(rest[-1]) + rounding), 1.0)
    needed = max(for_fit, duration * min(1 + math.log(excess) / 2, 2.0))
    return float(f"{needed:.3g}") if needed > 1.005 * duration else duration

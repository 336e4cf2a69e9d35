"""A simulated step, in the form in which a recorded one arrives."""

from pydantic import model_validator

from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import warn
from aiispec.forms.recordings import RecordedSettings
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, CurrentProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import clock_method
from aiispec.recordings.response import Response
from aiispec.schema.settings import SiteField
from aiispec.units import CURRENT, VOLTAGE

BASELINE_SAMPLES = 40
GATED_DURATION = 200.0  # ms: the least default for an active model, whose gates settle slowly


class StepSettings(RecordedSettings):
    """The settings of a step that is either simulated or read from a recording."""

    at: SiteField | None = None
    """The site of the electrode, by default the soma. A recording needs none."""

    @model_validator(mode="before")
    @classmethod
    def _default_site(cls, written: object) -> object:
        if not isinstance(written, dict):
            return written
        recorded = written.get("recording") is not None
        source = "a recording" if recorded else "a simulation"
        for key in ("at", "holding", "dt") if recorded else ("onset", "baseline"):
            if written.get(key) is not None:
                warn(f"{key} has no effect on {source}", getattr(written, "place", None))
        if recorded:
            return {**written, "at": None}
        return written if written.get("at") is not None else {**written, "at": "soma"}


def simulated_step(
    bench: Bench,
    at: Site,
    holding: float,
    amplitude: float,
    clock: Clock,
    series_resistance: float | None = None,
) -> Response:
    """A short baseline, then a step that lasts for the clock's duration.

    With a series resistance it is a step of voltage, and with none a step of current.
    """
    onset = BASELINE_SAMPLES * clock.interval
    command = Waveform.steps(holding, [(onset, holding + amplitude)])
    whole = Clock(onset + clock.duration, clock.interval, clock.dt)
    if series_resistance is None:
        kind, request = (
            VOLTAGE,
            Simulation((CurrentClamp(at, command),), (VoltageProbe(at),), whole),
        )
    else:
        electrode = VoltageClamp(at, command, series_resistance)
        kind, request = CURRENT, Simulation((electrode,), (CurrentProbe(0),), whole)
    rows = bench.simulate(request)
    baseline = float(rows[0, 0])
    return Response(
        kind,
        rows - baseline,
        clock.interval,
        onset,
        float(whole.times[-1] - onset),
        amplitude,
        baseline,
        holding,
        recorded=False,
        method=clock_method(clock),
    )

"""The current that a pulse of agonist evoked in a patch, in place of a receptor's course."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from aiispec.analysis.commands import noise_level
from aiispec.analysis.waveforms import rise_time
from aiispec.arrays import Floats
from aiispec.errors import InputError, MeasureError, Problem
from aiispec.forms.recordings import RecordedSettings, RepeatedSettings, recorded_response
from aiispec.protocols import against
from aiispec.protocols.agonist import Course
from aiispec.protocols.passive_limits import fit_for_recording
from aiispec.protocols.plots import TIME_AXIS, time_plot
from aiispec.recordings.response import Response
from aiispec.results import Axis, Curve, Measure, Outcome, Plot
from aiispec.schema.settings import quantity, reported
from aiispec.units import CURRENT, TIME

RECORDED = {"peak_current": CURRENT, "rise_time": TIME}
REPEATED = {against.NAME: CURRENT, "full_current": CURRENT}
SIZE_AXIS = Axis("Size of the current", CURRENT)
CLEAR_OF_NOISE = 6.0  # standard deviations


class RecordedPulse(RepeatedSettings):
    """A recording gives neither the onset of its pulse nor its width, so the study states both."""

    step_key: ClassVar[str | None] = None
    shapes_stimulus: ClassVar[tuple[str, ...]] = ("duration",)

    full_current: Annotated[float, quantity(CURRENT, "positive")] | None = None
    """With `against`, the size of the current if all channels were in the largest open state.
    By default it is the one that fits best, since the number of channels is not known."""

    @model_validator(mode="after")
    @reported
    def _describes_its_source(self) -> Self:
        recorded, stated = self.recording is not None, self.model_fields_set
        idle = ("filter", "dt") if recorded else ("onset", "baseline")
        if key := next((key for key in idle if getattr(self, key) is not None), None):
            raise InputError(
                f"{key} has no effect on a {'recording' if recorded else 'simulation'}"
            )
        if recorded and (absent := [key for key in ("onset", "width") if key not in stated]):
            cause = "a recording does not say when the agonist was applied"
            raise InputError(Problem(cause, None, f"State {' and '.join(absent)}."))
        if self.full_current and not self.against:
            raise InputError("full_current has no effect without against")
        if self.against and "concentration" not in stated:
            cause = "a recording does not say how much agonist was applied"
            raise InputError(Problem(cause, None, "State concentration."))
        return self


@dataclass(frozen=True, eq=False)
class RecordedCourse:
    """The size of the mean current, inward or outward, at each time since the onset."""

    source: Response
    time: Floats
    response: Floats

    @classmethod
    def of(cls, settings: RecordedSettings) -> Self:
        source = recorded_response(settings)
        shown = source.between(-source.interval, source.duration)
        current = source.mean[shown]
        size = current * np.sign(current[np.abs(current).argmax()])
        if size.max() <= CLEAR_OF_NOISE * noise_level(source.mean):
            raise MeasureError("no current stands out of the noise after the onset")
        return cls(source, source.time[shown], size)

    def evenly(self, start: float, end: float, count: int = 0) -> tuple[Floats, Floats]:
        """Every sample between two times, however many were asked for, since each has noise."""
        kept = (self.time >= start) & (self.time <= end)
        if kept.sum() < 5:
            raise MeasureError("the recording has too few samples of the decay to fit it")
        return self.time[kept], self.response[kept]

    def outcome(self, measures: list[Measure], fitted: tuple[Curve, ...]) -> Outcome:
        """With `peak_current` and `rise_time`, which is from 20 to 80%."""
        peak = Measure("peak_current", float(self.response.max()), CURRENT)
        rise = Measure.attempt(
            "rise_time", TIME, lambda: rise_time(self.time, self.response, 0.2, 0.8)
        )
        curves = (Curve("response", self.time, self.response), *fitted)
        return Outcome(
            fit_for_recording((peak, rise, *measures)),
            (self.source.trace("response"),),
            (Plot("Response", TIME_AXIS, SIZE_AXIS, curves),),
            self.source.method,
        )


def recorded_duration(settings: RecordedPulse) -> float | None:
    """How long after its onset the recording lasts that the experiment is held `against`."""
    return recorded_response(settings.against).duration if settings.against else None


def compared(settings: RecordedPulse, course: Course, outcome: Outcome) -> Outcome:
    """The outcome of a simulation, with how far it lies from the recording if it has one."""
    if not settings.against:
        return outcome
    try:
        recorded = RecordedCourse.of(settings.against)
        model = np.interp(recorded.time, course.time, course.response)
        if np.abs(model).max() < 1e-12:
            raise MeasureError("the agonist opens no channels")
    except MeasureError as error:
        missing = (Measure.missing(*named, str(error)) for named in REPEATED.items())
        return replace(outcome, measures=(*outcome.measures, *missing))
    full = settings.full_current or max(float(model @ recorded.response / (model @ model)), 0.0)
    left = (full * model - recorded.response)[recorded.time > 0]
    difference = against.rms_difference(CURRENT, [left], recorded.source.baseline_samples)
    both = {"recording": recorded.response, "model": full * model}
    plot = time_plot("Model over recording", SIZE_AXIS, recorded.time, both)
    return replace(
        outcome,
        measures=(*outcome.measures, difference, Measure("full_current", full, CURRENT)),
        figures=(plot, *outcome.figures),
    )

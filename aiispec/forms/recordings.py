"""The settings of a protocol that can analyse a recording in place of a simulation."""

import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import current
from aiispec.recordings.averages import responses
from aiispec.recordings.channel import is_unit_of
from aiispec.recordings.episodes import Selection, Stated
from aiispec.recordings.family import Family, family_of
from aiispec.recordings.response import Response
from aiispec.recordings.signals import Choice, opposite, read_sweeps
from aiispec.recordings.steps import size_text
from aiispec.schema.settings import (
    Duration,
    FileField,
    OneOrMore,
    Settings,
    Time,
    quantity,
    reported,
)
from aiispec.units import CURRENT, TIME, Kind

T = TypeVar("T")

_RANGE = re.compile(r"\s*(\d{1,6})\s*(?:[-–]\s*(\d{1,6})\s*)?")
_FILE_KEYS = ("group", "series", "channel", "sweeps", "recording_unit", "time_unit", "command_file")


@reported
def _sweep_numbers(written: object) -> tuple[int, ...]:
    parts = written if isinstance(written, list | tuple) else str(written).split(",")
    numbers: list[int] = []
    for part in parts or [""]:
        found = _RANGE.fullmatch(str(part))
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            cause = f"expected sweep numbers, which count from 1, found {part!r:.40}"
            raise InputError(Problem(cause, None, "Write them as in [1, 3, 5-8]."))
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    return tuple(dict.fromkeys(numbers))


SweepNumbers = Annotated[
    tuple[int, ...],
    PlainValidator(_sweep_numbers, json_schema_input_type=int | str | list[int | str]),
]


class RecordedSettings(Settings):
    """The keys that name a recording, select from it, and state what it lacks.

    A subclass says what it `records`, and under which `step_key` it declares the amplitude of
    its command. That and its `duration` override the file only where the study states them.
    A protocol that `reads_family` takes each sweep by itself, and its `step_key` lists amplitudes
    of current or levels of voltage.
    """

    records: ClassVar[Kind] = CURRENT
    step_key: ClassVar[str | None] = "step"
    several_steps: ClassVar[bool] = False
    reads_family: ClassVar[bool] = False

    recording: Annotated[tuple[FileField, ...], OneOrMore, Field(min_length=1)] | None = None
    """A file from a rig or a text table; or several, whose sweeps are pooled."""
    group: Annotated[int, Field(ge=1)] | str | None = None
    """The group of a PatchMaster file, by name or counted from 1, if it has several."""
    series: Annotated[int, Field(ge=1)] | str | None = None
    """The series of that group, by name or counted from 1, if it has several."""
    channel: Annotated[int, Field(ge=1)] | str | None = None
    """The channel of the recording, by name or counted from 1, if several could be meant."""
    sweeps: SweepNumbers | None = None
    """The sweeps of the recording to use, counted from 1, as in [1, 3, 5-8]. By default all."""
    recording_unit: str | None = None
    """The unit of the recorded samples, where the file lacks it or has it wrong."""
    time_unit: str | None = None
    """The unit of the recording's times, where the file lacks it or has it wrong."""
    sample_interval: Duration | None = None
    """The time between samples. It overrides that of a recording."""
    onset: Annotated[float, quantity(TIME)] | None = None
    """When the stimulus starts, on the recording's time axis. It chooses among several steps."""
    baseline: Time | None = None
    """The time before the onset whose mean is subtracted from each sweep. By default it is all of
    that time, or the last fifth of the time since an earlier pulse."""
    command_file: FileField | None = None
    """A second file that holds the command, as when Igor saves each channel as a wave."""

    _responses: tuple[Response, ...] = PrivateAttr(default=())
    _family: Family | None = PrivateAttr(default=None)

    @property
    def reads_only(self) -> bool:
        return self.recording is not None

    @model_validator(mode="after")
    @reported
    def _read_recording(self) -> Self:
        if self.recording is not None and self.reads_family:
            self._family = _once(recorded_family, self)
        elif self.recording is not None:
            self._responses = _once(_read, self)
        elif idle := [key for key in _FILE_KEYS if getattr(self, key) is not None]:
            raise InputError(f"{idle[0]} describes a recording, and this experiment has none")
        return self


class RepeatedSettings(RecordedSettings):
    """Those of a protocol whose simulation can also repeat the stimulus of a recording."""

    shapes_stimulus: ClassVar[tuple[str, ...]] = ()

    against: RecordedSettings | None = None
    """The name of an experiment that reads a recording. The model gets the same commands, is
    measured in the same way and is drawn over it. `rms_difference` says how far the two lie
    apart."""

    @field_validator("against", mode="plain", json_schema_input_type=str | dict[str, Any])
    @classmethod
    def _recorded(cls, written: object, info: ValidationInfo) -> RecordedSettings | None:
        """The study has put the settings of that experiment in place of its name."""
        if written is None:
            return None
        if not isinstance(written, dict) or not written.get("recording"):
            raise ValueError("expected the name of an experiment that reads a recording")
        return cls.model_validate(written, context=info.context)

    @model_validator(mode="after")
    def _one_stimulus(self) -> Self:
        fixed = ("recording", "onset", "sample_interval", *self.shapes_stimulus)
        if self.against and (stated := [key for key in fixed if key in self.model_fields_set]):
            raise ValueError(
                f"with against, {stated[0]} comes from the other experiment: state it there"
            )
        return self


def recorded_responses(settings: RecordedSettings) -> tuple[Response, ...]:
    """The baseline-subtracted sweeps of the recording, for each amplitude of step."""
    return settings._responses or _read(settings)


def recorded_response(settings: RecordedSettings) -> Response:
    """The baseline-subtracted sweeps of the recording, for a protocol with one step or none."""
    (response,) = recorded_responses(settings)
    return response


def recorded_family(settings: RecordedSettings) -> Family:
    """The sweeps of the recording, each with its part in the family of steps."""
    if settings._family:
        return settings._family
    return family_of(_selected(settings), _stated_step(settings), _stated(settings, "holding"))


def _once(read: Callable[[RecordedSettings], T], settings: RecordedSettings) -> T:
    """A study at other parameters, such as each candidate of a fit, shares what was read."""
    keys = (*RecordedSettings.model_fields, settings.step_key, "duration", "holding")
    stated = tuple(_stated(settings, key) for key in keys)
    way = type(settings), settings.records, settings.step_key
    return current().once((read, way, stated), lambda: read(settings))


def _stated(settings: RecordedSettings, key: str | None) -> float | None:
    return getattr(settings, key) if key and key in settings.model_fields_set else None


def _stated_step(settings: RecordedSettings) -> Stated:
    step = _stated(settings, settings.step_key)
    amplitudes = step if isinstance(step, tuple) else () if step is None else (step,)
    onset, duration = _stated(settings, "onset"), _stated(settings, "duration")
    return Stated(settings.step_key, amplitudes, onset, duration, settings.baseline)


def _read(settings: RecordedSettings) -> tuple[Response, ...]:
    stated = _stated_step(settings)
    if 0 in stated.amplitudes:
        raise InputError(f"{settings.step_key} must not be zero")
    selection = _selected(settings)
    found = responses(selection, stated)
    if len(found) > 1 and not settings.several_steps:
        steps = ", ".join(size_text(r.amplitude, opposite(settings.records)) for r in found)
        remedy = f"Choose one with {settings.step_key}, or with sweeps."
        cause = f"the sweeps have different steps: {steps}"
        raise InputError(Problem(cause, selection.place, remedy))
    return found


def _selected(settings: RecordedSettings) -> Selection:
    for key, kind in (("recording_unit", settings.records), ("time_unit", TIME)):
        if (unit := getattr(settings, key)) is not None and not is_unit_of(unit, kind):
            cause = f"{key} must be a unit of {kind.name}, found '{unit}'"
            raise InputError(Problem(cause, None, f"Write it as in '{kind.shown}'."))
    choice = Choice(
        settings.records,
        settings.channel,
        settings.recording_unit,
        settings.time_unit,
        _stated(settings, "sample_interval"),
        settings.group,
        settings.series,
        may_be_square=settings.step_key is None,
    )
    paths = settings.recording or ()
    pooled = [sweep for path in paths for sweep in read_sweeps(path, choice, settings.command_file)]
    numbers = settings.sweeps or range(1, len(pooled) + 1)
    if max(numbers, default=1) > len(pooled):
        cause = f"there is no sweep {max(numbers, default=1)}: the recording has {len(pooled)}"
        raise InputError(Problem(cause, Place(paths[0])))
    return Selection(settings.records, dict(enumerate(pooled, 1)), numbers)

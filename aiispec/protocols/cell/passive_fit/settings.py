"""The settings of `passive_fit`."""

from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from aiispec import limits, units
from aiispec.analysis.activity import RINGING
from aiispec.analysis.passive.transient import Bessel, Parameters
from aiispec.arrays import Ints
from aiispec.backend.interface import Clock
from aiispec.errors import InputError, Place, Problem
from aiispec.forms.recordings import RecordedSettings, recorded_responses
from aiispec.forms.stimuli import Window
from aiispec.model.network import Network
from aiispec.protocols.cell.passive_fit.bounds import Bounds
from aiispec.protocols.cell.passive_fit.preparation import Preparation
from aiispec.protocols.cell.passive_fit.windows import DECAY, undisturbed_until, window
from aiispec.protocols.passive_limits import why_not_passive
from aiispec.recordings.response import Response
from aiispec.recordings.signals import opposite
from aiispec.schema.settings import (
    Current,
    Duration,
    ModelField,
    OneOrMore,
    Seed,
    Settings,
    SiteField,
    Time,
    Voltage,
    default_site,
    quantity,
    reported,
    scope,
)
from aiispec.units import CURRENT, TIME, VOLTAGE, Kind

FEWEST_SAMPLES = 10
FEWEST_REFITS = 20
DEFAULT_ONSET, DEFAULT_INTERVAL = 2.0, 0.01  # ms, of simulated data
CURRENT_CLAMP_DT, CURRENT_CLAMP_INTERVAL = 0.025, 0.05  # ms; the voltage has no fast transient
BALANCED = 1e-9  # MΩ, which stands for no series resistance in a search over logarithms

SeriesResistance = Annotated[float, quantity(units.RESISTANCE, "positive")]
Names = Annotated[tuple[str, ...], OneOrMore]


@reported
def _cutoff(written: object) -> float:
    if str(written).lower() == "none":
        return 0.0
    if (cutoff := units.parse(written, units.FREQUENCY)) <= 0:
        raise InputError(f"expected a positive frequency or 'none', found '{written}'")
    return cutoff


@reported
def _noise(written: object) -> tuple[float, Kind]:
    unit = units.split(written)[1]
    kind = VOLTAGE if unit and units.convertible(unit, VOLTAGE.unit) else CURRENT
    if (size := units.parse(written, kind)) < 0:
        raise InputError(f"this {kind.name} must not be negative, found '{written}'")
    return size, kind


class Simulate(Settings):
    """Data with known parameters. A back end that shares no solver with the fit makes them."""

    model: ModelField
    """The cell with its true constants. It may differ from the fitted one in any way."""
    series_resistance: SeriesResistance = 20.0
    """The true series resistance. In current clamp there is none unless it is stated."""
    noise: (
        Annotated[tuple[float, Kind], PlainValidator(_noise, json_schema_input_type=str)] | None
    ) = None
    """The SD of the white noise that is added to each sweep: a current, or in current clamp a
    voltage. By default there is none."""
    sweeps: Annotated[int, Field(ge=1)] = 10
    """The number of sweeps at each step."""
    dt: Duration = 0.0025
    """The time step, which in current clamp is 25 µs by default. A second run at twice this step
    removes the first-order error."""

    @property
    def sd(self) -> float:
        return self.noise[0] if self.noise else 0.0

    def resistance(self, current_clamp: bool) -> float:
        balanced = current_clamp and "series_resistance" not in self.model_fields_set
        return 0.0 if balanced else self.series_resistance


class PassiveFit(RecordedSettings):
    """Fits Cm, Rm, Ri and the series resistance to steps or pulses of voltage or of current.

    The model gives the shape of the cell, its junctions, the ratios between the constants of its
    regions, and the values that the search starts from.
    """

    several_steps: ClassVar[bool] = True

    simulate: Simulate | None = None
    """Simulated data to fit, in place of a recording."""
    at: SiteField = default_site("soma")
    """The electrode."""
    step: Annotated[tuple[Voltage, ...], OneOrMore, Field(min_length=1)] = (-10.0,)
    """One or more steps. They pick among those of a file that gives its command; otherwise they
    go to the files, or to the sweeps in turn."""
    amplitude: Annotated[tuple[Current, ...], OneOrMore, Field(min_length=1)] | None = None
    """In place of `step`: one or more pulses of current. The data are then in current clamp."""
    duration: Duration = 20.0
    """The length of the step. For a recording, by default the file's, or the rest of the sweep."""
    fit_start: Time = 0.4
    """The time after the onset from which samples are fitted. As much is left out after the end of
    the step."""
    fit_window: Window | None = None
    """The fitted stretch after the onset, as [start, end], which may outlast the step. By default
    it runs from `fit_start` to the end of the step, and in current clamp up to 100 ms further."""
    series_resistance: SeriesResistance = 10.0
    """Where the search for the series resistance starts. In current clamp, the bridge counts as
    balanced unless this or its bounds are stated."""
    bounds: Bounds = Field(default_factory=Bounds)
    """The range of the search."""
    hold: Names = ()
    """Regions that keep the model's constants. Those of all others change by common factors."""
    cells: Names | None = None
    """The cells of a coupled network whose constants are fitted together. By default they are the
    electrode's cell and all that start with the same constants."""
    constants_at: SiteField | None = None
    """Where a cell with regional constants has the reported ones. By default they are those stated
    for the whole cell, or else those at the electrode. An area factor is left out of them."""
    filter: Annotated[float, PlainValidator(_cutoff, json_schema_input_type=str)] | None = None
    """The −3 dB frequency of the amplifier's Bessel filter, or `none`. By default the file's."""
    filter_poles: Annotated[int, Field(ge=1, le=10)] = 4
    """The order of that filter."""
    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 1000
    """The number of resamplings of the sweeps, for the random error. 0 leaves it out."""
    diameter_error: Annotated[float, quantity(units.LENGTH, "not negative")] = 0.1
    """Added to and taken from every diameter, for the systematic error. 0 um leaves it out."""
    seed: Seed = 0
    """Seeds the bootstrap and the simulated noise."""
    dt: Duration = 0.0025
    """The time step of the run that confirms the fit, which in current clamp is 25 µs by default.
    It is refined if that is needed."""

    @property
    def reads_only(self) -> bool:
        return False

    @property
    def current_clamp(self) -> bool:
        return self.amplitude is not None

    @property
    def records(self) -> Kind:  # type: ignore[override]
        return VOLTAGE if self.current_clamp else CURRENT

    @property
    def step_key(self) -> str:  # type: ignore[override]
        return "amplitude" if self.current_clamp else "step"

    @property
    def has_resistance(self) -> bool:
        """Whether the series resistance is a parameter."""
        stated = self.model_fields_set | self.bounds.model_fields_set
        return not self.current_clamp or "series_resistance" in stated

    @property
    def limits(self) -> tuple[Parameters, Parameters]:
        low, high = self.bounds.limits
        if self.has_resistance:
            return low, high
        return low._replace(series_resistance=BALANCED), high._replace(series_resistance=BALANCED)

    def time_step(self, of: "Simulate | PassiveFit") -> float:
        return CURRENT_CLAMP_DT if self.current_clamp and "dt" not in of.model_fields_set else of.dt

    def bessel(self, of_file: float | None = None) -> Bessel | None:
        cutoff = of_file if self.filter is None else self.filter
        return Bessel(cutoff, self.filter_poles) if cutoff else None

    def preparation(self, model: Network) -> Preparation:
        return Preparation.of(model, self.at, self.cells, self.hold, self.constants_at)

    def fitted(self, response: Response) -> Ints:
        """The samples of a response that are fitted."""
        return window(response, self.fit_start, self.fit_window)

    def why_not_passive(self, response: Response) -> str:
        """A brief pulse of current may set off a spike after its end."""
        if self.current_clamp:
            last = float(response.time[self.fitted(response)[-1]])
            response = replace(response, duration=max(response.duration, last))
        return why_not_passive(response)

    def simulated_clock(self, simulate: Simulate) -> tuple[Clock, int]:
        """The clock of simulated data from the onset on, and the samples before that."""
        usual = CURRENT_CLAMP_INTERVAL if self.current_clamp else DEFAULT_INTERVAL
        interval = self.sample_interval or usual
        end = self.duration + DECAY if self.current_clamp else self.duration
        end = max(self.fit_window[1], self.duration) if self.fit_window else end
        before = round((DEFAULT_ONSET if self.onset is None else self.onset) / interval)
        return Clock(end, interval, self.time_step(simulate)), before

    @model_validator(mode="after")
    @reported
    def _can_be_fitted(self, info: ValidationInfo) -> Self:
        if (self.recording is None) == (self.simulate is None):
            raise InputError(
                "passive_fit takes its data from exactly one of recording and simulate"
            )
        if self.current_clamp and "step" in self.model_fields_set:
            raise InputError("give step for voltage clamp or amplitude for current clamp, not both")
        if 0 < self.bootstrap < FEWEST_REFITS:
            raise InputError(f"bootstrap must be 0, or at least {FEWEST_REFITS}")
        if self.limits[0] == self.limits[1]:
            raise InputError("cm, rm and ri are all fixed, so there is nothing to fit")
        if isinstance(model := scope(info).model, Network):  # Otherwise the study objects.
            self.preparation(model)
        if self.simulate:
            self._check_simulation(self.simulate)
        else:
            for response in recorded_responses(self):
                self._check_response(response)
        return self

    def _check_simulation(self, simulate: Simulate) -> None:
        sizes = self.amplitude or self.step
        if not isinstance(simulate.model, Network):
            raise InputError("the model under simulate must be a cell or a network")
        if 0 in sizes or (self.onset or 0) < 0:
            raise InputError(f"{self.step_key} must not be zero, and onset must not be negative")
        if simulate.noise and simulate.noise[1] != self.records:
            raise InputError(f"with {self.step_key}, the noise must be a {self.records.name}")
        clock, before = self.simulated_clock(simulate)
        limits.check("time_steps", clock.duration / clock.dt)
        samples = clock.duration / clock.interval + before
        limits.check("time_steps", samples * simulate.sweeps * len(sizes))
        if self.duration < clock.interval:
            raise InputError("the step is shorter than sample_interval")
        blank = np.zeros((1, len(clock.times)))
        self._check_window(Response(self.records, blank, clock.interval, 0.0, self.duration, 1.0))

    def _check_window(self, response: Response) -> None:
        fitted, until = self.fitted(response), undisturbed_until(response)
        end = self.fit_window[1] if self.fit_window else 0.0
        if end > max(until, response.duration) + 2.001 * response.interval:
            what = "sweeps end" if until == response.time[-1] else "command moves on"
            raise InputError(
                f"fit_window ends at {TIME.text(end)}, and the {what} {TIME.text(until)} after"
                " the onset"
            )
        if len(fitted) < FEWEST_SAMPLES:
            key = "fit_window" if self.fit_window else f"fit_start, {TIME.text(self.fit_start)},"
            raise InputError(
                f"{key} leaves under {FEWEST_SAMPLES} samples of a step of"
                f" {TIME.text(response.duration)}"
            )

    def _check_response(self, response: Response) -> None:
        """A passive cell answers with the step's sign, and after a step of voltage against it."""
        self._check_window(response)
        fitted = self.fitted(response)
        signs = np.where(self.current_clamp | (fitted < response.during.stop), 1, -1)
        answer = float(response.mean[fitted] @ signs) * response.amplitude
        # Channels can reverse the answer, but not the charging with which it starts.
        charging = response.mean[response.between(0.0, RINGING)].sum() * response.amplitude > 0
        if answer <= 0 and not (charging and self.why_not_passive(response)):
            step = opposite(self.records).text(response.amplitude)
            cause = (
                f"the {self.records.name} does not have the sign of the step, {step}, as a"
                " cell's would"
            )
            place = Place(self.recording[0]) if self.recording else None
            raise InputError(Problem(cause, place, f"Check {self.step_key} and onset."))

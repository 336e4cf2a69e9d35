"""The settings of `passive_fit`."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from aiispec import limits, units
from aiispec.analysis.passive.transient import Parameters
from aiispec.errors import InputError, Place, Problem, UnsupportedError
from aiispec.forms.recordings import RecordedSettings, recorded_responses
from aiispec.model.network import Model, Network
from aiispec.model.site import Site
from aiispec.protocols.cell.passive_fit.clamp_fit import window
from aiispec.recordings.response import Response
from aiispec.schema.settings import (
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

FEWEST_SAMPLES = 10
FEWEST_REFITS = 20
DEFAULT_ONSET, DEFAULT_INTERVAL = 2.0, 0.01  # ms, of simulated data
LOWEST = Parameters(cm=0.01, rm=10.0, ri=1.0, series_resistance=0.1)
HIGHEST = Parameters(cm=100.0, rm=1e7, ri=1e4, series_resistance=2e3)

SeriesResistance = Annotated[float, quantity(units.RESISTANCE, "positive")]
Span = tuple[float | None, float | None]


def _span(kind: units.Kind) -> Any:
    """The annotation of [lowest, highest], of {min, max} with either left out, or of one value."""

    @reported
    def validate(written: object) -> Span:
        ends = written if isinstance(written, list | tuple) else (written, written)
        if isinstance(written, dict):
            ends = (written.get("min"), written.get("max")) if {"min", "max"} >= {*written} else ()
        if len(ends) != 2:
            raise InputError("expected [lowest, highest], {min, max}, or one value to fix it")
        low, high = (None if end is None else units.parse(end, kind) for end in ends)
        if any(end is not None and end <= 0 for end in (low, high)):
            raise InputError(f"a bound on this {kind.name} must be positive")
        if low and high and low > high:
            raise InputError(f"the lower bound, {kind.text(low)}, is above the upper one")
        return low, high

    return PlainValidator(validate, json_schema_input_type=str | list[str] | dict[str, str])


@reported
def _cutoff(written: object) -> float:
    if str(written).lower() == "none":
        return 0.0
    if (cutoff := units.parse(written, units.FREQUENCY)) <= 0:
        raise InputError(f"expected a positive frequency or 'none', found '{written}'")
    return cutoff


class Bounds(Settings):
    """For each parameter: [lowest, highest], {min, max}, or one value that fixes it."""

    cm: Annotated[Span, _span(units.SPECIFIC_CAPACITANCE)] = (None, None)
    """By default 0.01 to 100 uF/cm2."""
    rm: Annotated[Span, _span(units.SPECIFIC_RESISTANCE)] = (None, None)
    """By default 0.01 to 10,000 kOhm*cm2."""
    ri: Annotated[Span, _span(units.RESISTIVITY)] = (None, None)
    """By default 1 to 10,000 Ohm*cm."""
    series_resistance: Annotated[Span, _span(units.RESISTANCE)] = (None, None)
    """By default 0.1 to 2,000 MOhm."""

    @property
    def limits(self) -> tuple[Parameters, Parameters]:
        """The lowest and the highest values. A default gives way to a stated bound beyond it."""
        lows, highs = [], []
        for name, lowest, highest in zip(Parameters._fields, LOWEST, HIGHEST, strict=True):
            low, high = getattr(self, name)
            lows.append(low or min(lowest, (high or highest) / 10))
            highs.append(high or max(highest, (low or lowest) * 10))
        return Parameters(*lows), Parameters(*highs)

    @model_validator(mode="after")
    def _something_is_free(self) -> Self:
        if self.limits[0] == self.limits[1]:
            raise ValueError("all four parameters are fixed, so there is nothing to fit")
        return self


class Simulate(Settings):
    """Data with known parameters. A back end that shares no solver with the fit makes them."""

    model: ModelField
    """The cell with its true constants. It may differ from the fitted one in any way."""
    series_resistance: SeriesResistance = 20.0
    """The true series resistance."""
    noise: Annotated[float, quantity(units.CURRENT, "not negative")] = 0.0
    """The SD of the white noise that is added to each sweep."""
    sweeps: Annotated[int, Field(ge=1)] = 10
    """The number of sweeps at each step."""
    dt: Duration = 0.0025
    """The time step. A second run at twice this step removes the first-order error."""


class PassiveFit(RecordedSettings):
    """Fits uniform Cm, Rm and Ri, and the series resistance, to the current of voltage steps.

    The model gives the shape of the cell and the values that the search starts from.
    """

    several_steps: ClassVar[bool] = True

    simulate: Simulate | None = None
    """Simulated data to fit, in place of a recording."""
    at: SiteField = default_site("soma")
    """The electrode."""
    step: Annotated[tuple[Voltage, ...], OneOrMore, Field(min_length=1)] = (-10.0,)
    """One or more steps. They pick among those of a file that gives its command; otherwise they
    go to the files, or to the sweeps in turn."""
    duration: Duration = 20.0
    """The length of the step. For a recording, by default the file's, or the rest of the sweep."""
    fit_start: Time = 0.4
    """The time after the onset from which samples are fitted."""
    series_resistance: SeriesResistance = 10.0
    """Where the search for the series resistance starts."""
    bounds: Bounds = Field(default_factory=Bounds)
    """The range of the search."""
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
    """The time step of the run that confirms the fit. It is refined if that is needed."""

    @property
    def reads_only(self) -> bool:
        return False

    @model_validator(mode="after")
    @reported
    def _can_be_fitted(self, info: ValidationInfo) -> Self:
        if (self.recording is None) == (self.simulate is None):
            raise InputError(
                "passive_fit takes its data from exactly one of recording and simulate"
            )
        if 0 < self.bootstrap < FEWEST_REFITS:
            raise InputError(f"bootstrap must be 0, or at least {FEWEST_REFITS}")
        _check_cell(scope(info).model, self.at)
        if self.simulate:
            self._check_simulation(self.simulate)
        else:
            for response in recorded_responses(self):
                self._check_response(response)
        return self

    def _check_simulation(self, simulate: Simulate) -> None:
        if not isinstance(simulate.model, Network):
            raise InputError("the model under simulate must be a cell or a network")
        if 0 in self.step or (self.onset or 0) < 0:
            raise InputError("step must not be zero, and onset must not be negative")
        interval = self.sample_interval or DEFAULT_INTERVAL
        self._check_samples((self.duration - self.fit_start) / interval, self.duration)
        samples = (self.duration + (self.onset or DEFAULT_ONSET)) / interval
        limits.check("time_steps", self.duration / simulate.dt)
        limits.check("time_steps", samples * simulate.sweeps * len(self.step))

    def _check_samples(self, count: float, duration: float) -> None:
        if count < FEWEST_SAMPLES:
            cause = (
                f"fit_start, {units.TIME.text(self.fit_start)}, leaves under {FEWEST_SAMPLES}"
                f" samples of a step of {units.TIME.text(duration)}"
            )
            raise InputError(cause)

    def _check_response(self, response: Response) -> None:
        """A passive cell takes current of the step's sign."""
        sweeps = response.sweeps[:, window(response, self.fit_start)]
        self._check_samples(sweeps.shape[1], response.duration)
        place = Place(self.recording[0]) if self.recording else None
        step = units.VOLTAGE.text(response.amplitude)
        if sweeps.mean() * response.amplitude <= 0:
            cause = f"the current does not have the sign of the step, {step}, as a cell's would"
            raise InputError(Problem(cause, place, "Check step and onset."))


def _check_cell(model: Model | None, at: Site) -> None:
    if not isinstance(model, Network):
        return  # The study says what is wrong with its model.
    if any(
        at.cell in (j.first.cell, j.second.cell) and j.conductance for j in model.junctions
    ) or any(link.target.cell == at.cell for link in model.connections):
        cause = "passive_fit takes a lone cell, and this one has junctions or synapses"
        raise UnsupportedError(Problem(cause, None, "Give the experiment the cell as its model."))
    constants = {(m.cm, m.rm, m.ri) for m in model.cell(at.cell).membranes}
    if len(constants) > 1:
        cause = "passive_fit finds one cm, rm and ri, and this cell's differ between regions"
        raise UnsupportedError(Problem(cause, None, "State them for the whole cell, as a start."))

"""When a synapse is activated: at listed times, at those of a file, or at random."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from aiispec import limits, units
from aiispec.forms.stimulus_files import TimesFile
from aiispec.schema.settings import Duration, OneOrMore, Seed, Settings, Time, quantity, reported

STEPS_AN_EVENT = 100  # what one event counts for in the limit on time steps

ListedTimes = Annotated[tuple[Time, ...], OneOrMore, Field(min_length=1)]


class PoissonTrain(Settings):
    """Events at random times, each independent of the others."""

    poisson: Annotated[float, quantity(units.FREQUENCY, "not negative")]
    """Their mean rate."""
    start: Time = 0.0
    """When the train starts."""
    duration: Duration
    """How long it lasts."""
    seed: Seed
    """The same seed gives the same train, on every back end."""

    def draw(self) -> tuple[float, ...]:
        expected = 1e-3 * self.poisson * self.duration
        limits.check("time_steps", STEPS_AN_EVENT * expected)
        chance = np.random.default_rng(self.seed)
        times = self.start + self.duration * chance.random(chance.poisson(expected))
        return tuple(np.sort(times).tolist())


@reported
def _times(written: Any, listed: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    keys = set(written) if isinstance(written, dict) else set()
    if "file" in keys:
        return TimesFile.model_validate(written, context=info.context).read()
    if keys & set(PoissonTrain.model_fields):
        return PoissonTrain.model_validate(written).draw()
    return listed(written)


EventTimes = Annotated[
    ListedTimes,
    WrapValidator(_times, json_schema_input_type=ListedTimes | TimesFile | PoissonTrain),
]

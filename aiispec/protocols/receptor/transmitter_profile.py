"""The response of a receptor to transmitter as it would be in a synaptic cleft."""

import math
from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from aiispec.arrays import Floats
from aiispec.forms.synapses import TransmitterField
from aiispec.model.synapse import Transmitter
from aiispec.protocols.agonist import (
    RESPONSE_AXIS,
    Application,
    Phase,
    follow,
    jump_interval,
)
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.pulses import decay_measure, peak_and_rise, rise_measure
from aiispec.protocols.timing import require_within, round_down
from aiispec.results import Outcome, Plot
from aiispec.schema.settings import Duration, Frequency, OneOrMore, Settings, Time
from aiispec.units import NUMBER, TIME


class TransmitterProfile(Settings):
    """One release of transmitter, or several whose concentrations add.

    `peak` is 1 when all channels are in the largest open state, and `rise_time` is from 20 to
    80% of it. `rise_time_10_90` is the form that is usual for synaptic currents. `decay_tau` is one
    exponential to rest, fitted from the peak that follows the last release until the response
    has fallen to 1% of that.
    """

    profile: TransmitterField
    """The concentration after one release: {peak, decay}, {peak, width}, or a list of them."""
    times: Annotated[tuple[Time, ...], OneOrMore, Field(min_length=1)] = (0.0,)
    """The times of release."""
    filter: Frequency | None = None
    """The −3 dB frequency of a Gaussian filter on the response. By default there is none."""
    duration: Duration | None = None
    """When the run ends. By default, once the response has decayed."""
    dt: Duration | None = None
    """The finest time step. It grows as the response slows."""

    @model_validator(mode="after")
    def _all_released(self) -> Self:
        require_within(max(self.times), self.duration)
        return self


def run(settings: TransmitterProfile, bench: Bench) -> Outcome:
    profile, times = settings.profile, np.array(settings.times)
    jumps = sorted({*times, *(times + profile.width)} - {math.inf})
    phases = tuple(Phase(float(at), _after(profile, times, at)) for at in jumps)
    highest = max(float(phase.concentration(np.array([phase.start]))[0]) for phase in phases)
    briefest = min(profile.width, *(tau for _, tau in profile.decays))
    interval = round_down(min(jump_interval(bench.receptor, highest), briefest / 20))
    application = Application(phases, interval, settings.dt, settings.filter)
    course = follow(bench, application, settings.duration)
    last = np.where(course.time >= times.max(), course.response, -np.inf)
    ended = times.max() + profile.width if math.isfinite(profile.width) else -math.inf
    decay, fitted = decay_measure("decay_tau", course, max(course.time[last.argmax()], ended))
    return Outcome(
        measures=(*peak_and_rise(course), rise_measure("rise_time_10_90", course, 0.1), decay),
        traces=(course.trace("response"),),
        figures=(
            Plot("Response", TIME_AXIS, RESPONSE_AXIS, (course.curve("response"), *fitted)),
            course.agonist_plot,
        ),
        method=course.method,
    )


def _after(profile: Transmitter, releases: Floats, start: float) -> Callable[[Floats], Floats]:
    """The concentration from `start` until the next release or end of a release."""
    ages = start - releases[(releases <= start) & (releases + profile.width > start)]
    left = [(peak * np.exp(-ages / tau).sum(), tau) for peak, tau in profile.decays]
    return lambda time: np.sum([size * np.exp((start - time) / tau) for size, tau in left], axis=0)


PROTOCOL = Protocol(
    TransmitterProfile,
    {"peak": NUMBER, "rise_time": TIME, "rise_time_10_90": TIME, "decay_tau": TIME},
    run,
    acts_on="receptor",
)

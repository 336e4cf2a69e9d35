"""The measures of the answer to one step of current."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

from aiispec import units
from aiispec.analysis.activity import count_spikes, without_bridge
from aiispec.analysis.currents import steady
from aiispec.analysis.spikes import Spike, adaptation, features, spike_times
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.protocols.families import Labels, around, during, measured
from aiispec.recordings.family import StepSweep
from aiispec.results import Measure

OF_STEP = {
    "spikes": units.NUMBER,
    "rate": units.FREQUENCY,
    "latency": units.TIME,
    "steady_voltage": units.VOLTAGE,
    "sag_ratio": units.NUMBER,
    "adaptation": units.NUMBER,
    "spike_peak": units.VOLTAGE,
    "spike_threshold": units.VOLTAGE,
    "spike_width": units.TIME,
    "ahp": units.VOLTAGE,
}
SMOOTHING = 1.0  # ms over which the lowest voltage is averaged, so that noise makes no sag


@dataclass(frozen=True, eq=False)
class Answer:
    sweep: StepSweep
    level_of_spikes: float

    @cached_property
    def voltage(self) -> Floats:
        return self.sweep.values[during(self.sweep)]

    @cached_property
    def times(self) -> Floats:
        """Of the spikes, since the first sample within the step."""
        return spike_times(self.voltage, self.sweep.interval, self.level_of_spikes)

    @cached_property
    def spikelets(self) -> int:
        """Where none crosses the threshold, the number of events with the shape of a spike."""
        if len(self.times):
            return 0
        step, interval = self.sweep.level - self.sweep.before, self.sweep.interval
        return count_spikes(without_bridge(self.voltage, 0, step, interval), interval)

    @property
    def fires(self) -> bool:
        return bool(len(self.times) or self.spikelets)

    @cached_property
    def spike(self) -> Spike:
        self._require_spike()
        return Spike.first(self.voltage, self.sweep.interval, self.times, self.level_of_spikes)

    def rate(self) -> float:
        return 1e3 * len(self.times) / self.sweep.duration

    def latency(self) -> float:
        self._require_spike()
        return during(self.sweep).start * self.sweep.interval - self.sweep.onset + self.times[0]

    def steady_voltage(self) -> float:
        if self.fires:
            raise MeasureError("the cell fires, so it is not passive")
        return steady(self.voltage)

    def baseline(self) -> float:
        before = self.sweep.values[self.sweep.baseline]
        if not before.size:
            raise MeasureError("there is no baseline before the step")
        return float(before.mean())

    def sag_ratio(self) -> float:
        """The share of the largest hyperpolarization that is lost by the end of the step."""
        if self.sweep.level >= self.sweep.before:
            raise MeasureError("a sag needs a hyperpolarizing step")
        end, count = self.steady_voltage(), len(self.voltage)
        width = max(min(round(SMOOTHING / self.sweep.interval), count // 100), 1)
        means = self.voltage[: count - count % width].reshape(-1, width).mean(axis=1)
        lowest = min(float(means.min()), end)
        if lowest >= self.baseline():
            raise MeasureError("the voltage does not fall below its baseline")
        return (end - lowest) / (self.baseline() - lowest)

    def measures(self, labels: Labels, named: Mapping[str, units.Kind]) -> list[Measure]:
        """Those of every step, and the features of eFEL that are `named`."""
        values = {
            "spikes": lambda: len(self.times),
            "rate": self.rate,
            "latency": self.latency,
            "steady_voltage": self.steady_voltage,
            "sag_ratio": self.sag_ratio,
            "adaptation": lambda: adaptation(self.times),
            "spike_peak": lambda: self.spike.peak(),
            "spike_threshold": lambda: self.spike.threshold(),
            "spike_width": lambda: self.spike.width(),
            "ahp": lambda: self.spike.afterhyperpolarization(),
        }
        if named:
            sweep, shown = self.sweep, around(self.sweep)
            step = (sweep.onset, sweep.onset + sweep.duration)
            found = features(
                list(named),
                sweep.values[shown],
                sweep.interval,
                step,
                self.level_of_spikes,
                sweep.amplitude,
                shown.start,
            )
            values |= {name: partial(_mean, name, found[name]) for name in named}
        count, *others = measured({**OF_STEP, **named}, values, labels)
        if self.spikelets:
            count = replace(count, note="events with the shape of a spike stay below threshold")
        return [count, *others]

    def _require_spike(self) -> None:
        if not len(self.times):
            raise MeasureError(f"no spike crosses {units.VOLTAGE.text(self.level_of_spikes)}")


def _mean(name: str, values: Floats) -> float:
    if not values.size:
        raise MeasureError(f"eFEL finds no {name} in this sweep")
    return float(values.mean())

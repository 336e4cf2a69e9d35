"""A family of current steps: firing, the shape of the first spike, and the voltage below it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, Field

from aiispec import units
from aiispec.analysis.spikes import feature_kinds
from aiispec.errors import InputError, Problem, suggest
from aiispec.forms.recordings import recorded_family
from aiispec.protocols import against, families
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.current_steps.answers import OF_STEP, Answer
from aiispec.protocols.cell.current_steps.curves import OF_FAMILY, family_measures
from aiispec.protocols.families import FamilySettings, Labels, Pulse
from aiispec.protocols.family_plots import compared, name_of, points, spread, stacked, together
from aiispec.results import Axis, Curve, Measure, Outcome, Plot
from aiispec.schema.settings import Current, OneOrMore, Voltage, reported

MOST_FIRING_PANELS = 2


@reported
def _feature(name: str) -> str:
    if name not in (known := feature_kinds()):
        raise InputError(Problem(f"eFEL has no feature '{name}'", None, suggest(name, known)))
    return name


class CurrentStepsSettings(FamilySettings):
    """Current is stepped to each amplitude in turn, on the model or in a recording.

    A spike is an upward crossing of `threshold` within the step. `rate` is their number over the
    duration, and `latency` the time to the first. `spike_peak`, `spike_threshold` (at 10 V/s),
    `spike_width` (at half height) and `ahp` (the depth of the trough below that threshold) are
    those of the first spike. `rheobase` is the least of the amplitudes that fires.
    """

    records: ClassVar[units.Kind] = units.VOLTAGE
    step_key: ClassVar[str | None] = "amplitudes"
    shapes_stimulus: ClassVar[tuple[str, ...]] = ("amplitudes", "holding", "duration")

    amplitudes: Annotated[tuple[Current, ...], OneOrMore, Field(min_length=1)] | None = None
    """The changes of the current. Of a recording they pick sweeps, and by default all are taken."""
    holding: Current = 0.0
    """The current before and after each step. It replaces that of a recording."""
    threshold: Voltage = -20.0
    """The level that a spike crosses."""
    features: Annotated[tuple[Annotated[str, AfterValidator(_feature)], ...], OneOrMore] = ()
    """Further measures, by their names in eFEL. One with a value for each spike gives the mean."""


def measures(settings: CurrentStepsSettings) -> dict[str, units.Kind]:
    """for each `amplitude`, `spikes`, `rate` (Hz), `latency` (ms), `steady_voltage` (mV),
    `sag_ratio`, `adaptation`, `spike_peak` (mV), `spike_threshold` (mV), `spike_width` (ms), `ahp`
    (mV) and the `features`. For the family, `resting_potential` (mV), `input_resistance` (MOhm),
    `rheobase` (pA), `fi_slope` (Hz/pA), and with `against`, `rms_difference` (mV)."""
    known = feature_kinds() if settings.features else {}
    kinds = OF_STEP | {name: known[name] for name in settings.features} | OF_FAMILY
    return kinds | against.measures(settings)


def run(settings: CurrentStepsSettings, bench: Bench) -> Outcome:
    recorded = families.repeated_family(settings)
    sample_by_sample = not bench.wanted or against.NAME in bench.wanted
    if recorded and not sample_by_sample:  # No other measure reads past the next pulse.
        cut = (replace(s, values=s.values[: families.around(s).stop]) for s in recorded.sweeps)
        recorded = replace(recorded, sweeps=tuple(cut))
    if settings.recording:
        family = recorded_family(settings)
    else:
        pulses = [Pulse(settings.holding + amplitude) for amplitude in settings.amplitudes or ()]
        asked = recorded or families.stated_family(settings, bench, settings.holding, pulses)
        family = families.simulated(asked, settings, bench)
    difference = []
    if recorded and sample_by_sample:
        pairs = zip(family.sweeps, recorded.sweeps, strict=True)
        difference = [
            against.rms_difference(units.VOLTAGE, (m.values - r.values for m, r in pairs))
        ]
    if bench.wanted == {against.NAME}:
        return Outcome(tuple(difference))
    labels = families.labels_of(
        family.sweeps, lambda sweep: {"amplitude": sweep.amplitude}, settings
    )
    answers = [Answer(sweep, settings.threshold) for sweep in family.sweeps]
    kinds = measures(settings)
    found: list[Measure] = family_measures(answers)
    for answer, label in zip(answers, labels, strict=True):
        found += answer.measures(label, {name: kinds[name] for name in settings.features})
    found += difference
    if bench.measures_only:
        return Outcome(tuple(found))
    if recorded:
        theirs = [Answer(sweep, settings.threshold) for sweep in recorded.sweeps]
        curves = together(_curves(theirs, labels), _curves(answers, labels))
        figures = (compared(labels, recorded.sweeps, family.sweeps), *curves)
    else:
        figures = (_sweeps(answers, labels), *_curves(answers, labels))
    method = {**family.method, "threshold": units.VOLTAGE.text(settings.threshold)}
    traces = families.traces_of(family.sweeps, labels, settings, bench)
    return Outcome(tuple(found), traces, figures, method)


def _sweeps(answers: Sequence[Answer], labels: Sequence[Labels]) -> Plot:
    """Trains would hide each other, so the strongest and the weakest get a panel each."""
    falling = sorted(zip(labels, answers, strict=True), key=lambda pair: -pair[1].sweep.amplitude)
    firing = [[(label, answer.sweep)] for label, answer in falling if len(answer.times)]
    quiet = [(label, answer.sweep) for label, answer in falling if not len(answer.times)]
    return stacked([*spread(firing, MOST_FIRING_PANELS), quiet])


def _curves(answers: Sequence[Answer], labels: Sequence[Labels]) -> list[Plot]:
    current, voltage = Axis("Current", units.CURRENT), Axis("Voltage", units.VOLTAGE)
    plots = []
    firing = [i for i, answer in enumerate(answers) if len(answer.times)]
    if firing and len(answers) > 1:
        rates = points("", [a.sweep.amplitude for a in answers], [a.rate() for a in answers])
        plots.append(Plot("f–I curve", current, Axis("Firing rate", units.FREQUENCY), (rates,)))
    if len(quiet := [answer for answer in answers if not answer.fires]) > 1:
        steady = points("", [a.sweep.amplitude for a in quiet], [a.steady_voltage() for a in quiet])
        plots.append(Plot("I–V curve", current, Axis("Steady voltage", units.VOLTAGE), (steady,)))
    if firing:
        least = min(firing, key=lambda i: answers[i].sweep.amplitude)
        spike = answers[least].spike
        slope, shown = np.gradient(spike.voltage, spike.interval), slice(spike.trough)
        phase = Curve(name_of(labels[least]), spike.voltage[shown], slope[shown])
        plots.append(
            Plot("Phase plot of the first spike", voltage, Axis("dV/dt", units.SLOPE), (phase,))
        )
    return plots


PROTOCOL = Protocol(CurrentStepsSettings, measures, run, labels=("amplitude", "sweep"))

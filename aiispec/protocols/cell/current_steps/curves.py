"""The measures of a whole family of current steps."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from aiispec import units
from aiispec.analysis.activity import count_spikes
from aiispec.analysis.plausibility import possible
from aiispec.analysis.steps import fit_charging
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.model.waveform import Waveform
from aiispec.protocols.cell.current_steps.answers import Answer
from aiispec.protocols.families import at_rest, command_of
from aiispec.protocols.passive_limits import fit_for_recording, steady_change
from aiispec.recordings.family import StepSweep
from aiispec.recordings.response import Response
from aiispec.results import Measure

OF_FAMILY = {
    "resting_potential": units.VOLTAGE,
    "input_resistance": units.RESISTANCE,
    "rheobase": units.CURRENT,
    "fi_slope": units.Kind("rate for each current", "Hz/nA", "Hz/pA"),
}
LINEAR = 15.0  # mV from the baseline, within which steps give the input resistance

Noted = tuple[float, str]


def family_measures(answers: Sequence[Answer]) -> list[Measure]:
    computations = (_resting_potential, _input_resistance, _rheobase, _fi_slope)
    found = []
    for (name, kind), compute in zip(OF_FAMILY.items(), computations, strict=True):
        try:
            value, note = compute(answers)
            found.append(Measure(name, value, kind, note=note))
        except MeasureError as error:
            found.append(Measure.missing(name, kind, str(error)))
    return list(fit_for_recording(found)) if answers[0].sweep.recorded else found


def _is_quiet(voltage: Floats, sweep: StepSweep) -> bool:
    return bool(voltage.size) and not count_spikes(voltage, sweep.interval)


def _resting_potential(answers: Sequence[Answer]) -> Noted:
    rests = [(at_rest(answer.sweep), answer.sweep) for answer in answers]
    if not any(rest.size for rest, _ in rests):
        raise MeasureError("no sweep starts at the holding current")
    quiet = [rest.mean() for rest, sweep in rests if _is_quiet(rest, sweep)]
    if 2 * len(quiet) <= sum(rest.size > 0 for rest, _ in rests):
        raise MeasureError("the cell fires before the step, so it has no resting potential")
    holding = answers[0].sweep.holding
    return float(np.mean(quiet)), f"held with {units.CURRENT.text(holding)}" if holding else ""


def _input_resistance(answers: Sequence[Answer]) -> Noted:
    """The slope through the baseline, of the small hyperpolarizing steps if there are any."""
    stepped = [a for a in answers if a.sweep.level != a.sweep.before]
    quiet = [
        a for a in stepped if not a.fires and _is_quiet(a.sweep.values[a.sweep.baseline], a.sweep)
    ]
    if not quiet:
        cause = "the cell fires in every sweep" if stepped else "every step is of zero"
        raise MeasureError(f"{cause}, so none is passive")
    quiet = [a for a in quiet if a.sweep.level < a.sweep.before] or quiet
    least = min(quiet, key=lambda a: abs(a.sweep.level - a.sweep.before)).sweep
    used = [
        a.sweep
        for a in quiet
        if a.sweep is least
        or (_timing(a.sweep) == _timing(least) and abs(a.steady_voltage() - a.baseline()) <= LINEAR)
    ]
    response = _pooled(used, least)
    fit = None
    with suppress(MeasureError):
        fit, _ = fit_charging(response.time[response.during], response.mean[response.during])
    change, note = steady_change(response, fit)
    sizes = sorted({sweep.amplitude for sweep in used})
    steps = " to ".join(map(units.CURRENT.text, dict.fromkeys((sizes[0], sizes[-1]))))
    resistance = possible(change / response.amplitude, units.RESISTANCE)
    restless = any(a.fires for a in answers if a.sweep.level == a.sweep.before)
    doubt = "the cell fires with no step, so its baseline is not steady" if restless else ""
    return resistance, "; ".join(filter(None, (f"at {steps}", note, doubt)))


def _timing(sweep: StepSweep) -> tuple[float, ...]:
    return sweep.interval, round(sweep.onset, 6), round(sweep.duration, 6)


def _pooled(sweeps: Sequence[StepSweep], like: StepSweep) -> Response:
    """The least-squares answer to the step of one sweep, if all answer in proportion."""
    length = min(len(sweep.values) for sweep in sweeps)
    steps = np.array([sweep.level - sweep.before for sweep in sweeps])
    total, commands = np.zeros((2, length))
    time = np.arange(length, dtype=np.float64) * like.interval
    for sweep, step in zip(sweeps, steps, strict=True):
        total += step * (sweep.values[:length] - sweep.values[sweep.baseline].mean())
        commands += step * command_of(sweep).at(time)
    step = like.level - like.before
    # The sample at the end is left out of a simulated sweep too, so that both are measured alike.
    duration = like.duration - (0.0 if like.recorded else like.interval / 2)
    answer = total * step / (steps @ steps)
    # A test pulse is the same in every sweep, so it weighs less beside the larger steps.
    command = Waveform(time, commands * step / (steps @ steps))
    return Response(
        like.kind, answer[None], like.interval, like.onset, duration, step,
        baseline_samples=like.baseline.stop - like.baseline.start,
        recorded=like.recorded, command=command,
    )  # fmt: skip


def _rheobase(answers: Sequence[Answer]) -> Noted:
    firing = [answer.sweep.amplitude for answer in answers if len(answer.times)]
    if not firing:
        raise MeasureError(f"no spike crosses {units.VOLTAGE.text(answers[0].level_of_spikes)}")
    if (least := min(firing)) <= 0:
        raise MeasureError(f"the cell fires even at {units.CURRENT.text(least)}")
    below = [answer.sweep.amplitude for answer in answers if answer.sweep.amplitude < least]
    if not below:
        return least, "no smaller step was tried"
    return least, f"the next smaller step is {units.CURRENT.text(max(below))}"


def _fi_slope(answers: Sequence[Answer]) -> Noted:
    """Of a line through the steps that fire, up to the fastest: beyond it lies block."""
    firing = sorted((a.sweep.amplitude, a.rate()) for a in answers if len(a.times))
    fastest = max(rate for _, rate in firing) if firing else 0.0
    last = max((amplitude for amplitude, rate in firing if rate == fastest), default=0.0)
    rising = np.array([point for point in firing if point[0] <= last]).reshape(-1, 2)
    if len(set(rising[:, 0])) < 2:
        raise MeasureError("the slope needs two amplitudes that fire, up to the highest rate")
    return float(np.polyfit(rising[:, 0], rising[:, 1], 1)[0]), ""

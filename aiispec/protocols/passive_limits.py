"""Where the answer to a step gives no passive measure, and what a recording can still give."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from aiispec.analysis.activity import count_spikes, gated_current, without_bridge
from aiispec.analysis.exponentials import ExponentialFit
from aiispec.analysis.steps import SETTLING, TAIL, steady_level
from aiispec.errors import MeasureError
from aiispec.recordings.episodes import NUDGE
from aiispec.recordings.response import Response
from aiispec.recordings.steps import SLACK
from aiispec.results import Measure
from aiispec.units import CURRENT, TIME, VOLTAGE, Kind

LARGEST_LEFTOVER = 0.01  # of the steady level: what an earlier pulse may leave in the baseline
LARGEST_NOTED_DRIFT = 0.15  # of the steady level, between the last two fifths of a recorded step


def passive_measures(
    response: Response,
    fit: ExponentialFit | None,
    kinds: Mapping[str, Kind],
    values: Mapping[str, Callable[[], float]],
) -> tuple[Measure, ...]:
    """The measures of a step, among them `input_resistance`, which rests on `steady_change`."""
    if reason := why_not_passive(response):
        return tuple(Measure.missing(name, kind, reason) for name, kind in kinds.items())
    found = {name: Measure.attempt(name, kind, values[name]) for name, kind in kinds.items()}
    if not (resistance := found["input_resistance"]).problem:
        found["input_resistance"] = replace(resistance, note=steady_change(response, fit)[1])
    return fit_for_recording(found.values()) if response.recorded else tuple(found.values())


def why_not_passive(response: Response) -> str:
    """The reason why the membrane was not passive during the step; empty if it was."""
    during = response.during
    if response.kind == VOLTAGE:
        first = max(during.start - response.baseline_samples, 0)
        onset, interval = max(during.start - first - 1, 0), response.interval
        spikes = max(
            count_spikes(without_bridge(sweep, onset, response.amplitude, interval), interval)
            for sweep in response.sweeps[:, first : during.stop]
        )
        if spikes:
            return (
                f"the cell fires ({spikes} spike{'s' if spikes > 1 else ''}), so it is not passive"
            )
    elif response.recorded:
        noise = float(response.mean[_baseline(response)].std()) if response.baseline_samples else 0
        size = gated_current(
            response.time[during], response.mean[during], response.amplitude, noise
        )
        if size:
            return (
                f"the current swings by {CURRENT.text(size)} against the step, so channels"
                " open or the clamp is lost, and the response is not passive"
            )
    return ""


def _baseline(response: Response) -> slice:
    stop = int(np.searchsorted(response.time, 0.0))
    return slice(max(stop - response.baseline_samples, 0), stop)


def steady_change(response: Response, fit: ExponentialFit | None) -> tuple[float, str]:
    """The steady level over the baseline, and a note if a recording drifts about it."""
    time, values = response.time[response.during], response.mean[response.during]
    _require_settled_baseline(response, fit)
    try:
        return steady_level(time, values, fit), ""
    except MeasureError:
        count = max(round(TAIL * len(time)), 1)
        level, before = values[-count:].mean(), values[-2 * count : -count].mean()
        drift = abs(level - before) / abs(level) if level else np.inf
        charging = fit is not None and SETTLING * fit.taus[-1] > time[-1]
        if not response.recorded or charging or drift > LARGEST_NOTED_DRIFT:
            raise
    note = f"from the last fifth of the step, which drifts by {drift:.0%} from the fifth before"
    return float(level), note


def _require_settled_baseline(response: Response, fit: ExponentialFit | None) -> None:
    """An earlier change of command decays as the step's own response does."""
    if response.command is None or not response.baseline_samples:
        return
    times, changes = response.command.times[1:], np.diff(response.command.values)
    own_edge = response.onset - (SLACK + 0.5) * response.interval - NUDGE
    earlier = (times < own_edge) & (changes != 0)
    if not earlier.any():
        return
    start = response.onset + response.time[_baseline(response).start]
    ago = np.maximum(start - times[earlier], 0.0)
    if fit is None:
        settled = ago.min() >= response.duration / 2
    else:
        later = np.linspace(0.0, response.baseline_samples * response.interval, 9)
        left = np.mean([fit(ago + wait) for wait in later], axis=0) - fit.offset
        leftover = changes[earlier] @ left / response.amplitude
        settled = abs(leftover) <= LARGEST_LEFTOVER * abs(fit.offset)
    if not settled:
        gap = TIME.text(response.onset - times[earlier][-1], 3)
        raise MeasureError(
            f"the command last changed {gap} before this step, and the cell had not settled, so"
            " the baseline is unknown; choose another step with onset"
        )


def fit_for_recording(measures: Iterable[Measure]) -> tuple[Measure, ...]:
    """Without the advice to run for longer, which a recording cannot take."""
    return tuple(replace(m, problem=re.sub(r"; lengthen .*", "", m.problem)) for m in measures)

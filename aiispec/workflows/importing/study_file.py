"""The study of an imported model, whose targets are the original's own responses."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from aiispec.analysis.waveforms import crossings, peak
from aiispec.arrays import Floats
from aiispec.backend.scripts import Electrode, Response, ScriptModel
from aiispec.model.site import Site
from aiispec.schema.parameters import literal
from aiispec.study.schema import FORMAT
from aiispec.workflows.importing.model_files import ModelFiles
from aiispec.workflows.importing.text import block, number, quantity

TOLERANCE = 0.01
THRESHOLD = -20.0  # mV
SMALLEST_VOLTAGE, SMALLEST_CURRENT = 1e-3, 1e-6  # mV and nA: no tolerance is less
DIGITS = 7


def study_text(model: ScriptModel, files: ModelFiles, title: str, heading: str) -> str:
    names = _site_names(model)
    experiments, targets = {}, list[dict[str, Any]]()
    for response in model.responses:
        window = _window(response, model.dt)
        experiments[response.name] = _experiment(response, window, model.dt, names, files)
        for measure, rule in _targets(response, window, model.dt, names):
            targets.append({"measure": f"{response.name}.{measure}", **rule, "evidence": "input"})
    sites = {name: files.site(site) for site, name in names.items()}
    parts = [
        {"aiispec": FORMAT, "title": title, "model": literal(files.main)},
        {"sites": sites},
        {"experiments": experiments},
        {"targets": targets},
    ]
    return heading + "\n".join(map(block, parts))


def _site_names(model: ScriptModel) -> dict[Site, str]:
    """A cell's first site is where the steps are given, and its second is its farthest tip."""
    found: dict[Site, str] = {}
    for site in model.responses[-1].voltages:
        name = "tip" if any(other.cell == site.cell for other in found) else "electrode"
        cell = model.cells[site.cell].name.replace("[", "_").replace("]", "")
        found[site] = f"{cell}_{name}" if len(model.cells) > 1 else name
    return found


def _spikes(voltages: Floats, dt: float) -> Floats:
    return crossings(np.arange(len(voltages), dtype=np.float64) * dt, voltages, THRESHOLD)


def _window(response: Response, dt: float) -> slice:
    """It ends in the longest pause of its last tenth, so that no spike lies on its edge."""
    count = len(next(iter(response.voltages.values())))
    start, end = round(response.onset / dt), (count - 1) * dt
    times = np.sort([t for own in response.voltages.values() for t in _spikes(own, dt)])
    if response.firing and (times > 0.9 * end).any():
        edges = np.concatenate(([0.9 * end], times[times > 0.9 * end], [end]))
        k = int(np.diff(edges).argmax())
        count = round((edges[k] + edges[k + 1]) / 2 / dt) + 1
    return slice(start, count)


def _experiment(
    response: Response, window: slice, dt: float, names: dict[Site, str], files: ModelFiles
) -> dict[str, Any]:
    end = quantity((window.stop - 1) * dt, "ms")
    stimuli = {
        _label(e.name): _stimulus(e, names.get(e.at) or files.site(e.at))
        for e in response.electrodes
    }
    record: dict[str, Any] = {name: name for name in names.values()}
    record |= {_label(name): {"current": _label(name)} for name in response.currents}
    keys = {"protocol": "recording", "duration": end, "dt": quantity(dt, "ms")}
    measured: dict[str, Any] = {"threshold": quantity(THRESHOLD, "mV")}
    if response.onset:
        measured["window"] = [quantity(response.onset, "ms"), end]
    return keys | {"stimuli": stimuli, "record": record} | measured


def _label(name: str) -> str:
    return name.replace("[", "_").replace("]", "")


def _stimulus(electrode: Electrode, site: object) -> dict[str, Any]:
    unit = "nA" if electrode.resistance is None else "mV"
    levels = [
        {"value": quantity(value, unit), "duration": quantity(duration, "ms")}
        for duration, value in electrode.levels
    ]
    if electrode.resistance is None:
        return {"current_clamp": site, "levels": levels}
    resistance = quantity(electrode.resistance if electrode.resistance >= 1e-6 else 0, "MOhm")
    return {"voltage_clamp": site, "series_resistance": resistance, "levels": levels}


def _targets(
    response: Response, window: slice, dt: float, names: dict[Site, str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Voltages must agree to 1% of the response's size, and spike times to 1%."""
    firing = {site.cell for site in response.firing}
    for site, whole in response.voltages.items():
        name, voltages = names[site], whole[window]
        band = quantity(max(TOLERANCE * float(np.ptp(voltages)), SMALLEST_VOLTAGE), "mV", 2)
        levels = {"max": voltages.max(), "min": voltages.min()}
        if site.cell not in firing:
            levels |= {"final": voltages[-1], "peak": peak(voltages - voltages[0])}
        for what, level in levels.items():
            yield f"{name}.{what}", {"value": quantity(level, "mV", DIGITS), "atol": band}
        if site in response.firing and len(times := _spikes(voltages, dt) + window.start * dt):
            yield f"{name}.crossings", {"value": len(times), "atol": 0}
            listed = [quantity(time, "ms", DIGITS) for time in times]
            yield f"{name}.crossing_times", {"value": listed, "rtol": number(TOLERANCE)}
    for name, currents in response.currents.items():
        final = float(currents[window][-1])
        band = quantity(max(TOLERANCE * abs(final), SMALLEST_CURRENT), "nA", 2)
        yield f"{_label(name)}.final", {"value": quantity(final, "nA", DIGITS), "atol": band}

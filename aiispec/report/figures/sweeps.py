"""The sweeps of a recording, a channel under another, each above its command."""

from collections.abc import Sequence

import numpy as np

from aiispec.arrays import Floats
from aiispec.recordings.overview import Signal
from aiispec.recordings.signals import opposite
from aiispec.report.figures import colours
from aiispec.report.figures.axes import Frame, Scale, axis_title, draw_frame, draw_notes
from aiispec.report.figures.plots import thinned
from aiispec.report.figures.scene import Box, Lines, Scene
from aiispec.results import Axis
from aiispec.units import TIME

WIDTH, RESPONSE_HEIGHT, COMMAND_HEIGHT = 720.0, 280.0, 150.0
MOST_SWEEPS = 60
CHOSEN = "#f3f0e4"

Line = tuple[Floats, Floats]


def draw_recording(name: str, signals: Sequence[Signal]) -> Scene:
    """The step that an experiment takes by default is shaded. Colours follow the sweeps' order."""
    scene = Scene(WIDTH, 0.0)
    draw_notes(scene, [name])
    for signal in signals:
        count = len(signal.channel.sweeps)
        shown = np.unique(np.linspace(0, count - 1, min(count, MOST_SWEEPS)).round().astype(int))
        some = f" ({len(shown)} are drawn)" if len(shown) < count else ""
        draw_notes(scene, [signal.summary + some, *signal.steps])
        if signal.kind and signal.sweeps:
            _draw_sweeps(scene, signal, shown.tolist())
        else:
            _draw_as_written(scene, signal, shown.tolist())
    return scene


def _draw_sweeps(scene: Scene, signal: Signal, shown: list[int]) -> None:
    assert signal.kind
    kind, commanded = signal.kind, opposite(signal.kind)
    responses, commands = [], []
    for sweep in (signal.sweeps[i + 1] for i in shown):
        times = sweep.start + sweep.interval * np.arange(len(sweep.written), dtype=np.float64)
        responses.append((times, kind.show(sweep.values)))
        values = sweep.command.samples()[: len(times)] if sweep.command else times[:0]
        commands.append((times[: len(values)], commanded.show(values)))
    step, time = signal.step, axis_title(Axis("Time", TIME))
    shaded = (step.onset, step.onset + step.duration) if step else None
    x = _covering([times for times, _ in responses], 0.0)
    title = axis_title(Axis(kind.name.capitalize(), kind))
    _panel(scene, RESPONSE_HEIGHT, x, (time, title), responses, shaded)
    if any(len(values) for _, values in commands):
        title = axis_title(Axis("Command", commanded))
        _panel(scene, COMMAND_HEIGHT, x, (time, title), commands, shaded)


def _draw_as_written(scene: Scene, signal: Signal, shown: list[int]) -> None:
    channel = signal.channel
    lines = [
        (channel.start + (channel.interval or 1.0) * np.arange(len(values), dtype=float), values)
        for values in (channel.sweeps[i] for i in shown)
    ]
    across = f"Time ({channel.time_unit or 'no unit'})" if channel.interval else "Sample"
    titles = across, f"{channel.name or 'Signal'} ({channel.unit or 'no unit'})"
    _panel(
        scene, COMMAND_HEIGHT, _covering([times for times, _ in lines], 0.0), titles, lines, None
    )


def _covering(rows: Sequence[Floats], margin: float) -> Scale:
    ends = [
        end(row[np.isfinite(row)])
        for row in rows
        if np.isfinite(row).any()
        for end in (np.min, np.max)
    ]
    return Scale.covering(np.array(ends, dtype=float), False, margin)


def _panel(
    scene: Scene,
    height: float,
    x: Scale,
    titles: tuple[str, str],
    lines: Sequence[Line],
    shaded: tuple[float, float] | None,
) -> None:
    panel = Scene(WIDTH, height)
    frame = draw_frame(panel, x, _covering([values for _, values in lines], 0.04), *titles, left=75)
    if shaded:
        panel.shapes.insert(0, _band(frame, shaded))
    for (times, values), colour in zip(lines, colours.series(len(lines), True), strict=True):
        if np.isfinite(values).any():
            panel.add(Lines(thinned(frame.place(times, values)), colour, 0.8))
    scene.add_below(panel)


def _band(frame: Frame, times: tuple[float, float]) -> Box:
    left, right = frame.left + frame.width * frame.x.share(np.array(times))
    return Box(left, frame.top, right - left, frame.height, CHOSEN)

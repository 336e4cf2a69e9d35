"""A row for each target: its value over the draws, against its band, and what drives it."""

import math
from collections.abc import Sequence

import numpy as np

from aiispec.report.figures import colours
from aiispec.report.figures.axes import SMALL, Scale
from aiispec.report.figures.bands import BAND, MET, MISSED, RULE
from aiispec.report.figures.scene import (
    FAINT,
    INK,
    SOFT,
    Box,
    Scene,
    Text,
    shortened,
    strokes,
    text_width,
)
from aiispec.report.text import likelihood, number, typeset, unit_symbol
from aiispec.targets.judgement import Judgement
from aiispec.targets.sensitivity import Draws

LABELS = 340.0  # the width of the column that names the targets
_PLOT, _PLOT_WIDTH, _CHANCE, _DRIVERS, _WIDTH = 360.0, 270.0, 695.0, 850.0, 980.0
_HEAD, _ROW, _BARS, _LINE, _FONT = 24.0, 62.0, 34.0, 13.0, 10.0
_MOST_DRIVERS = 4


def draw_draws(targets: Sequence[Judgement], names: Sequence[str]) -> Scene:
    """`names` are those of all that is uncertain. Each keeps its colour from row to row."""
    scene = Scene(_WIDTH, _HEAD + _ROW * len(targets))
    scene.add(
        Text(0, 10, "Target", colour=SOFT),
        Text(_PLOT, 10, "Its value over the draws", colour=SOFT),
        Text(_CHANCE, 10, "Met in", "middle", SOFT),
        Text(_DRIVERS + 40, 10, "Driven by (total Sobol index)", "middle", SOFT),
    )
    palette = dict(zip(names, colours.series(len(names)), strict=True))
    for row, target in enumerate(targets):
        top = _HEAD + _ROW * row
        if draws := target.draws:
            scene.add(strokes([0, top, _WIDTH, top], FAINT))
            add_label(scene, target, top + _ROW / 2)
            _add_histogram(scene, target, draws, top + 7)
            _add_chance(scene, draws, top + _ROW / 2)
            _add_drivers(scene, draws, palette, top + _ROW / 2)
    return scene


def label_lines(target: Judgement) -> list[str]:
    """The claim, on two lines if need be, and the measure; or else the measure and its rule."""
    first, last = target.claim or target.subject, target.subject if target.claim else target.rule
    words = typeset(first).split()
    fitting = (
        n for n in range(len(words), 0, -1) if text_width(" ".join(words[:n]), SMALL) <= LABELS
    )
    count = next(fitting, 1)
    lines = filter(None, (" ".join(words[:count]), " ".join(words[count:])))
    return [
        *(shortened(line, LABELS, SMALL) for line in lines),
        shortened(typeset(last), LABELS, _FONT),
    ]


def add_label(scene: Scene, target: Judgement, middle: float) -> None:
    *lines, last = label_lines(target)
    top = middle - _LINE * len(lines) / 2
    scene.add(*(Text(0, top + _LINE * k, line, size=SMALL) for k, line in enumerate(lines)))
    scene.add(Text(0, top + _LINE * len(lines), last, colour=SOFT, size=_FONT))


def _add_histogram(scene: Scene, target: Judgement, draws: Draws, top: float) -> None:
    values, met = target.kind.show(np.array(draws.values)), np.array(draws.met, dtype=bool)
    values, met = values[np.isfinite(values)], met[np.isfinite(values)]
    if not len(values):
        scene.add(Text(_PLOT, top + _BARS / 2, "no draw has a value", colour=SOFT, size=SMALL))
        return
    low, high = (
        target.kind.show(end) if end is not None and math.isfinite(end) else None
        for end in draws.allowed
    )
    unchanged = target.kind.show(draws.unchanged)
    everything = np.append(values, [end for end in (low, high, unchanged) if end is not None])
    scale = Scale.covering(everything, target.log and np.nanmin(everything) > 0, margin=0.06)

    def place(value: float) -> float:
        return _PLOT + _PLOT_WIDTH * float(scale.share(np.array(value)))

    left = _PLOT if low is None else place(low)
    right = _PLOT + _PLOT_WIDTH if high is None else place(high)
    floor = top + _BARS
    scene.add(Box(left, top, right - left, _BARS, BAND))
    # One edge of the bins lies on an edge of the band, so that few bars are of two colours.
    step = _PLOT_WIDTH / 45
    origin = right if low is None else left
    bins = np.floor((_PLOT + _PLOT_WIDTH * scale.share(values) - origin) / step).astype(int)
    unit = (_BARS - 4) / max(np.unique(bins, return_counts=True)[1].max(), 3)
    for k in np.unique(bins).tolist():
        base = floor
        for chosen, colour in ((met, MET), (~met, MISSED)):
            if count := int((chosen & (bins == k)).sum()):
                base -= (height := max(count * unit, 1.0))
                scene.add(Box(origin + k * step + 0.5, base, step - 1, height, colour))
    scene.add(strokes([_PLOT, floor, _PLOT + _PLOT_WIDTH, floor], RULE))
    if math.isfinite(x := place(unchanged)):
        scene.add(strokes([x, top - 2, x, floor + 2], INK, 1.25))
    ticks = scale.ticks(4)
    symbol = "" if target.kind.shown == "" else f" {unit_symbol(target.kind.shown)}"
    for i, (share, label) in enumerate(ticks):
        x, text = _PLOT + _PLOT_WIDTH * share, label + (symbol if i == len(ticks) - 1 else "")
        scene.add(strokes([x, floor, x, floor + 3], RULE))
        scene.add(Text(x, floor + 11, text, "middle", SOFT, _FONT))


def _add_chance(scene: Scene, draws: Draws, middle: float) -> None:
    low, high = (round(100 * end) for end in draws.interval)
    lines = [f"{low} to {high}%", *([f"{draws.lost} lost"] if draws.lost else [])]
    scene.add(Text(_CHANCE, middle - 10, likelihood(draws.pass_probability), "middle", size=15))
    for k, line in enumerate(lines):
        scene.add(Text(_CHANCE, middle + 7 + 12 * k, line, "middle", SOFT, _FONT))


def _add_drivers(scene: Scene, draws: Draws, palette: dict[str, str], middle: float) -> None:
    ranked = sorted(draws.drivers.items(), key=lambda pair: -pair[1])
    shown = [(name, index) for name, index in ranked[:_MOST_DRIVERS] if index >= 0.005]
    if not shown:
        text = shortened(draws.note, 230, _FONT)
        scene.add(Text(_DRIVERS + 15, middle, text, "middle", SOFT, _FONT))
    for k, (name, index) in enumerate(shown):
        y, width = middle + _LINE * (k - (len(shown) - 1) / 2), 95 * index
        rough = "≈ " if draws.note else ""
        scene.add(
            Text(_DRIVERS - 5, y, shortened(name, 105, _FONT), "end", size=_FONT),
            Box(_DRIVERS, y - 4.5, width, 9, palette[name]),
            Text(_DRIVERS + width + 4, y, rough + number(round(index, 2)), colour=SOFT, size=_FONT),
        )

"""A target's results against the band that it allows, small enough for a row of a table."""

import math

import numpy as np

from aiispec.arrays import Floats
from aiispec.report.figures.axes import Scale
from aiispec.report.figures.plots import thinned
from aiispec.report.figures.scene import SOFT, Box, Dots, Lines, Scene, Text, strokes, text_width
from aiispec.report.text import number
from aiispec.targets.judgement import Judgement

_WIDTH, _HEIGHT, _MIDDLE, _FONT = 190.0, 34.0, 11.0, 10.0
MET, MISSED, DECLARED, BAND, RULE = "#17754a", "#c8282e", "#c98600", "#cdebd9", "#b4bcc4"


def draw_band(target: Judgement) -> Scene | None:
    """Without a band, as for a trend, the results are drawn in their order, a line a series."""
    points = [point for point in target.points if math.isfinite(point.value)]
    if not points:
        return None
    values = np.array([point.value for point in points])
    scene = Scene(_WIDTH, _HEIGHT)
    low, high = (
        v if v is not None and math.isfinite(v) else None for v in (target.low, target.high)
    )
    if low is None and high is None:
        up = Scale.covering(values).share(values)
        curves = np.split(up, np.flatnonzero(np.diff([point.series for point in points])) + 1)
        lines = [
            np.column_stack([np.linspace(12, _WIDTH - 12, len(c)), 29 - 24 * c]) for c in curves
        ]
        scene.add(*(Lines(thinned(line), RULE, 1.25) for line in lines))
        centres = np.concatenate(lines)
    else:
        across = _draw_allowed(scene, target, low, high, values)
        centres = np.column_stack([across, np.full(len(across), _MIDDLE)])
    holds = np.array([point.holds for point in points])
    missed = DECLARED if target.verdict == "deviates" else MISSED
    for chosen, colour in ((holds, MET), (~holds, missed)):
        if chosen.any():
            scene.add(Dots(centres[chosen].round(), colour, 4 if len(points) == 1 else 2.5))
    return scene


def _draw_allowed(
    scene: Scene, target: Judgement, low: float | None, high: float | None, values: Floats
) -> Floats:
    """Draw the band, and give the position of each value. An open side runs to the edge."""
    limits = [limit for limit in (low, high) if limit is not None]
    everything = np.concatenate([limits, values])
    scale = Scale.covering(everything, target.log and everything.min() > 0, margin=0.3)

    def place(value: float) -> float:
        return _WIDTH * float(scale.share(np.array(value)))

    left, right = 0 if low is None else place(low), _WIDTH if high is None else place(high)
    scene.add(Box(left - 0.5, _MIDDLE - 8, right - left + 1, 16, BAND))
    scene.add(strokes([0, _MIDDLE, _WIDTH, _MIDDLE], RULE, 0.75))
    if target.expected is not None:
        scene.add(strokes([x := place(target.expected), _MIDDLE - 8, x, _MIDDLE + 8], MET))
    spellings = ([number(target.kind.show(v), digits) for v in limits] for digits in range(4, 10))
    labels = next((s for s in spellings if len(set(s)) == len(limits)), None)
    labels = labels or [number(target.kind.show(limit)) for limit in limits]
    places = [place(limit) for limit in limits]
    if len(limits) == 2 and right - left < text_width("".join(labels), _FONT) / 2 + 6:
        labels, places = [" to ".join(dict.fromkeys(labels))], [(left + right) / 2]
    for x, label in zip(places, labels, strict=True):
        half = text_width(label, _FONT) / 2 + 1
        scene.add(Text(min(max(x, half), _WIDTH - half), 27, label, "middle", SOFT, _FONT))
    return _WIDTH * scale.share(values)

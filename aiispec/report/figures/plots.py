"""Curves and heat maps."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from aiispec.arrays import Floats
from aiispec.report.figures import colours
from aiispec.report.figures.axes import (
    HEIGHT,
    WIDTH,
    Frame,
    Key,
    Scale,
    axis_title,
    draw_colour_bar,
    draw_frame,
    draw_legend,
)
from aiispec.report.figures.scene import INK, Dots, Image, Lines, Scene, strokes
from aiispec.results import Axis, Curve, Heatmap, Label, Plot

_DASHES = ((), (5.0, 3.0), (1.5, 2.5), (7.0, 2.5, 1.5, 2.5))
_TOLERANCE = 0.2  # pixels by which a thinned curve may stray
_MAX_PIXELS = 240
# In reported units. A curve that spans less is rounding error, and is drawn flat.
_LEAST_SPAN = 1e-8
_STACK, _LOWEST, _LAST = 220.0, 100.0, 115.0  # the heights of stacked panels
Parameters = Mapping[str, Label]
Keyed = Sequence[tuple[Curve, Key]]


def _key(curve: Curve, label: str, colour: str, dash: tuple[float, ...] = ()) -> Key:
    dash = dash or (_DASHES[1] if curve.style == "dashed" else ())
    return Key(label, colour, curve.style != "points", curve.style.endswith("points"), dash)


def draw_plot(plot: Plot) -> Scene:
    """A colour for each label, so that data and their fit can share one."""
    panels = (plot, *plot.below)
    labels = list(dict.fromkeys(curve.label for panel in panels for curve in panel.curves))
    palette = dict(zip(labels, colours.series(len(labels), are_graded(labels)), strict=True))
    keyed = [[(c, _key(c, c.label, palette[c.label])) for c in panel.curves] for panel in panels]
    legend = {key.label: key for curves in reversed(keyed) for _, key in reversed(curves)}
    scene = _stacked(panels, keyed) if plot.below else _draw(plot, keyed[0])
    if len(labels) > 1 or plot.below:
        draw_legend(scene, [legend[label] for label in labels if label])
    return scene


def are_graded(labels: Sequence[str]) -> bool:
    """Whether they differ only in their numbers, but perhaps for the first."""
    return len({re.sub(r"[-\d.]+(?=[ )])", "", label) for label in labels[1:]}) == 1


def _stacked(panels: Sequence[Plot], keyed: Sequence[Keyed]) -> Scene:
    """The last panel is a low one, and labels the x axis of all."""
    x = _x_scale(panels[0], [pair for curves in keyed for pair in curves])
    heights = [max(_STACK / (len(panels) - 1), _LOWEST)] * (len(panels) - 1) + [_LAST]
    scene = Scene(WIDTH, 0.0)
    for panel, curves, height in zip(panels, keyed, heights, strict=True):
        part, x_title = Scene(WIDTH, height), axis_title(panel.x) if panel is panels[-1] else None
        frame = draw_frame(part, x, _y_scale(panel, curves), x_title, axis_title(panel.y), left=72)
        _draw_curves(part, frame, panel, curves, 1.0)
        scene.add_below(part)
    return scene


def draw_overlay(runs: Sequence[tuple[Parameters, Plot]]) -> Scene:
    """The same plot from several runs: a colour for each run, and a dash for each curve."""
    alone = all(len(plot.curves) == 1 for _, plot in runs)
    looks = {} if alone else _looks([curve for _, plot in runs for curve in plot.curves])
    names = [name for name in runs[0][0] if name != "name"]
    legend = [Key(f"{', '.join(runs[0][0])}:", "", line=False)] if names else []
    keyed: list[tuple[Curve, Key]] = []
    for (parameters, plot), colour in zip(runs, colours.series(len(runs), True), strict=True):
        label = ", ".join(map(str, parameters.values()))
        for curve in plot.curves:
            keyed.append(
                (curve, _key(curve, label, colour, () if alone else looks[curve.label].dash))
            )
        legend.append(keyed[-1][1] if alone else Key(label, colour))
    scene = _draw(runs[0][1], keyed)
    draw_legend(scene, [key for key in (*legend, *looks.values()) if key.label])
    return scene


def _looks(curves: Sequence[Curve]) -> dict[str, Key]:
    """A dash of its own for each label."""
    looks: dict[str, Key] = {}
    for curve in curves:
        if curve.label not in looks:
            used = {key.dash for key in looks.values() if key.line}
            dashes = _DASHES[1:] if curve.style == "dashed" else _DASHES
            free = [dash for dash in dashes if dash not in used]
            looks[curve.label] = _key(curve, curve.label, INK, free[0] if free else ())
    return looks


def _draw(plot: Plot, keyed: Keyed) -> Scene:
    scene, x, y = Scene(WIDTH, HEIGHT), _x_scale(plot, keyed), _y_scale(plot, keyed)
    frame = draw_frame(scene, x, y, axis_title(plot.x), axis_title(plot.y), plot.x.names)
    _draw_curves(scene, frame, plot, keyed, 1.5)
    return scene


def _shown(axis: Axis, values: Floats) -> Floats:
    return axis.kind.show(np.asarray(values, dtype=float))


def _x_scale(plot: Plot, keyed: Keyed) -> Scale:
    if plot.x.names:
        return Scale(0.5, len(plot.x.names) + 0.5)
    styles = {curve.style for curve, _ in keyed}
    margin = 0.08 if "bars" in styles else 0.0 if styles <= {"line", "dashed"} else 0.04
    xs = np.concatenate([[], *(_shown(plot.x, curve.x) for curve, _ in keyed)])
    return Scale.covering(xs, plot.x.log, margin)


def _y_scale(plot: Plot, keyed: Keyed) -> Scale:
    base = [0.0] if any(curve.style == "bars" for curve, _ in keyed) else []
    ys = np.concatenate([base, *(_shown(plot.y, curve.y) for curve, _ in keyed)])
    y = Scale.covering(ys, plot.y.log, 0.04)
    if not y.log and y.high - y.low < _LEAST_SPAN:
        middle = round(y.low, 6)
        return Scale(middle - 1, middle + 1)
    return y


def _draw_curves(scene: Scene, frame: Frame, plot: Plot, keyed: Keyed, width: float) -> None:
    crowded = sum(len(curve.x) for curve, key in keyed if key.points) > 150
    for curve, key in keyed:
        points = frame.place(_shown(plot.x, curve.x), _shown(plot.y, curve.y))
        drawn = points[np.isfinite(points).all(axis=1)]
        if not len(drawn):
            continue
        if curve.style == "bars":
            scene.add(_bars(frame, drawn, key.colour))
        elif key.line:
            scene.add(Lines(thinned(points), key.colour, width, key.dash))
        if key.points or len(drawn) == 1:
            centres = np.unique(drawn.round(), axis=0) if crowded else drawn
            scene.add(Dots(centres, key.colour, 1.6 if crowded else 2.6))


def _bars(frame: Frame, tops: Floats, colour: str) -> Lines:
    base = frame.top + frame.height * (1 if frame.y.log else 1 - frame.y.share(np.zeros(1))[0])
    gap = np.diff(np.unique(tops[:, 0])).min(initial=0.15 * frame.width)
    return strokes([(x, base, x, y) for x, y in tops], colour, max(0.85 * gap, 0.5))


def thinned(points: Floats) -> Floats:
    """The few points of a line, in pixels, that look like all of them. Peaks and gaps stay."""
    drawn = np.isfinite(points).all(axis=1)
    edges = np.flatnonzero(np.diff(drawn, prepend=False, append=False)).reshape(-1, 2)
    gap = np.full((1, 2), np.nan)
    parts = [(_simplified(_extremes(points[start:stop])), gap) for start, stop in edges]
    return np.concatenate([piece for part in parts for piece in part])[:-1]


def _extremes(points: Floats) -> Floats:
    """The highest and lowest point of each visit to a column of pixels, and the two ends."""
    visit = np.cumsum(np.diff(np.floor(points[:, 0]), prepend=np.inf) != 0) - 1
    starts = np.flatnonzero(np.diff(visit, prepend=-1))
    kept = [np.array([0, len(points) - 1])]
    for extreme in (np.minimum, np.maximum):
        at = np.flatnonzero(points[:, 1] == extreme.reduceat(points[:, 1], starts)[visit])
        kept.append(at[np.diff(visit[at], prepend=-1) != 0])
    return points[np.unique(np.concatenate(kept))]


def _simplified(points: Floats) -> Floats:
    """Douglas and Peucker (1973), splitting all stretches at once."""
    places = points[:, 0] + 1j * points[:, 1]
    kept = np.zeros(len(points), dtype=bool)
    kept[[0, -1]] = True
    # Noise never simplifies, so the search is cut short and what still strays is kept.
    for last_round in [False] * 11 + [True]:
        corners = np.flatnonzero(kept)
        if len(corners) == len(points):
            break
        stretch = np.minimum(kept.cumsum() - 1, len(corners) - 2)
        offset, chord = places - places[corners[stretch]], np.diff(places[corners])[stretch]
        along = np.clip((offset * chord.conj()).real / np.maximum(abs(chord) ** 2, 1e-12), 0, 1)
        strays = abs(offset - along * chord)
        worst = np.maximum.reduceat(strays, corners[:-1])[stretch]
        split = (worst > _TOLERANCE) & (last_round | (strays == worst))
        if not split.any():
            break
        kept |= split
    return points[kept]


def draw_heatmap(heatmap: Heatmap) -> Scene:
    """The first row is at the third number of the extent."""
    values = heatmap.colour.kind.show(np.atleast_2d(np.asarray(heatmap.values, dtype=float)))
    across = heatmap.x.kind.show(np.array(heatmap.extent[:2], dtype=float))
    up = heatmap.y.kind.show(np.array(heatmap.extent[2:], dtype=float))
    scene = Scene(WIDTH, HEIGHT)
    x, y = Scale.covering(across, heatmap.x.log), Scale.covering(up, heatmap.y.log)
    frame = draw_frame(scene, x, y, axis_title(heatmap.x), axis_title(heatmap.y))
    scale = Scale.covering(values.ravel(), heatmap.colour.log)
    if values.size:
        # Nearest cells, so that a coarse map shows blocks and a fine one stays small.
        rows, columns = (
            ((np.arange(_MAX_PIXELS) + 0.5) * count / _MAX_PIXELS).astype(int)
            for count in values.shape
        )
        rows = rows[::-1] if up[0] <= up[1] else rows
        columns = columns if across[0] <= across[1] else columns[::-1]
        pixels = colours.ramp_pixels((scale.share(values[np.ix_(rows, columns)]) * 63).round() / 63)
        scene.add(Image(frame.left + 0.5, frame.top, frame.width, frame.height - 0.5, pixels))
    draw_colour_bar(scene, scale, axis_title(heatmap.colour))
    return scene

"""Figures in Matplotlib. Curves and heat maps get ordinary axes, in the units of reports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aiispec.report import text
from aiispec.report.figures import colours
from aiispec.report.figures.axes import axis_title
from aiispec.report.figures.gallery import draw as draw_scene
from aiispec.report.figures.plots import Parameters
from aiispec.report.figures.printing import paint_scene
from aiispec.report.figures.scene import Scene
from aiispec.results import Axis, Figure, Heatmap, Plot, ShapePlot

if TYPE_CHECKING:
    import matplotlib.figure

_PLOT, _MARGIN = (5.0, 3.3), 0.6  # inches
_MOST_KEYS = 24
_STYLES = {"line": "-", "dashed": "--", "points": "o", "line_points": "o-"}
_DASHES = ("-", "--", ":", "-.")

Panel = Sequence[tuple[Parameters, Figure]]


def draw(figures: Panel, canvas: "matplotlib.figure.Figure | None") -> "matplotlib.figure.Figure":
    """A grid of panels, each large enough for the text of a cell or a scheme."""
    import matplotlib

    from aiispec.api.inline import InlineFigure

    panels = _panels(figures)
    scenes = [draw_scene(f) if _is_drawing(f := panel[0][1]) else None for panel in panels]
    sizes = [(scene.width / 72, scene.height / 72) if scene else _PLOT for scene in scenes]
    widths, heights = (np.array(side) + _MARGIN for side in zip(*sizes, strict=True))
    columns = min(len(panels), 2)
    rows = [heights[i : i + columns].max() for i in range(0, len(panels), columns)]
    canvas = canvas or InlineFigure()
    canvas.set_size_inches(columns * widths.max(), sum(rows))
    canvas.set_layout_engine("constrained")
    grid = canvas.add_gridspec(len(rows), columns, height_ratios=rows)
    with matplotlib.rc_context({"text.parse_math": False}):  # Names are users' text.
        for i, (panel, scene) in enumerate(zip(panels, scenes, strict=True)):
            _draw_panel(canvas.add_subplot(grid[i]), panel, scene)
    return canvas


def _is_drawing(figure: Figure) -> bool:
    """Whether it is drawn as in a report, since it is more than one pair of axes can show."""
    return isinstance(figure, ShapePlot) or (isinstance(figure, Plot) and bool(figure.below))


def _panels(figures: Panel) -> list[Panel]:
    """The plots of a sweep share a panel. Of its other figures, the first and last get one each."""
    groups: dict[object, list[tuple[Parameters, Figure]]] = {}
    for parameters, figure in figures:
        axes = (figure.x, figure.y) if isinstance(figure, Plot) else type(figure)
        groups.setdefault((figure.title, axes), []).append((parameters, figure))
    panels: list[Panel] = []
    for group in groups.values():
        first = group[0][1]
        if (isinstance(first, Plot) and not first.below) or len(group) == 1:
            panels.append(group)
        else:
            panels += [group[:1], group[-1:]]
    return panels


def _draw_panel(axes: Any, panel: Panel, scene: Scene | None) -> None:
    parameters, figure = panel[0]
    if scene:
        paint_scene(scene, axes)
    elif isinstance(figure, Heatmap):
        _draw_heatmap(axes, figure)
    else:
        _draw_curves(axes, [(at, plot) for at, plot in panel if isinstance(plot, Plot)])
    lines = [figure.title, text.settings(parameters) if len(panel) == 1 else ""]
    axes.set_title(text.printable(text.typeset("\n".join(filter(None, lines)))))


def _draw_curves(axes: Any, plots: Sequence[tuple[Parameters, Plot]]) -> None:
    """A colour for each label; in a sweep, a colour for each run and a dash for each label."""
    labels = list(dict.fromkeys(curve.label for _, plot in plots for curve in plot.curves))
    swept = len(plots) > 1
    palette = colours.series(len(plots) if swept else len(labels), ordered=swept)
    keys: dict[str, Any] = {}
    for i, (parameters, plot) in enumerate(plots):
        for curve in plot.curves:
            k = labels.index(curve.label)
            x = plot.x.kind.show(np.asarray(curve.x, dtype=float))
            y = plot.y.kind.show(np.asarray(curve.y, dtype=float))
            parts = [curve.label, text.settings(parameters)] if swept else [curve.label]
            label = text.printable(text.typeset(", ".join(filter(None, parts))))
            look = {"color": palette[i if swept else k], "label": label}
            if curve.style == "bars":
                gaps = np.diff(np.unique(x))
                drawn = axes.bar(x, y, 0.85 * (gaps.min() if len(gaps) else 1), **look)
            else:
                dashed = swept and curve.style == "line"
                style = _DASHES[k % len(_DASHES)] if dashed else _STYLES[curve.style]
                [drawn] = axes.plot(x, y, style, markersize=3.5, **look)
            if label:
                keys.setdefault(label, drawn)
    _label_axes(axes, plots[0][1].x, plots[0][1].y)
    if 1 < len(keys) <= _MOST_KEYS:
        columns = 1 if len(keys) <= _MOST_KEYS / 2 else 2
        axes.legend(keys.values(), keys.keys(), frameon=False, fontsize="small", ncols=columns)


def _draw_heatmap(axes: Any, heatmap: Heatmap) -> None:
    x = heatmap.x.kind.show(np.array(heatmap.extent[:2], dtype=float))
    y = heatmap.y.kind.show(np.array(heatmap.extent[2:], dtype=float))
    values = heatmap.colour.kind.show(np.atleast_2d(np.asarray(heatmap.values, dtype=float)))
    norm = "log" if heatmap.colour.log else None
    image = axes.imshow(values, extent=(*x, *y), origin="lower", aspect="auto", norm=norm)
    axes.figure.colorbar(image, ax=axes, label=axis_title(heatmap.colour))
    _label_axes(axes, heatmap.x, heatmap.y)


def _label_axes(axes: Any, x: Axis, y: Axis) -> None:
    axes.set(xlabel=axis_title(x), ylabel=axis_title(y))
    axes.spines[["top", "right"]].set_visible(False)
    if x.log:
        axes.set_xscale("log", nonpositive="mask")
    if y.log:
        axes.set_yscale("log", nonpositive="mask")
    if x.names:
        axes.set_xticks(range(1, len(x.names) + 1), x.names)

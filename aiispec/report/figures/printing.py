"""Writes a scene as PNG or PDF through Matplotlib, which lays out nothing itself."""

import warnings
from pathlib import Path
from typing import Any

from aiispec.report.figures.scene import Box, Dots, Image, Lines, Scene, Shape, Text
from aiispec.report.text import printable

_DPI = 200
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
# The fonts whose widths the layout assumes, and Matplotlib's own for the signs that they lack.
_FONTS = ("Helvetica", "Arial", "Liberation Sans", "DejaVu Sans")


def print_scene(scene: Scene, path: Path) -> None:
    """One pixel of the scene is one point. The format follows from the file's suffix."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(scene.width / 72, scene.height / 72))
    paint_scene(scene, figure.add_axes((0, 0, 1, 1)))
    # A PDF has no date, so that it can be compared, and TrueType fonts, which journals ask for.
    undated = {"CreationDate": None} if path.suffix.lower() == ".pdf" else None
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=_DPI, facecolor="white", metadata=undated)


def paint_scene(scene: Scene, axes: Any) -> None:
    import matplotlib
    from matplotlib.font_manager import get_font_names

    fonts = [font for font in _FONTS if font in get_font_names()]
    style: Any = {"font.family": fonts, "text.usetex": False, "text.parse_math": False}
    with matplotlib.rc_context(style | {"lines.scale_dashes": False}):
        for order, shape in enumerate(scene.shapes):
            _paint(axes, shape, narrow=fonts[0] != _FONTS[-1]).set_zorder(order)
    axes.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal")
    axes.set_axis_off()


def _paint(axes: Any, shape: Shape, narrow: bool) -> Any:
    from matplotlib.patches import FancyBboxPatch
    from matplotlib.patheffects import withStroke

    match shape:
        case Lines():
            return axes.plot(
                *shape.points.T,
                color=shape.colour,
                linewidth=shape.width,
                linestyle=(0, shape.dash) if shape.dash else "-",
                solid_capstyle="round" if shape.round_ends else "butt",
            )[0]
        case Dots():
            size = (2 * shape.radius) ** 2
            return axes.scatter(*shape.centres.T, size, color=shape.colour, linewidths=0)
        case Box():
            corner, outline = (shape.x, shape.y), f"round,pad=0,rounding_size={shape.corner}"
            box = FancyBboxPatch(corner, shape.width, shape.height, outline, lw=0, fc=shape.colour)
            return axes.add_patch(box)
        case Text():
            return axes.text(
                shape.x,
                shape.y,
                printable(shape.text),
                color=shape.colour,
                size=shape.size * (1 if narrow else 0.88),
                ha=_ALIGNMENT[shape.anchor],
                va="center",
                rotation=90 if shape.upright else 0,
                path_effects=[withStroke(linewidth=3, foreground="white")] if shape.halo else [],
            )
        case Image():
            extent = (shape.x, shape.x + shape.width, shape.y + shape.height, shape.y)
            return axes.imshow(shape.pixels, extent=extent, aspect="auto")

"""Writes a scene as small SVG, with no ids or styles that could clash inside a page."""

import base64
import io
from html import escape

import numpy as np

from aiispec.arrays import Floats
from aiispec.report.figures.scene import FONT_SIZE, Box, Dots, Image, Lines, Scene, Shape, Text
from aiispec.report.text import printable

OPENING = '<svg class="aiispec" xmlns="http://www.w3.org/2000/svg"'
# Coordinates are whole quarters of a pixel, which is shorter than decimals and as smooth.
_GRID = 4


def to_svg(scene: Scene, title: str) -> str:
    """The same scene always gives the same text."""
    width, height = round(scene.width), round(scene.height)
    return printable(
        f'{OPENING} width="{width}" height="{height}" viewBox="0 0 {_n(width)} {_n(height)}"'
        f' role="img" font-family="Helvetica,Arial,sans-serif" font-size="{_n(FONT_SIZE)}"'
        f' fill="none" stroke-linejoin="round"><title>{escape(title)}</title>'
        f'<rect width="100%" height="100%" fill="#fff"/>\n'
        + "\n".join(map(_element, scene.shapes))
        + "</svg>"
    )


def _n(pixels: float) -> int:
    return round(pixels * _GRID)


def _element(shape: Shape) -> str:
    match shape:
        case Lines():
            extra = ' stroke-linecap="round"' if shape.round_ends else ""
            if shape.dash:
                extra += f' stroke-dasharray="{" ".join(str(_n(d)) for d in shape.dash)}"'
            pen = f'stroke="{shape.colour}" stroke-width="{max(_n(shape.width), 1)}"{extra}'
            return f'<path {pen} d="{_path(shape.points)}"/>'
        case Dots():
            centres = np.unique(np.rint(shape.centres * _GRID).astype(int), axis=0)
            moves = np.diff(centres, axis=0, prepend=0).tolist()
            pen = f'stroke="{shape.colour}" stroke-width="{_n(2 * shape.radius)}"'
            path = "".join(f"m{x} {y}h0" for x, y in moves)
            return f'<path {pen} stroke-linecap="round" d="{path}"/>'
        case Box():
            corner = f' rx="{_n(shape.corner)}"' if shape.corner else ""
            return f'<rect {_rectangle(shape)}{corner} fill="{shape.colour}"/>'
        case Text():
            return _text(shape)
        case Image():
            return f'<image {_rectangle(shape)} preserveAspectRatio="none" href="{_png(shape)}"/>'


def _rectangle(shape: Box | Image) -> str:
    size = f'width="{max(_n(shape.width), 1)}" height="{max(_n(shape.height), 1)}"'
    return f'x="{_n(shape.x)}" y="{_n(shape.y)}" {size}'


def _path(points: Floats) -> str:
    """Relative moves. The pairs that follow an m are lines."""
    drawn = np.isfinite(points[:, 0] + points[:, 1])
    starts = (drawn & ~np.r_[False, drawn[:-1]])[drawn].tolist()
    moves = np.diff(np.rint(points[drawn] * _GRID).astype(int), axis=0, prepend=0).tolist()
    pairs = (f"{'m' if new else ' '}{x} {y}" for new, (x, y) in zip(starts, moves, strict=True))
    return "".join(pairs).replace(" -", "-")


def _text(text: Text) -> str:
    x, y = _n(text.x), _n(text.y)
    extra = "" if text.anchor == "start" else f' text-anchor="{text.anchor}"'
    if text.size != FONT_SIZE:
        extra += f' font-size="{_n(text.size)}"'
    if text.upright:
        extra += f' transform="rotate(-90 {x} {y})"'
    if text.halo:
        extra += f' stroke="#fff" stroke-width="{_n(3)}" paint-order="stroke"'
    place = f'x="{x}" y="{y + _n(0.35 * text.size)}"'
    return f'<text {place} fill="{text.colour}"{extra}>{escape(text.text)}</text>'


def _png(image: Image) -> str:
    import PIL.Image

    file = io.BytesIO()
    PIL.Image.fromarray(image.pixels).save(file, "png")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"

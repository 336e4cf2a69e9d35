"""The shapes that figures are made of. Positions are in pixels, from the top left."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aiispec.arrays import Floats

INK = "#1c2530"
SOFT = "#5a6673"
FAINT = "#e6eaee"
FONT_SIZE = 12.0
Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True, eq=False)
class Lines:
    """Points joined in order. A row of NaN lifts the pen."""

    points: Floats
    colour: str
    width: float = 1.0
    dash: tuple[float, ...] = ()
    round_ends: bool = False


@dataclass(frozen=True, eq=False)
class Dots:
    centres: Floats
    colour: str
    radius: float


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str
    corner: float = 0.0


@dataclass(frozen=True)
class Text:
    """`y` is the middle of the line. A `halo` keeps it legible over a drawing."""

    x: float
    y: float
    text: str
    anchor: Anchor = "start"
    colour: str = INK
    size: float = FONT_SIZE
    upright: bool = False
    halo: bool = False

    @cached_property
    def span(self) -> tuple[float, float]:
        """Its left and right edge."""
        width = text_width(self.text, self.size)
        left = self.x - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return left, left + width

    def touches(self, other: "Text") -> bool:
        level = abs(self.y - other.y) < self.size + 1
        return level and self.span[0] < other.span[1] + 3 and other.span[0] < self.span[1] + 3


@dataclass(frozen=True, eq=False)
class Image:
    """Rows of RGBA pixels from the top, stretched over a rectangle."""

    x: float
    y: float
    width: float
    height: float
    pixels: NDArray[np.uint8]


Shape = Lines | Dots | Box | Text | Image


@dataclass
class Scene:
    """Shapes in the order of painting. A legend makes it taller as it is added."""

    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)

    def add(self, *shapes: Shape) -> None:
        self.shapes += shapes

    def add_below(self, panel: "Scene") -> None:
        down = np.array([0.0, self.height])
        for shape in panel.shapes:
            if isinstance(shape, Lines):
                self.add(replace(shape, points=shape.points + down))
            elif isinstance(shape, Dots):
                self.add(replace(shape, centres=shape.centres + down))
            else:
                self.add(replace(shape, y=shape.y + self.height))
        self.height += panel.height

    def first_clear(self, options: Sequence[Text]) -> Text:
        """The first of several places for a label at which it covers no other label."""
        labels = [shape for shape in self.shapes if isinstance(shape, Text)]
        clear = (text for text in options if not any(map(text.touches, labels)))
        return next(clear, options[0])


def strokes(ends: ArrayLike, colour: str, width: float = 1.0) -> Lines:
    """Separate straight lines, from rows of x1, y1, x2, y2."""
    rows = np.asarray(ends, dtype=float).reshape(-1, 4)
    return Lines(np.hstack([rows, np.full((len(rows), 2), np.nan)]).reshape(-1, 2), colour, width)


def dot(x: float, y: float, colour: str, radius: float) -> Dots:
    return Dots(np.array([[x, y]], dtype=float), colour, radius)


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """An estimate for Helvetica, since no font is at hand."""
    return size * sum(
        0.3 if c in " .,:;ilIjtf()[]/|" else 0.72 if c.isupper() or c in "mw%" else 0.56
        for c in text
    )


def shortened(text: str, width: float, size: float = FONT_SIZE) -> str:
    """One line that fits a width, cut in the middle if need be."""
    text = " ".join(text.split())
    if (needed := text_width(text, size)) <= width:
        return text
    keep = max(int(len(text) * width / needed) // 2 - 1, 1)
    return f"{text[:keep]}…{text[-keep:]}"

"""Scales with round ticks, and the frame, legend and colour bar around a drawing."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from aiispec.arrays import Floats
from aiispec.report.figures import colours
from aiispec.report.figures.scene import (
    FAINT,
    SOFT,
    Image,
    Lines,
    Scene,
    Text,
    dot,
    shortened,
    strokes,
    text_width,
)
from aiispec.report.text import number, typeset, unit_symbol
from aiispec.results import Axis

WIDTH = 380.0
HEIGHT = 260.0
SMALL = 11.0
_MAX_KEYS = 20
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Scale:
    """A range of values. On a log scale, `low` and `high` are logarithms."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def covering(cls, values: Floats, log: bool = False, margin: float = 0.0) -> Self:
        """The range of the values that can be drawn, widened by a share at each end."""
        values = values[np.isfinite(values)]
        log = log and bool((values > 0).any())
        if log:
            values = np.log10(values[values > 0])
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        if high - low <= max(1e-6 * abs(high), 1e-30):
            spread = 0.5 if log else 0.05 * abs(high) or 1.0
            low, high = low - spread, high + spread
        return cls(low - margin * (high - low), high + margin * (high - low), log)

    def share(self, values: Floats) -> Floats:
        """Where values lie, from 0 to 1. NaN for those that cannot be drawn."""
        values = np.where(np.isfinite(values), values, np.nan)
        if self.log:
            values = np.log10(np.where(values > 0, values, np.nan))
        return (values - self.low) / (self.high - self.low)

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        """The share and the label of each round value."""
        if self.log and self.high - self.low >= 1:
            values, labels = self._decades(most)
        else:
            low, high = (10**self.low, 10**self.high) if self.log else (self.low, self.high)
            step = round_step((high - low) / most)
            first, last = math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6)
            values = [k * step for k in range(first, last + 1)]
            labels = [number(value, 9 if 1e-4 < step < 1e5 else 6) for value in values]
        shares = self.share(np.array(values)).tolist()
        ticks = zip(shares, labels, strict=True)
        return [(share, label.replace("-", "−")) for share, label in ticks if -1e-6 < share < 1.001]

    def _decades(self, most: int) -> tuple[list[float], list[str]]:
        span = self.high - self.low
        powers = range(math.floor(self.low), math.ceil(self.high) + 1)
        if span < 2.2:
            values = [m * 10.0**p for p in powers for m in ((1, 2, 5) if most > 4 else (1, 3))]
            return values, [number(value) for value in values]
        kept = [p for p in powers if p % math.ceil(span / (most + 1)) == 0]
        plain = self.low > -4 and self.high < 5
        labels = [number(10.0**p) if plain else f"10{_raised(p)}" for p in kept]
        return [10.0**p for p in kept], labels


def _raised(power: int) -> str:
    return str(power).translate(_SUPERSCRIPTS)


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least this large."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(m * power for m in (1, 2, 5, 10) if m * power >= least * (1 - 1e-9))


def axis_title(axis: Axis) -> str:
    label = typeset(axis.label)
    return f"{label} ({unit_symbol(axis.kind.shown)})" if axis.kind.shown else label


@dataclass(frozen=True)
class Frame:
    """The rectangle of a scene in which data are drawn."""

    x: Scale
    y: Scale
    left: float
    top: float
    width: float
    height: float

    def place(self, x: Floats, y: Floats) -> Floats:
        across, up = self.x.share(x), self.y.share(y)
        return np.column_stack([self.left + across * self.width, self.top + (1 - up) * self.height])


def _y_lines(title: str, room: float) -> list[str]:
    """A title on one line, or broken near its middle into two."""
    if text_width(title) <= room:
        return [title]
    first, *rest = textwrap.wrap(title, int(0.62 * len(title))) or [""]
    return [shortened(first, room), shortened(" ".join(rest), room)]


def _crowded(ticks: Sequence[tuple[float, str]], width: float) -> bool:
    return any(
        (b - a) * width < text_width(first + second, SMALL) / 2 + 8
        for (a, first), (b, second) in pairwise(ticks)
    )


def _named_ticks(scale: Scale, names: Sequence[str], width: float) -> list[tuple[float, str]]:
    """As many of the names as there is room for."""
    step = width / (scale.high - scale.low)
    every = math.ceil((min(max(text_width(name, SMALL) for name in names), 70) + 8) / step)
    shares = scale.share(np.arange(1.0, len(names) + 1)).tolist()
    ticks = list(zip(shares, names, strict=True))[::every]
    return [(share, shortened(name, every * step - 6, SMALL)) for share, name in ticks]


def draw_frame(
    scene: Scene,
    x: Scale,
    y: Scale,
    x_title: str | None,
    y_title: str,
    x_names: Sequence[str] = (),
    left: float = 0.0,
) -> Frame:
    """Axes with ticks, titles and a faint grid, filling the scene. `x_names` stand at 1, 2, ...

    A margin on the `left` lines up frames that stand above one another. With no `x_title`,
    the ticks are left for a frame below to label.
    """
    top, right = 10.0, scene.width - 16
    bottom = scene.height - (6 if x_title is None else 40)
    rising = y.ticks(6 if bottom - top > 130 else 5)
    titles = _y_lines(y_title, scene.height - 16)
    labels = max([20, *(text_width(label, SMALL) for _, label in rising)])
    left = max(left, 14 + 13 * len(titles) + labels)
    across = _named_ticks(x, x_names, right - left) if x_names else x.ticks(7)
    if not x_names and _crowded(across, right - left):
        across = x.ticks(4)
    xs = [left + share * (right - left) for share, _ in across]
    ys = [bottom - share * (bottom - top) for share, _ in rising]
    lines = [(left, top, left, bottom), (left, bottom, right, bottom)]
    lines += [(at, bottom, at, bottom + 4) for at in xs] + [(left - 4, at, left, at) for at in ys]
    scene.add(strokes([(left, at, right, at) for at in ys], FAINT, 0.75), strokes(lines, SOFT))
    if x_title is not None:
        for at, (_, label) in zip(xs, across, strict=True):
            scene.add(Text(at, bottom + 13, label, "middle", SOFT, SMALL))
        scene.add(Text((left + right) / 2, bottom + 30, shortened(x_title, right - left), "middle"))
    for at, (_, label) in zip(ys, rising, strict=True):
        scene.add(Text(left - 7, at, label, "end", SOFT, SMALL))
    for i, line in enumerate(titles):
        middle = max((top + bottom) / 2, text_width(line) / 2 + 4)
        scene.add(Text(9 + 13 * i, middle, line, "middle", upright=True))
    return Frame(x, y, left, top, right - left, bottom - top)


@dataclass(frozen=True)
class Key:
    """How a curve looks, and what it is called in the legend."""

    label: str
    colour: str
    line: bool = True
    points: bool = False
    dash: tuple[float, ...] = ()


def draw_legend(scene: Scene, keys: Sequence[Key]) -> None:
    """Rows of keys below the drawing, where they hide no data."""
    if not keys:
        return
    if len(keys) > _MAX_KEYS:
        keys = [*keys[: _MAX_KEYS - 1], Key(f"and {len(keys) - _MAX_KEYS + 1} more", "", False)]
    x, y = 10.0, scene.height + 9
    for key in keys:
        label = shortened(typeset(key.label), scene.width - 44, SMALL)
        sample = 22 if key.line or key.points else 0
        width = sample + text_width(label, SMALL)
        if x > 10 and x + width > scene.width - 4:
            x, y = 10.0, y + 15
        if key.line:
            scene.add(Lines(np.array([[x, y], [x + 17, y]]), key.colour, 2, key.dash))
        if key.points:
            scene.add(dot(x + 8.5, y, key.colour, 3))
        scene.add(Text(x + sample, y, label, size=SMALL))
        x += width + 12
    scene.height = y + 11


def draw_colour_bar(scene: Scene, scale: Scale, title: str) -> None:
    """The ramp with its ticks and title, below the drawing."""
    left, width, top = 0.18 * scene.width, 0.64 * scene.width, scene.height + 5
    scene.add(Image(left, top, width, 9, colours.ramp_pixels(np.linspace(0, 1, 64)[None])))
    ticks = [(left + share * width, label) for share, label in scale.ticks(5)]
    scene.add(strokes([(x, top + 9, x, top + 12) for x, _ in ticks], SOFT))
    scene.add(*(Text(x, top + 20, label, "middle", SOFT, SMALL) for x, label in ticks))
    scene.add(Text(scene.width / 2, top + 36, shortened(title, scene.width - 10), "middle"))
    scene.height = top + 46


def draw_notes(scene: Scene, notes: Sequence[str]) -> None:
    """Paragraphs below the drawing, for a figure that stands alone."""
    for note in notes:
        for line in textwrap.wrap(note, int((scene.width - 20) / (0.52 * SMALL))):
            scene.add(Text(10, scene.height + 7, line, colour=SOFT, size=SMALL))
            scene.height += 14
    scene.height += 8

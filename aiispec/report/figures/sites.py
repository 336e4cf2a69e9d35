"""The named sites of a drawing: a ring at each, and labels that cover no ring or other label."""

import math
from collections.abc import Iterator, Mapping, Sequence
from string import ascii_uppercase

import numpy as np

from aiispec.arrays import Floats
from aiispec.report.figures.axes import SMALL, Key
from aiispec.report.figures.scene import (
    INK,
    Dots,
    Lines,
    Scene,
    Text,
    dot,
    shortened,
    strokes,
    text_width,
)

# With more sites than this, names would hide the cell, so they get short marks and a key.
_MOST_NAMES = 4
_MOST_MARKS = 40
_RING = 5.25
_GAPS = (8, 16, 26, 38, 52, 70, 95)  # pixels from a site to the near edge of its label
_TURNS = np.exp(1j * np.radians([0, 180, 30, -30, 150, -150, 60, -60, 120, -120, 90, -90]))

Places = Iterator[tuple[Text, complex]]


def draw_sites(scene: Scene, sites: Mapping[str, Floats]) -> list[Key]:
    """Gives the keys that explain the labels. Sites in one place share a label."""
    for x, y in sites.values():
        scene.add(dot(x, y, "#fff", _RING), dot(x, y, INK, 4), dot(x, y, "#fff", 2.25))
    labels, keys = _marks(list(sites)) if len(sites) > _MOST_NAMES else ({n: n for n in sites}, [])
    shared: dict[complex, list[str]] = {}
    for name, label in labels.items():
        shared.setdefault(complex(*sites[name].round()), []).append(label)
    rings = np.array([complex(*place) for place in sites.values()])
    inked = _inked(scene) if sites else np.zeros((0, 0), dtype=bool)
    leaders: list[complex] = []
    unlabelled = len(sites) - len(labels)
    for place, names in shared.items():
        text = shortened(", ".join(names), 150, SMALL)
        if not _place_label(scene, _places(scene, text, place, inked), place, rings, leaders):
            unlabelled += len(names)
    if unlabelled:
        keys.append(Key(f"{unlabelled} of {len(sites)} sites not labelled", "", line=False))
    return keys


def _marks(names: Sequence[str]) -> tuple[dict[str, str], list[Key]]:
    """A letter for each name. The sites of one count share it, and keep their numbers."""
    letters: dict[str, str] = {}
    marks = {}
    for name in names[:_MOST_MARKS]:
        family, _, number = name.rpartition(" ")
        if not (family and number.isdecimal()):
            family, number = name, ""
        if family not in letters and len(letters) == len(ascii_uppercase) // 2:
            continue
        marks[name] = letters.setdefault(family, ascii_uppercase[len(letters)]) + number
    return marks, [Key(f"{letter}: {name}", "", line=False) for name, letter in letters.items()]


def _place_label(
    scene: Scene, places: Places, site: complex, rings: np.ndarray, leaders: list[complex]
) -> bool:
    """Add a label at the first free place. `leaders` has points along the lines to labels."""
    others = [shape for shape in scene.shapes if isinstance(shape, Text)]
    neighbours = rings[abs(rings - site) > 1]
    apart = rings[abs(rings - site) > _RING + 1]
    for label, edge in places:
        line = np.linspace(site, edge, 2 + int(abs(edge - site)) // 3)
        if (
            any(map(label.touches, others))
            or _covers(label, rings, _RING)
            or _covers(label, np.array(leaders, dtype=complex), 1)
            or any(_covers(other, line, 0) for other in others)
            or (abs(line[:, None] - apart) < _RING).any()
        ):
            continue
        # A label beside its ring needs no line, unless another ring is about as near.
        if abs(edge - site) > _GAPS[0] + 1 or (abs(neighbours - edge) < 2 * _GAPS[0]).any():
            start = site + 4 * (edge - site) / abs(edge - site)
            scene.add(strokes([start.real, start.imag, edge.real, edge.imag], INK, 0.75))
            leaders += line.tolist()
        scene.add(label)
        return True
    return False


def _places(scene: Scene, text: str, site: complex, inked: np.ndarray) -> Places:
    """Labels within the scene, each with its point that faces the site.

    The nearest come first, but all that lie on blank paper before any that hide the drawing.
    """
    width, hiding = text_width(text, SMALL), []
    for edge, turn in ((site + gap * turn, turn) for gap in _GAPS for turn in _TURNS):
        sideways = 0 if abs(turn.real) < 0.1 else np.sign(turn.real)
        left = edge.real - width / 2 + sideways * (width / 2 + 1)
        middle = edge.imag + turn.imag * SMALL / 2
        if 2 <= left <= scene.width - width - 2 and 7 <= middle <= scene.height - 7:
            place = Text(left, middle, text, size=SMALL, halo=True), edge
            if inked[round(middle) - 6 : round(middle) + 6, int(left) : int(left + width)].any():
                hiding.append(place)
            else:
                yield place
    yield from hiding


def _inked(scene: Scene) -> np.ndarray:
    """For each pixel, whether a line or a dot is drawn on it."""
    from PIL import Image, ImageDraw

    paper = Image.new("1", (round(scene.width), round(scene.height)))
    pen = ImageDraw.Draw(paper)
    for shape in scene.shapes:
        if isinstance(shape, Lines):
            pieces = np.hstack([shape.points[:-1], shape.points[1:]])
            for piece in pieces[np.isfinite(pieces).all(axis=1)].tolist():
                pen.line(piece, 1, math.ceil(shape.width))
        elif isinstance(shape, Dots):
            corners = np.hstack([shape.centres - shape.radius, shape.centres + shape.radius])
            for box in corners.tolist():
                pen.ellipse(box, 1)
    return np.asarray(paper)


def _covers(label: Text, points: np.ndarray, margin: float) -> bool:
    left, right = label.span
    across = (left - margin < points.real) & (points.real < right + margin)
    return bool((across & (abs(points.imag - label.y) < label.size / 2 + margin)).any())

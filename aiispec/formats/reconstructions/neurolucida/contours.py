"""Which contours of a Neurolucida file are the soma, and the shape that they give it."""

import re
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, placed_at, warn
from aiispec.formats.reconstructions.neurolucida.soma import soma_points
from aiispec.formats.reconstructions.neurolucida.syntax import Form, numbers
from aiispec.formats.reconstructions.tracing import FARTHEST, SOMA, Branch

SOMA_NAMES = ("cellbody", "cell body", "soma")
_LIKE_SOMA = re.compile(r"(?<![a-z])(cell[\W_]?body|soma|perikaryon)(?![a-z])", re.I)


def is_tagged(form: Form) -> bool:
    return any(inner.head == "CellBody" for inner in form.forms)


def soma_contours(forms: list[Form], path: Path) -> list[Form]:
    """Those that are tagged or plainly named as the soma, and those named like "Soma 2".

    The latter may belong to other cells, so beside the former they count only as further layers.
    """
    sure = [f for f in forms if is_tagged(f) or f.head.strip('"').lower() in SOMA_NAMES]
    found: list[Form] = []
    for form in forms:
        if form in sure:
            found.append(form)
        elif _LIKE_SOMA.search(form.head):
            if all(_is_layer(_outline(form, path), _outline(other, path)) for other in sure):
                found.append(form)
            else:
                cause = f"the contour {form.head} is left out, since another is the soma"
                warn(cause, Place(path, form.line))
    return found


def _is_layer(outline: Floats, other: Floats) -> bool:
    return _overlap(outline, other) and outline[:, 2].mean() != other[:, 2].mean()


def _outline(contour: Form, path: Path) -> Floats:
    return numbers([point for point in contour.forms if point.is_point], 3, path)


def soma_branch(contours: list[Form], path: Path, scale: float) -> Branch:
    outlines: list[Floats] = []
    for contour in contours:
        place = Place(path, contour.line)
        outline = _outline(contour, path) * scale
        if len(outline) < 3 or not np.ptp(outline[:, :2], axis=0).all():
            raise InputError(Problem("this soma contour encloses no area", place, "Remove it."))
        if np.abs(outline).max() > FARTHEST:
            raise InputError(Problem("this contour has a coordinate of over 10 m", place))
        if outlines and not _overlap(outlines[-1], outline):
            cause = "this contour is a second soma, apart from the first"
            raise InputError(Problem(cause, place, "Keep one cell in each file."))
        outlines.append(outline)
    place = Place(path, contours[0].line)
    steps = np.diff([outline[:, 2].mean() for outline in outlines])
    if not ((steps > 0).all() or (steps < 0).all()):
        cause = "the soma's contours are not stacked in order of depth, so its area is unreliable"
        warn(cause, place, "Reorder them, or keep only one.")
    with placed_at(place):
        return Branch(SOMA, soma_points(outlines))


def _overlap(first: Floats, second: Floats) -> bool:
    low = np.maximum(first.min(axis=0), second.min(axis=0))
    high = np.minimum(first.max(axis=0), second.max(axis=0))
    return bool((low <= high)[:2].all())

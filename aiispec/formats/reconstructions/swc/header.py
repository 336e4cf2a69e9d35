"""The unit of length that the comments of an SWC file state."""

import re
from collections.abc import Mapping
from pathlib import Path

from aiispec.errors import InputError, Place, Problem, warn
from aiispec.formats.reconstructions.tracing import Scale, micrometres

_SIZE = r"\d*\.?\d+(?:e[-+]?\d+)?"
_STATEMENTS = (
    # navis and skeliner: Meta: {"units": "8 nanometer"}, or one unit for each axis
    r"""["']units?["']\s*:\s*(\[[^\]]*\]|"[^"]*"|'[^']*')""",
    # SNT: All positions and radii in µm. Its "Voxel separation" is applied already.
    r"^(?:all\s+)?(?:positions|coordinates|values|lengths)(?:\s+and\s+radii)?(?:\s+are)?\s+in\s(.*)",
    r"^(?:(?:length|spatial|coordinate)[ _])?units?(?:\s*[:=]|\s+are|\s+is|\s)(?:\s*in\s)?(.*)",
)
_UNIT = re.compile(rf"(?:({_SIZE})\s*)?([^\W\d_]+)", re.I)
_PIXELS = re.compile(r"px|(pi|vo)xels?", re.I)
_SCALE = re.compile(rf"SCALE((?:\s+{_SIZE}){{3}})")
_REMEDY = "State the size of one as in length_unit: 0.2 um, or set length_unit: um."


def stated_scale(comments: Mapping[int, str], path: Path, length_unit: str | None) -> Scale:
    """The study's `length_unit`, or else the header's unit, or else µm."""
    given = None if length_unit is None else micrometres(length_unit)
    for line, comment in comments.items():
        place = Place(path, line)
        try:
            own = _micrometres(comment)
        except InputError as error:
            if given is None:
                raise InputError(*error.placed(place)) from None
            continue
        if own and given is None:
            return Scale(own, "header")
        if own and own != given:
            warn(f"length_unit: {length_unit} overrides the header's unit, {own:g} um", place)
        scale = _SCALE.fullmatch(comment)
        if scale and given is None and not set(map(float, scale[1].split())) <= {0, 1}:
            cause = f"the header's '{comment}' is not applied, as in NEURON's Import3d"
            warn(cause, place, "If the points are not yet in um, set length_unit.")
    return Scale() if given is None else Scale(given, "study")


def _micrometres(comment: str) -> float | None:
    """The size of the unit that a comment states, if it states one."""
    stated = next((m[1] for pattern in _STATEMENTS if (m := re.search(pattern, comment, re.I))), "")
    stated = re.split(r"(?<=[^\W\d_])\s*[(;]", stated)[0]  # what follows is a remark
    sizes = {float(number) for number in re.findall(_SIZE, stated, re.I)}
    found = _UNIT.findall(stated)
    for size, word in found:
        try:
            unit = micrometres(word.lower())
        except InputError:
            continue
        if len(sizes) > 1:
            cause = f"the header's unit, {stated.strip()}, is not one length for all axes"
            remedy = "Convert the file to one unit; if it has one, state it as length_unit."
            raise InputError(Problem(cause, None, remedy))
        return unit * float(size or min(sizes, default=1))
    if any(_PIXELS.fullmatch(word) for _, word in found):
        raise InputError(Problem("the header says that the points are in pixels", None, _REMEDY))
    return None

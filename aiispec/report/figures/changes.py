"""A grid of targets against constants: which halving or doubling makes which target fail."""

from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise

from aiispec.report.figures import colours
from aiispec.report.figures.axes import SMALL
from aiispec.report.figures.bands import DECLARED, RULE
from aiispec.report.figures.draws import LABELS, add_label, label_lines
from aiispec.report.figures.scene import (
    FAINT,
    INK,
    SOFT,
    Box,
    Scene,
    Text,
    shortened,
    strokes,
    text_width,
)
from aiispec.targets.judgement import Judgement
from aiispec.targets.sensitivity import Response

_LEFT, _ROOM, _WIDEST, _NARROWEST, _LINE, _MARK = LABELS + 50, 590.0, 76.0, 20.0, 13.0, 16.0
_UNNOTICED = "#fdf1d6"
_KEY: dict[Response, tuple[str, str]] = {
    "fails": (colours.DISTINCT[0], "the target fails"),
    "holds": (FAINT, "it still holds"),
    "lost": (colours.DISTINCT[1], "a run failed"),
}


def draw_changes(
    targets: Sequence[Judgement], constants: Sequence[str], undetected: Collection[str]
) -> Scene:
    """A constant's left box is its halving, and its right box its doubling."""
    column = max(min(_ROOM / len(constants), _WIDEST), _NARROWEST)
    names = [shortened(name, 130, SMALL) for name in constants]
    longest = max(text_width(name, SMALL) for name in names)
    upright = longest > column - 4
    head = (longest + 8 if upright else 18) + 16
    tops = list(accumulate((6 + _LINE * len(label_lines(t)) for t in targets), initial=head))
    right, bottom = _LEFT + column * len(constants), tops[-1]
    scene = Scene(max(right, 640), bottom + 30)
    half = min(column / 2 - 2, 24)
    for k, (constant, name) in enumerate(zip(constants, names, strict=True)):
        x = _LEFT + column * (k + 0.5)
        if constant in undetected:
            scene.add(Box(x - column / 2 + 1, 0, column - 2, bottom, _UNNOTICED))
        if upright:
            scene.add(Text(x, head - 19, name, "start", INK, SMALL, upright=True))
        else:
            scene.add(Text(x, 10, name, "middle", INK, SMALL))
        for side, factor in ((-0.5, "½"), (0.5, "2")):
            scene.add(Text(x + side * half, head - 9, factor, "middle", SOFT, 10))
    for target, (top, end) in zip(targets, pairwise(tops), strict=True):
        middle = (top + end) / 2
        scene.add(strokes([0, top, right, top], FAINT))
        add_label(scene, target, middle)
        if changes := target.changes:
            if changes.blind:
                scene.add(Text(_LEFT - 8, middle, "weak", "end", DECLARED, SMALL))
            for k, constant in enumerate(constants):
                x = _LEFT + column * (k + 0.5)
                _add_pair(scene, changes.responses[constant], x, middle, half)
    _add_key(scene, targets, bool(undetected), bottom + 18)
    return scene


def _add_pair(scene: Scene, pair: Sequence[Response], x: float, y: float, half: float) -> None:
    if "unreached" in pair:
        scene.add(strokes([x - 3, y, x + 3, y], RULE))
        return
    for left, response in zip((x - half, x + 0.5), pair, strict=True):
        scene.add(Box(left, y - _MARK / 2, half - 0.5, _MARK, _KEY[response][0]))


def _add_key(scene: Scene, targets: Sequence[Judgement], unnoticed: bool, y: float) -> None:
    pairs = (pair for t in targets if t.changes for pair in t.changes.responses.values())
    present = {response for pair in pairs for response in pair}
    entries = [entry for response, entry in _KEY.items() if response in present]
    if unnoticed:
        entries.append((_UNNOTICED, "no target notices it"))
    x = 0.0
    for colour, words in entries:
        scene.add(Box(x, y - 6, 14, 12, colour), Text(x + 19, y, words, colour=SOFT, size=SMALL))
        x += text_width(words, SMALL) + 36
    if "unreached" in present:
        scene.add(strokes([x + 4, y, x + 10, y], RULE))
        scene.add(Text(x + 19, y, "not in its model", colour=SOFT, size=SMALL))

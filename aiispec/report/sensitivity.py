"""The pictures of what `--uncertainty` and `--power` found, with their captions and numbers."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from aiispec.report.figures.changes import draw_changes
from aiispec.report.figures.data import Column, numbers, words
from aiispec.report.figures.draws import draw_draws
from aiispec.report.figures.gallery import Picture
from aiispec.report.figures.scene import Scene
from aiispec.report.figures.svg import to_svg
from aiispec.report.text import listed
from aiispec.targets.judgement import Judgement
from aiispec.validation.records import Power, StudyReport, Uncertainty

# A picture has at most so many rows and columns, so that it fits on a page.
_MOST_DRAWN, _MOST_CHANGED, _MOST_CONSTANTS = 18, 36, 29
T = TypeVar("T")


def draw_pictures(study: StudyReport) -> list[Picture]:
    """Each target's distribution over its band, and its drivers."""
    targets = [target for target in study.targets if target.draws]
    if not (record := study.uncertainty):
        return []
    return [
        _picture(
            "The targets over the draws",
            _about_draws(record, targets) if k == 0 else "",
            k,
            draw_draws(part, list(record.inputs)),
            list(_draw_columns(part)),
        )
        for k, part in enumerate(_parts(targets, _MOST_DRAWN))
    ]


def change_pictures(study: StudyReport) -> list[Picture]:
    """The grid of targets against constants."""
    targets = [target for target in study.targets if target.changes]
    if not (power := study.power):
        return []
    grids = [
        (rows, constants)
        for rows in _parts(targets, _MOST_CHANGED)
        for constants in _parts(power.constants, _MOST_CONSTANTS)
    ]
    return [
        _picture(
            "The targets against the constants",
            _about_changes(power, study) if k == 0 else "",
            k,
            draw_changes(rows, constants, power.undetected),
            list(_change_columns(rows, constants)),
        )
        for k, (rows, constants) in enumerate(grids)
    ]


def _parts(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """As few as will do, of about equal length."""
    count = math.ceil(len(items) / most)
    return [items[k * len(items) // count : (k + 1) * len(items) // count] for k in range(count)]


def _picture(title: str, note: str, index: int, scene: Scene, columns: list[Column]) -> Picture:
    title += f", part {index + 1}" if index else ""
    return Picture(title, note, to_svg(scene, title), scene, (), columns)


def _about_draws(record: Uncertainty, targets: Sequence[Judgement]) -> str:
    text = (
        f"{record.draws} draws with seed {record.seed}, run on {listed(record.backends)}. Green"
        " draws meet the target and red ones miss it. The band is shaded, the black line is the"
        " model as written, and under each chance is its 95% interval."
    )
    if any(len(target.points) > 1 for target in targets):
        text += (
            " Of a target's several values the one farthest out is shown, so a draw in the band is"
            " red if another misses. Of a trend, the least step is shown."
        )
    return text


def _about_changes(power: Power, study: StudyReport) -> str:
    text = f"Each constant was halved (½) and doubled (2) in turn, on {listed(power.backends)}."
    if any(target.verdict != "pass" for target in study.targets):
        text += " A target that is not met cannot be made to fail, and so is left out."
    return text


def _draw_columns(targets: Sequence[Judgement]) -> Iterator[Column]:
    for target in targets:
        if draws := target.draws:
            header, cells = numbers(target.subject, target.kind, draws.values)
            yield header, list(cells)
            yield f"{target.subject}: met", ["yes" if met else "no" for met in draws.met]


def _change_columns(targets: Sequence[Judgement], constants: Sequence[str]) -> Iterator[Column]:
    header, cells = words("Target", (f"{t.subject}: {t.rule}" for t in targets))
    yield header, list(cells)
    for name in constants:
        pairs = [target.changes.responses[name] for target in targets if target.changes]
        yield f"{name} halved", [halved for halved, _ in pairs]
        yield f"{name} doubled", [doubled for _, doubled in pairs]

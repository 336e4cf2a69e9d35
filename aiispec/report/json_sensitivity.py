"""The keys that `--uncertainty` and `--power` add to report.json."""

import math

import numpy as np

from aiispec.report.json_values import Entry, given, rounded, shown
from aiispec.targets.sensitivity import Changes, Draws
from aiispec.units import Kind
from aiispec.validation.records import StudyReport


def study_entries(study: StudyReport) -> Entry:
    entry: Entry = {"uncertainty": vars(study.uncertainty)} if study.uncertainty else {}
    if power := study.power:
        rest = {key: value for key, value in vars(power).items() if key != "undetected"}
        entry |= {"undetected": power.undetected, "power": rest}
    return entry


def draw_entries(draws: Draws, kind: Kind) -> Entry:
    values = [value for value in draws.values if math.isfinite(value)]
    shares = np.quantile(values, [0.025, 0.5, 0.975]).tolist() if values else []
    return {
        "pass_probability": rounded(draws.pass_probability, 4),
        "pass_interval": [round(end, 4) for end in draws.interval],
        "drivers": {name: round(index, 3) for name, index in draws.drivers.items()},
        "lost_draws": draws.lost,
        **given(
            quantiles=[shown(value, kind, 4) for value in shares],
            lost_because=draws.lost_because,
            explained=draws.explained and round(draws.explained, 3),
            drivers_note=draws.note,
        ),
    }


def change_entries(changes: Changes) -> Entry:
    responses = {
        name: {"halved": halved, "doubled": doubled}
        for name, (halved, doubled) in changes.responses.items()
        if halved != "unreached"
    }
    return {"detects": changes.detects, "changes": responses}

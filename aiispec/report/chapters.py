"""A study with its figures drawn and its tables made, once for all the pages that show it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from aiispec.model.network import Model
from aiispec.model.receptor import Receptor
from aiispec.report import findings, sensitivity, tables, text
from aiispec.report.channels import Listing, listings
from aiispec.report.claims import AGAINST, Claim, claims
from aiispec.report.figures.bands import draw_band
from aiispec.report.figures.gallery import Picture, experiment_pictures, study_pictures
from aiispec.report.figures.svg import to_svg
from aiispec.report.methods import Methods, methods
from aiispec.results import Run
from aiispec.targets.judgement import Judgement
from aiispec.validation.records import StudyReport

_LONG_NUMBER = re.compile(r"\d+\.\d{7,}(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Experiment:
    name: str
    runs: Sequence[Run]
    pictures: Sequence[Picture]
    method: str
    summary: tables.Table
    sweep: tables.Table | None
    series: Sequence[tables.Table]


@dataclass(frozen=True)
class Channel:
    listing: Listing
    pictures: Sequence[Picture]

    @property
    def formulas(self) -> list[tuple[str, str]]:
        """With numbers to six digits. report.json has them in full."""
        return [
            (name, _LONG_NUMBER.sub(lambda found: text.number(float(found[0]), 6), formula))
            for name, formula in self.listing.formulas
        ]

    @property
    def places(self) -> tables.Table:
        """Without the columns that say nothing."""
        rows = [(p.cell, p.where, p.density, p.reversal) for p in self.listing.placements]
        kept = [k for k in range(4) if any(row[k] for row in rows)]
        header = ("Cell", "Where", "Density", "Reversal")
        return tables.Table(
            tuple(header[k] for k in kept), [tuple(r[k] for k in kept) for r in rows]
        )


@dataclass(frozen=True)
class Chapter:
    """A study with its figures drawn. `stem` names its files and anchors.

    `formats` are those in which its figures are written beside SVG.
    """

    study: StudyReport
    stem: str
    pictures: Sequence[Picture]
    experiments: Sequence[Experiment]
    channels: Sequence[Channel]
    formats: Sequence[str]

    @property
    def page(self) -> str:
        return page_name(self.stem)

    @cached_property
    def claims(self) -> list[Claim]:
        """Those against recordings come first."""
        return sorted(claims(self.study), key=lambda claim: list(AGAINST).index(claim.basis))

    @cached_property
    def methods(self) -> Methods:
        return methods(self.study, [channel.listing for channel in self.channels])

    @cached_property
    def bands(self) -> list[str]:
        """For each target, its results against its band as SVG, or nothing."""
        return list(map(_band, self.study.targets))

    @cached_property
    def draw_pictures(self) -> list[Picture]:
        return sensitivity.draw_pictures(self.study)

    @cached_property
    def change_pictures(self) -> list[Picture]:
        return sensitivity.change_pictures(self.study)

    @cached_property
    def files(self) -> dict[Picture, str]:
        """Where each figure is kept, relative to the report and without a suffix."""
        named = {picture: picture.title for picture in self.pictures}
        named |= {p: f"{e.name}-{p.title}" for e in self.experiments for p in e.pictures}
        named |= {p: p.title for channel in self.channels for p in channel.pictures}
        named |= {p: p.title for p in (*self.draw_pictures, *self.change_pictures)}
        names = text.file_names(name.lower() for name in named.values())
        return {p: f"figures/{self.stem}/{name}" for p, name in zip(named, names, strict=True)}

    @property
    def fitted(self) -> dict[str, Model]:
        """The models that fits arrived at, by the names of their files."""
        models = [run.outcome.fitted for run in self.study.runs if run.outcome.fitted]
        stems = text.file_names(["fitted"] * len(models))
        return {
            f"{self.stem}.{stem}.{'channel' if isinstance(model, Receptor) else 'net'}.nml": model
            for stem, model in zip(stems, models, strict=True)
        }


def page_name(stem: str) -> str:
    return f"pages/{stem}.html"


def draw_chapter(study: StudyReport, stem: str, formats: Sequence[str] = ()) -> Chapter:
    drawn: set[str] = set()
    pictures = study_pictures(study.figures, drawn)
    experiments = [
        Experiment(
            name,
            runs,
            experiment_pictures(runs, drawn),
            tables.method(runs),
            tables.summary(runs),
            tables.sweep(runs),
            tables.by_label(runs),
        )
        for name, runs in tables.experiments(study).items()
    ]
    channels = list(map(_channel, listings(study)))
    return Chapter(study, stem, pictures, experiments, channels, formats)


def _channel(listing: Listing) -> Channel:
    if not (curves := listing.kinetics):
        return Channel(listing, ())
    pictures = study_pictures(curves.plots(listing.name), set())
    return Channel(listing, [replace(picture, note=curves.conditions) for picture in pictures])


def _band(target: Judgement) -> str:
    scene = draw_band(target)
    return to_svg(scene, f"{findings.result(target)} against {target.rule}") if scene else ""

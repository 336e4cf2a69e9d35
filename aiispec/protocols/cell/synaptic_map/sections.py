"""Measures that every section of a cell has: their labels, their summaries and their figures."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.results import Axis, Curve, Figure, Label, Measure, Plot, ShapePlot
from aiispec.units import LENGTH, Kind

LABELS = ("section", "region", "distance")
DISTANCE = Axis("Straight-line distance from the soma", LENGTH)


def median_kinds(axes: Mapping[str, Axis]) -> dict[str, Kind]:
    """The names that `SectionMap.medians` reports."""
    endings = ("_by_region", "_by_distance")
    return {name + ending: axis.kind for ending in endings for name, axis in axes.items()}


@dataclass(frozen=True, eq=False)
class SectionMap:
    """`rows` has the measures of each of `sections` by name, but for any that has no meaning."""

    network: Network
    soma: Site
    sections: Sequence[int]
    rows: Sequence[Mapping[str, Measure]]
    bin_width: float

    @cached_property
    def distances(self) -> Floats:
        """The straight line from the soma's site to the middle of each section."""
        soma, shapes = self.soma, self.network.cell(self.soma.cell).morphology.sections
        middles = np.array([shapes[i].middle[:3] for i in self.sections])
        return np.linalg.norm(middles - shapes[soma.section].point(soma.along)[:3], axis=1)

    def of_sections(self, axes: Mapping[str, Axis]) -> list[Measure]:
        """Each section's values."""
        morphology, regions = self.network.cell(self.soma.cell).morphology, self._regions
        labels: list[dict[str, Label]] = [
            {"section": morphology.sections[i].name, "region": region, "distance": LENGTH.text(d)}
            for i, region, d in zip(self.sections, regions, self.distances, strict=True)
        ]
        return [
            Measure(name, row[name].value, row[name].kind, label, problem=row[name].problem)
            for name in axes
            for row, label in zip(self.rows, labels, strict=True)
            if name in row
        ]

    def medians(self, axes: Mapping[str, Axis]) -> Iterator[Measure]:
        """Those of each region, and of each bin of distance."""
        regions, bins = self._regions, [LENGTH.text(centre) for centre in self._bins]
        for name in axes:
            yield from self._medians(name, "region", regions)
            yield from self._medians(name, "distance", bins)

    def figures(self, axes: Mapping[str, Axis]) -> tuple[Figure, ...]:
        """For each measure, the cell coloured by it, and its values against distance."""
        found: list[Figure] = []
        for name, axis in axes.items():
            values = np.array([row[name].value if name in row else np.nan for row in self.rows])
            if np.isfinite(values).any():
                found += [self._shape(values, axis), self._against_distance(values, axis)]
        return tuple(found)

    @property
    def _regions(self) -> list[str]:
        morphology = self.network.cell(self.soma.cell).morphology
        return [morphology.region_of(i) for i in self.sections]

    @property
    def _bins(self) -> Floats:
        """The centre of each section's bin."""
        return (self.distances // self.bin_width + 0.5) * self.bin_width

    def _medians(self, name: str, key: str, groups: Sequence[str]) -> Iterator[Measure]:
        members: dict[str, list[Measure]] = {}
        for i in np.argsort(self.distances, kind="stable").tolist():
            if name in self.rows[i]:
                members.setdefault(groups[i], []).append(self.rows[i][name])
        for group, measures in members.items():
            problem = max(measure.problem for measure in measures)
            yield Measure(
                f"{name}_by_{key}",
                math.nan if problem else statistics.median(m.value for m in measures),
                measures[0].kind,
                {key: group},
                problem=problem,
            )

    def _shape(self, values: Floats, axis: Axis) -> ShapePlot:
        member = self.soma.cell
        colours = np.full(len(self.network.cell(member).morphology.sections), np.nan)
        colours[list(self.sections)] = values
        return ShapePlot(axis.label, self.network, {}, axis, {member: colours})

    def _against_distance(self, values: Floats, axis: Axis) -> Plot:
        known = np.isfinite(values)
        values, bins = values[known], self._bins[known]
        centres = np.unique(bins)
        low, median, high = np.array(
            [np.percentile(values[bins == centre], (25, 50, 75)) for centre in centres]
        ).T
        curves = (
            Curve("sections", self.distances[known], values, "points"),
            Curve("median", centres, median),
            Curve("lower quartile", centres, low, "dashed"),
            Curve("upper quartile", centres, high, "dashed"),
        )
        return Plot(f"{axis.label} against distance", DISTANCE, axis, curves)

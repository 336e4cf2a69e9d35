"""The cones of a morphology as flat arrays, with exact integrals along them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Floats, Ints
from aiispec.model.morphology import Morphology

# Places closer together than this share a node, and a shorter section is isopotential.
RESOLUTION = 1e-3  # µm


@dataclass(frozen=True, eq=False)
class Outline:
    """The sections laid end to end on one axis, so that a place on the tree is one coordinate.

    A gap separates each section from the next. `arc`, `radii`, `areas` (side area so far) and
    `resistances` (∫ dx/(π·r²) so far) have an entry for each point; the rest, for each section.
    `spreads` is ∫ dx/√d, to which a section's length in length constants is proportional.
    """

    arc: Floats
    radii: Floats
    areas: Floats
    resistances: Floats
    firsts: Ints
    lasts: Ints
    spreads: Floats
    parents: Ints
    attachments: Floats
    isopotential: NDArray[np.bool_]

    @classmethod
    def of(cls, morphology: Morphology) -> Self:
        sections = morphology.sections
        points = np.concatenate([section.points for section in sections])
        lasts = np.cumsum([len(section.points) for section in sections]) - 1
        firsts = np.concatenate(([0], lasts[:-1] + 1))
        steps = np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1)
        steps[lasts[:-1]] = 1.0
        radii = points[:, 3] / 2
        near, far = radii[:-1], radii[1:]

        def running(of_cones: Floats) -> Floats:
            of_cones[lasts[:-1]] = 0.0
            return np.concatenate(([0.0], of_cones.cumsum()))

        arc = np.concatenate(([0.0], steps.cumsum()))
        spreads = running(steps / np.sqrt(near + far))
        spheres = np.array([section.sphere for section in sections])
        return cls(
            arc,
            radii,
            running(_cone_area(steps, near, far)),
            running(steps / (np.pi * near * far)),
            firsts,
            lasts,
            spreads[lasts] - spreads[firsts],
            np.array([-1 if section.parent is None else section.parent for section in sections]),
            np.array([section.attach for section in sections]),
            spheres | (arc[lasts] - arc[firsts] < 2 * RESOLUTION),
        )

    def coordinates(self, sections: Ints, along: Floats) -> Floats:
        """The places at shares of the length of these sections."""
        start, end = self.arc[self.firsts[sections]], self.arc[self.lasts[sections]]
        return np.where(along >= 1, end, start + along * (end - start))

    def integrals(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The side area (µm²) and ∫ dx/(π·r²) (1/µm) from the origin to each place."""
        cone = np.searchsorted(self.arc, coordinates, side="right") - 1
        following = np.minimum(cone + 1, len(self.arc) - 1)
        inside = coordinates - self.arc[cone]
        share = inside / np.maximum(self.arc[following] - self.arc[cone], 1e-300)
        near = self.radii[cone]
        far = near + share * (self.radii[following] - near)
        return (
            self.areas[cone] + _cone_area(inside, near, far),
            self.resistances[cone] + inside / (np.pi * near * far),
        )

    def reaching(self, resistances: Floats) -> Floats:
        """The places at which ∫ dx/(π·r²) from the origin has these values."""
        cone = np.searchsorted(self.resistances[1:-1], resistances, side="right")
        length = self.arc[cone + 1] - self.arc[cone]
        taper = (self.radii[cone + 1] - self.radii[cone]) / np.maximum(length, 1e-100)
        scaled = (resistances - self.resistances[cone]) * np.pi * self.radii[cone]
        return self.arc[cone] + scaled * self.radii[cone] / (1 - scaled * taper)

    def quadrature(self, cuts: Floats, nodes: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Places, and the side area that each stands for, to integrate between any of the cuts.

        The rule for each piece of a cone is given on [−1, 1]. A step of diameter is one ring.
        """
        bounds = np.union1d(self.arc, cuts)
        cones = np.searchsorted(self.arc, bounds[:-1], side="right") - 1
        inside = np.flatnonzero(~np.isin(cones, self.lasts))
        cones, halves = cones[inside, None], np.diff(bounds)[inside, None] / 2
        places = bounds[inside, None] + halves * (nodes + 1)
        taper = np.diff(self.radii)[cones] / np.diff(self.arc)[cones]
        radii = self.radii[cones] + taper * (places - self.arc[cones])
        areas = 2 * np.pi * radii * np.hypot(1, taper) * halves * weights
        rings = np.flatnonzero(np.diff(self.arc) == 0)
        return np.append(places, self.arc[rings]), np.append(areas, np.diff(self.areas)[rings])


def _cone_area(length: Floats, near: Floats, far: Floats) -> Floats:
    return np.pi * (near + far) * np.sqrt(length**2 + (far - near) ** 2)

"""The elements of a mesh as finite elements of high order, for a map's ill-conditioned lengths.

Against axial resistance, a voltage is bent only by the current through the membrane, however the
diameter varies. So within an element it is a polynomial in the share of the element's resistance:
a straight line between the nodes, plus bubbles that vanish at both.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy import sparse

from aiispec.analysis.panels import Panels
from aiispec.arrays import Complexes, Floats, Ints
from aiispec_exact.mesh import Mesh

DEGREE = 4
# Where a polynomial of that degree is sampled along an element, by the share of its resistance.
ALONG = Panels(np.array([0.0, 1.0]), -np.cos(np.linspace(0, np.pi, DEGREE + 1)))


@dataclass(frozen=True, eq=False)
class Elements:
    """The integrals over each element's membrane of the products of its shapes, in µm².

    `lines` has those of the two straight lines. The bubbles of each element are the mixtures in
    `bubbles` whose products with each other vanish; `squares` has the square of each, and
    `mixed` its products with the lines.
    """

    mesh: Mesh
    lines: Floats
    mixed: Floats
    squares: Floats
    bubbles: Floats

    @classmethod
    def of(cls, mesh: Mesh) -> Self:
        outline = mesh.cable.outline
        places, areas = outline.quadrature(np.append(mesh.starts, mesh.ends), *leggauss(DEGREE + 2))
        owners = np.searchsorted(mesh.starts, places, side="right") - 1
        first, last = outline.integrals(mesh.starts)[1], outline.integrals(mesh.ends)[1]
        spans = np.maximum(last - first, 1e-300)
        shapes = _shapes((outline.integrals(places)[1] - first[owners]) / spans[owners])
        sums = sparse.csr_array(
            (areas, (owners, np.arange(len(places)))), (len(spans), len(places))
        )
        products = sums @ (shapes[:, :, None] * shapes[:, None, :]).reshape(len(places), -1)
        products = products.reshape(-1, DEGREE + 1, DEGREE + 1)
        squares, bubbles = np.linalg.eigh(products[:, 2:, 2:])
        return cls(mesh, products[:, :2, :2], bubbles.mT @ products[:, 2:, :2], squares, bubbles)

    def admittances(self, s: Complexes) -> Complexes:
        """The membrane current at both nodes of each element, for a mV at each, for each s."""
        of_membrane, sagging = self._response(s)
        lost = np.einsum("sek,ekm,ekn->semn", sagging, self.mixed, self.mixed, optimize=True)
        return of_membrane[:, :, None, None] * (self.lines - lost)

    def inner_voltages(self, s: Complexes) -> Complexes:
        """Indexed by element, its node that is at one mV, inner point of `ALONG`, and s."""
        shapes = _shapes(ALONG.points[1:-1])
        sagging, bubbles = self._response(s)[1], shapes[:, 2:] @ self.bubbles
        lost = (bubbles[:, None] * self.mixed.mT[:, :, None]) @ sagging.transpose(1, 2, 0)[:, None]
        return shapes[:, :2].T[:, :, None] - lost

    def distances(self, elements: Ints, shares: Floats) -> Floats:
        """How far from the start of each element this share of its resistance is reached."""
        outline = self.mesh.cable.outline
        starts, ends = self.mesh.starts[elements], self.mesh.ends[elements]
        first, last = outline.integrals(starts)[1], outline.integrals(ends)[1]
        return np.clip(outline.reaching(first + shares * (last - first)), starts, ends) - starts

    def _response(self, s: Complexes) -> tuple[Complexes, Complexes]:
        """The admittance of a µm² of each element, and the gain of each of its bubbles."""
        mesh, cable = self.mesh, self.mesh.cable
        of_membrane = (cable.leak + s[:, None] * cable.capacitance)[:, mesh.sections]
        bending = (of_membrane * mesh.resistances * (mesh.near != mesh.far))[:, :, None]
        return of_membrane, bending / (1 + bending * self.squares)


def _shapes(shares: Floats) -> Floats:
    """A column for each line and each bubble. The slopes of the bubbles are orthonormal."""
    legendre = legvander(2 * shares - 1, DEGREE)
    scales = 2 * np.sqrt(2 * np.arange(2, DEGREE + 1) - 1)
    return np.column_stack((1 - shares, shares, (legendre[:, 2:] - legendre[:, :-2]) / scales))

"""Whether a small disturbance of a steady state grows.

For a rate s, the Cayley transform takes an eigenvalue λ of the circuit to (s + λ)/(s − λ). Those
that grow then lie outside the unit circle and all others inside, where Arnoldi's method finds the
outer ones first. For a small circuit it finds them all.
"""

import numpy as np
from scipy import sparse

from aiispec.arrays import Floats
from aiispec_native.jacobian import System

RATES = (0.003, 0.05, 1.0)  # 1/ms: each shows best the modes that are about as fast
VECTORS = 60
MARGIN = 1e-6


def is_stable(system: System, jacobian: sparse.csc_array) -> bool:
    if not any(block.point or block.mechanisms for block in system.blocks):
        return True
    return not any(_grows(_projected(system, jacobian, rate)) for rate in RATES)


def _projected(system: System, jacobian: sparse.csc_array, rate: float) -> Floats:
    """Arnoldi's Hessenberg matrix of the transform. Its last row is what the basis leaves out."""
    size, solve = len(system.mass), system.factored(jacobian, rate).solve
    count = min(size, VECTORS)
    basis, matrix = np.zeros((count + 1, size)), np.zeros((count + 1, count))
    basis[0] = np.random.default_rng(0).normal(size=size)
    basis[0] /= np.linalg.norm(basis[0])
    for k in range(count):
        image = 2 * rate * solve(system.mass * basis[k]) - basis[k]
        for _ in range(2):  # The second pass removes the rounding of the first.
            parts = basis[: k + 1] @ image
            image -= parts @ basis[: k + 1]
            matrix[: k + 1, k] += parts
        matrix[k + 1, k] = np.linalg.norm(image)
        if matrix[k + 1, k] < 1e-10:
            return matrix[: k + 2, : k + 1]
        basis[k + 1] = image / matrix[k + 1, k]
    return matrix


def _grows(matrix: Floats) -> bool:
    """Whether an eigenvalue is outside the circle by much more than its own uncertainty."""
    values, vectors = np.linalg.eig(matrix[:-1])
    return bool((np.abs(values) - 1 > MARGIN + 100 * np.abs(matrix[-1] @ vectors)).any())

"""A density that varies along one section, as a formula of p, which runs from 0 to 1 there."""

import numpy as np
from numpy.polynomial import Polynomial

from aiispec.arrays import Floats
from aiispec.files.xml import Element
from aiispec.formats.neuroml.elements import add, child, number_text
from aiispec.formats.neuroml.gradients import AMOUNTS
from aiispec.model.mechanism import Profile

HIGHEST_DEGREE = 9


def add_gradient(
    density: Element, group: Element, amount: str, profile: Profile, values: list[float]
) -> None:
    """`values` are those of the profile in the compartments."""
    name = f"along_{group.get('id')}"
    if child(group, "inhomogeneousParameter") is None:
        stated = {"variable": "p", "metric": "Path Length from root"}
        metric = add(group, "inhomogeneousParameter", id=name, **stated)
        add(metric, "proximal", translationStart=0)
        add(metric, "distal", normalizationEnd=1)
    variable = add(density, "variableParameter", parameter=amount, segmentGroup=group.get("id"))
    samples, steps = (np.array(given) / AMOUNTS[amount] for given in (profile, values))
    formula = _polynomial(_middles(samples), samples) or _in_pieces(steps)
    add(variable, "inhomogeneousValue", inhomogeneousParameter=name, value=formula)


def _middles(values: Floats) -> Floats:
    return (np.arange(len(values)) + 0.5) / len(values)


def _polynomial(along: Floats, values: Floats) -> str | None:
    """The lowest that meets every value to seven digits, with values to spare."""
    if not np.ptp(values):
        return number_text(values[0])
    for degree in range(1, min(len(values) // 2, HIGHEST_DEGREE) + 1):
        fitted = Polynomial.fit(along, values, degree).convert()
        half = (along[1] - along[0]) / 2
        ends = fitted(np.array([along[0] - 0.99 * half, along[-1] + 0.99 * half]))
        if (ends >= 0).all() and np.allclose(fitted(along), values, rtol=1e-7, atol=0):
            *lower, highest = (f"({number_text(c)})" for c in fitted.coef.astype(float).tolist())
            return "".join(f"{c} + p * (" for c in lower) + highest + ")" * len(lower)
    return None


def _in_pieces(values: Floats) -> str:
    """A polynomial for each run of compartments that has one."""
    along, count = _middles(values), len(values)
    terms, start = [], 0
    while start < count:
        pieces = (
            (k, _polynomial(along[start:k], values[start:k])) for k in range(count, start, -1)
        )
        end, formula = next(piece for piece in pieces if piece[1])
        after = f" * H(p - {number_text(start / count)})" if start else ""
        before = f" * H({number_text(end / count)} - p)" if end < count else ""
        terms.append(f"({formula}){after}{before}")
        start = end
    return " + ".join(terms)

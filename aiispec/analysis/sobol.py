"""Which inputs cause the variance of an output: total Sobol indices (Saltelli et al. 2010).

The direct estimate needs hundreds of runs for each input. A smooth output is therefore fitted
with a polynomial first, and the indices are taken of that (Sudret 2008).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from aiispec.arrays import Floats

HIGHEST_DEGREE = 4
MOST_TERMS = 150
TERMS_A_DRAW = 0.6

Term = tuple[int, ...]  # the inputs whose product it is


def even_draws(count: int, inputs: int, seed: int) -> Floats:
    """Rows of shares between 0 and 1, which cover that range more evenly than random ones."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(inputs, seed=np.random.default_rng(seed))
    return sequence.random_base2(math.ceil(math.log2(count)))[:count]


def paired_draws(blocks: int, inputs: int, seed: int) -> Floats:
    """Saltelli's design: blocks of `inputs` + 2 rows. Their number must be a power of two."""
    from SALib.sample.sobol import sample

    return sample(_problem(inputs), blocks, calc_second_order=False, seed=seed + 1)


def total_indices(outputs: Floats, inputs: int) -> Floats:
    """From the outputs at `paired_draws`. A block that lacks an output is left out."""
    from SALib.analyze.sobol import analyze

    blocks = outputs.reshape(-1, inputs + 2)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    if len(blocks) < 2 or not np.ptp(blocks[:, [0, -1]]):
        return np.full(inputs, np.nan)
    found = analyze(_problem(inputs), blocks.ravel(), False, num_resamples=2, seed=1)
    return np.clip(found["ST"], 0.0, 1.0)


def _problem(inputs: int) -> dict[str, Any]:
    names = [f"x{k}" for k in range(inputs)]
    return {"num_vars": inputs, "names": names, "bounds": [[0.0, 1.0]] * inputs}


@dataclass(frozen=True, eq=False)
class Surface:
    """A polynomial for an output or, with a `sign`, for the logarithm of its size.

    It predicts the share `explained` of the variance of outputs that are left out one at a time.
    """

    terms: tuple[Term, ...]
    weights: Floats
    sign: float
    explained: float
    reach: tuple[float, float]

    def at(self, inputs: Floats) -> Floats:
        values = _restored(_columns(inputs, self.terms) @ self.weights, self.sign)
        return np.clip(values, *self.reach)


def fit_surface(inputs: Floats, outputs: Floats) -> Surface | None:
    """The one that predicts best; None if there are too few draws for a straight line."""
    low, high = float(outputs.min()), float(outputs.max())
    reach = (2 * low - high, 2 * high - low)  # A polynomial runs wild where it has seen no draw.
    signs = [0.0, math.copysign(1, low)] if low * high > 0 else [0.0]
    found = []
    for terms in _term_sets(inputs.shape[1], min(TERMS_A_DRAW * len(outputs), MOST_TERMS)):
        columns = _columns(inputs, terms)
        inverse = np.linalg.pinv(columns, 1e-8)
        leverage = np.minimum(np.einsum("ij,ji->i", columns, inverse), 1 - 1e-9)
        for sign in signs:
            fitted = np.log(sign * outputs) if sign else outputs
            weights = inverse @ fitted
            left_out = _restored(fitted - (fitted - columns @ weights) / (1 - leverage), sign)
            explained = 1 - float(np.mean((left_out - outputs) ** 2) / outputs.var())
            found.append(Surface(terms, weights, sign, explained, reach))
    return max(found, key=lambda surface: surface.explained, default=None)


def _term_sets(inputs: int, most: float) -> Iterator[tuple[Term, ...]]:
    """For each degree, the powers of single inputs, and then with their products too."""
    for degree in range(1, HIGHEST_DEGREE + 1):
        orders = range(1, degree + 1)
        if 1 + inputs * degree <= most:
            yield ((), *((k,) * order for order in orders for k in range(inputs)))
        if min(degree, inputs) > 1 and math.comb(inputs + degree, degree) <= most:
            yield (
                (),
                *(t for n in orders for t in combinations_with_replacement(range(inputs), n)),
            )


def _columns(inputs: Floats, terms: tuple[Term, ...]) -> Floats:
    return np.column_stack([inputs[:, list(term)].prod(axis=1) for term in terms])


def _restored(values: Floats, sign: float) -> Floats:
    return sign * np.exp(np.minimum(values, 300)) if sign else values

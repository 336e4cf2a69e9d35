"""The distribution of one uncertain value."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem
from aiispec.results import Label
from aiispec.schema.settings import Settings
from aiispec.targets.schema import Written

# A normal distribution reaches every value, so it is cut to its central 99.9%.
REACH = NormalDist().inv_cdf(0.9995)
_KEYS = {
    "uniform": ("min", "max"),
    "normal": ("mean", "sd", "min", "max"),
    "lognormal": ("mean", "median", "sd", "min", "max"),
}


@dataclass(frozen=True)
class Distribution:
    """From `low` to `high`, in `unit`. A lognormal's `centre` and `width` are of the logarithm."""

    shape: str
    unit: str
    low: float
    high: float
    words: str
    centre: float = 0.0
    width: float = 0.0

    def at(self, shares: Floats) -> Floats:
        """The values below which these shares of it lie."""
        from scipy.special import ndtr, ndtri

        if self.shape == "uniform":
            return self.low + (self.high - self.low) * shares
        ends = np.array([self.low, self.high])
        log = self.shape == "lognormal"
        first, last = ndtr(((np.log(ends) if log else ends) - self.centre) / self.width)
        values = self.centre + self.width * ndtri(first + (last - first) * shares)
        return np.clip(np.exp(values) if log else values, self.low, self.high)


class DistributionSpec(Settings):
    """How well one value is known."""

    distribution: Literal["uniform", "normal", "lognormal"]
    """Its shape."""
    min: Written | None = None
    """The least value. It cuts off a normal or lognormal distribution."""
    max: Written | None = None
    """The greatest value."""
    mean: Written | None = None
    """The mean. That of a normal distribution is by default the study's own value."""
    median: Written | None = None
    """The median of a lognormal distribution, which is by default the study's own value."""
    sd: Written | None = None
    """The standard deviation: a quantity, or a percentage of the mean."""

    def build(self, own: Label) -> Distribution:
        """`own` is the value that the study has."""
        shape, (value, unit) = self.distribution, units.split(own)
        if extra := sorted(self.model_fields_set - {"distribution", *_KEYS[shape]}):
            raise InputError(f"a {shape} distribution takes no {' or '.join(extra)}")
        kind = units.Kind(f"value like {own}", unit, unit)
        low = -math.inf if self.min is None else units.parse(self.min, kind)
        high = math.inf if self.max is None else units.parse(self.max, kind)
        if not low < high:
            raise InputError(f"min ({self.min}) must be below max ({self.max})")
        if shape == "uniform":
            if self.min is None or self.max is None:
                raise InputError("a uniform distribution needs min and max")
            return Distribution(shape, unit, low, high, f"uniform from {self.min} to {self.max}")
        if self.mean is not None and self.median is not None:
            raise InputError("give the mean or the median, not both")
        stated = self.median if self.mean is None else self.mean
        middle = value if stated is None else units.parse(stated, kind)
        centre, width = self._centre_and_width(middle, kind)
        ends = [centre - REACH * width, centre + REACH * width]
        first, last = ends if shape == "normal" else (math.exp(min(end, 700)) for end in ends)
        low, high = max(low, first), min(high, last)
        if not low < high:
            raise InputError("min and max leave nothing of this distribution")
        named = "median" if shape == "lognormal" and self.mean is None else "mean"
        words = f"{shape}, {named} {own if stated is None else stated}, SD {self.sd}"
        first, last = (float(f"{end:.3g}") for end in (low, high))
        words += f", from {first:g} to {last:g} {unit}".rstrip()
        return Distribution(shape, unit, low, high, words, centre, width)

    def _centre_and_width(self, middle: float, kind: units.Kind) -> tuple[float, float]:
        if self.sd is None:
            raise InputError(f"a {self.distribution} distribution needs an sd")
        number, unit = units.split(self.sd)
        relative = unit == "%" and kind.unit != "%"
        sd = number / 100 * abs(middle) if relative else units.parse(self.sd, kind, difference=True)
        if self.distribution == "lognormal" and not 0 < middle < math.inf:
            remedy = "State a positive mean or median, or use a normal distribution."
            raise InputError(Problem("a lognormal value must be positive", None, remedy))
        if not 0 < sd < 1e100 or math.isinf(middle):
            raise InputError(f"an sd of {self.sd} around {middle:g} is no positive, finite amount")
        if self.distribution == "normal":
            return middle, sd
        squared = min(sd / middle, 1e100) ** 2
        if relative or self.mean is not None:
            variance = math.log1p(squared)
        else:
            variance = math.log((1 + math.sqrt(1 + 4 * squared)) / 2)
        return math.log(middle) - (0 if self.mean is None else variance / 2), math.sqrt(variance)

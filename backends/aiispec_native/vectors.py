"""Arithmetic on eight numbers at once, as LLVM's instructions."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from aiispec.arrays import Floats
from aiispec.backend.batches import LANES

NUMBER, INDEX = ir.DoubleType(), ir.IntType(64)
VECTOR, INTEGERS = ir.VectorType(NUMBER, LANES), ir.VectorType(INDEX, LANES)
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "<", "at_most": "<=", "equal": "=="}
_LOGIC = {"both": "and_", "either": "or_", "negation": "not_"}
_LARGEST_EXPONENT = 700.0  # exp stays finite, and its inverse stays a normal number
_ROUNDER = 1.5 * 2**52 + 1023  # Added to a number, it leaves a biased exponent in the lowest bits.


def aligned(*shape: int) -> Floats:
    """Zeros that start where the processor can load a whole vector."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES)
    first = -(spare.ctypes.data // spare.itemsize) % LANES
    return spare[first : first + size].reshape(shape)


class Writer(ir.IRBuilder):
    def spread(self, number: Any) -> Any:
        first = self.insert_element(VECTOR(ir.Undefined), number, INDEX(0))
        return self.picked(first, first, [0] * LANES)

    def picked(self, first: Any, second: Any, lanes: list[int]) -> Any:
        """Lanes from two vectors, counted through both."""
        return self.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(lanes))

    def transposed(self, vectors: list[Any]) -> list[Any]:
        vectors = list(vectors)
        for bit in (2**k for k in range(LANES.bit_length() - 1)):
            low = [k + LANES - bit if k & bit else k for k in range(LANES)]
            for k in (k for k in range(LANES) if not k & bit):
                pair = vectors[k], vectors[k + bit]
                vectors[k] = self.picked(*pair, low)
                vectors[k + bit] = self.picked(*pair, [lane + bit for lane in low])
        return vectors

    def times_plus(self, a: Any, b: Any, c: Any) -> Any:
        return self.operate("add", [self.operate("multiply", [a, b]), c])

    def operate(self, operation: str, operands: list[Any]) -> Any:
        if operation in _ARITHMETIC:
            return getattr(self, _ARITHMETIC[operation])(*operands, flags=["contract"])
        if operation in _COMPARISONS:
            return self.fcmp_ordered(_COMPARISONS[operation], *operands)
        if operation in _LOGIC:
            return getattr(self, _LOGIC[operation])(*operands)
        if operation == "where":
            return self.select(*operands)
        if operation == "exp":
            return self._exp(*operands)
        name = f"llvm.{operation}.v{LANES}f64"
        if name not in self.module.globals:
            ir.Function(self.module, ir.FunctionType(VECTOR, [VECTOR] * len(operands)), name)
        return self.call(self.module.globals[name], operands)

    def _exp(self, x: Any) -> Any:
        """2ⁿ·exp(r) with |r| ≤ ln(2)/2, by a series that is good to 3 parts in 10¹³."""
        for sign, bound in ((">", _LARGEST_EXPONENT), ("<", -_LARGEST_EXPONENT)):
            x = self.select(self.fcmp_ordered(sign, x, VECTOR(bound)), VECTOR(bound), x)
        rounded = self.times_plus(x, VECTOR(1 / math.log(2)), VECTOR(_ROUNDER))
        r = self.times_plus(self.fsub(rounded, VECTOR(_ROUNDER)), VECTOR(-math.log(2)), x)
        # Estrin's scheme has shorter chains than Horner's.
        series, power = [VECTOR(1 / math.factorial(k)) for k in range(11)], r
        while len(series) > 1:
            odd = series[-1:] if len(series) % 2 else []
            pairs = zip(series[::2], series[1::2], strict=False)
            series = [self.times_plus(high, power, low) for low, high in pairs] + odd
            power = self.fmul(power, power)
        scale = self.shl(self.bitcast(rounded, INTEGERS), INTEGERS(52))
        return self.fmul(series[0], self.bitcast(scale, VECTOR))

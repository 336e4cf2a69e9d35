"""What Numba lacks: a type for the values of eight runs, and calls to the models' kernels.

Numba's cache looks only at `stepping.py`, so touch that file after a change here.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from aiispec.backend.batches import LANES

_ARITHMETIC = {
    "fadd": (operator.add, operator.iadd),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}


class LanesType(types.Type):
    """Each lane is computed as a lone number would be, so a batch changes no digit."""


_lanes = LanesType("aiispec_lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), LANES))


def _define(function: Any, instruction: str) -> None:
    @infer_global(function)
    class Template(ConcreteTemplate):
        cases = (signature(_lanes, _lanes, _lanes), signature(_lanes, types.float64, _lanes))

    @lower_builtin(function, _lanes, _lanes)
    @lower_builtin(function, types.float64, _lanes)
    def emit(context: Any, builder: Any, _: Any, operands: Any) -> Any:
        first, second = operands
        if first.type != second.type:
            spread = second.type(ir.Undefined)
            for lane in range(LANES):
                spread = builder.insert_element(spread, first, ir.IntType(32)(lane))
            first = spread
        return getattr(builder, instruction)(first, second)


for _instruction, _functions in _ARITHMETIC.items():
    for _function in _functions:
        _define(_function, _instruction)


def _viewer(element: Any) -> Any:
    @intrinsic
    def view(_: Any, array: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, operands: Any) -> Any:
            data = context.make_array(array)(context, builder, operands[0]).data
            return builder.bitcast(data, context.get_value_type(call.return_type))

        return types.CPointer(element)(array), emit

    return view


# An array as a pointer to numbers or to lanes. For lanes, it must start at a multiple of 64 bytes.
as_numbers, as_lanes = _viewer(types.float64), _viewer(_lanes)


@intrinsic
def call_kernel(_: Any, address: Any, memory: Any, rows: Any, size: Any, time: Any) -> Any:
    """Run the kernel at an address over the first `size` elements of its rows."""

    def emit(context: Any, builder: Any, _: Any, operands: Any) -> None:
        at, values, table, count, moment = operands
        data = context.make_array(memory)(context, builder, values).data
        arguments = [data, builder.inttoptr(table, table.type.as_pointer()), count, moment]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(at, kind.as_pointer()), arguments)

    return types.void(types.int64, memory, types.int64, types.int64, types.float64), emit

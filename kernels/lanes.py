"""A 256-bit vector type for kernels, which use it to treat several parameter values at once.

A lane array is C-ordered with rows of 32 bytes: 4 float64 or 16 uint16. `load` gives a row as one
value; +, -, * and / then act on every lane, and accept a plain number on either side.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from kernels.jit import Array, intrinsic

FLOAT_LANES = 4
COUNT_LANES = 16

Unpacked = tuple[float, ...]


def allocate_rows(count: int) -> Array:
    """An empty (count, 4) float array in which no row straddles two cache lines, as NumPy's may."""
    space = np.empty(FLOAT_LANES * (count + 1))
    skipped = -space.ctypes.data % 32 // space.itemsize
    return space[skipped : skipped + FLOAT_LANES * count].reshape(count, FLOAT_LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        self.width = 256 // element.bitwidth
        super().__init__(name=f"Lanes({element})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


register_model(_Lanes)(_LanesModel)


@intrinsic
def reserve_rows(_: Any, count: Any) -> Any:
    """Room on the calling kernel's stack for a constant count of float rows, for `numba.carray`.

    Unlike an array on the heap, the compiler can keep such rows in registers.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = context.get_value_type(_Lanes(types.float64))
        rows = cgutils.alloca_once(builder, ir.ArrayType(row, count.literal_value))
        return builder.bitcast(rows, context.get_value_type(signature.return_type))

    is_constant = isinstance(count, types.IntegerLiteral)
    return (types.CPointer(types.float64)(count), emit) if is_constant else None


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, row = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    rows = builder.bitcast(data, context.get_value_type(_Lanes(array.dtype)).as_pointer())
    return builder.gep(rows, [context.cast(builder, arguments[1], row, types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=1)

    return (_Lanes(array.dtype)(array, row), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return (types.void(array, row, value), emit) if array.layout == "C" else None


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.element)
    vector = context.get_value_type(lanes)(ir.Undefined)
    for lane in range(lanes.width):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[0], number, signature.return_type)

    return _Lanes(number)(number), emit


@intrinsic
def _unpack(_: Any, lanes: Any) -> Any:
    """The lanes as a tuple, which reaches Python sooner than a new array would."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = map(cgutils.int32_t, range(lanes.width))
        numbers = [builder.extract_element(arguments[0], place) for place in places]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(lanes.element, lanes.width)(lanes), emit


unpack: Callable[[Any], Unpacked] = _unpack


def _lanewise(instruction: Any) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _Lanes) else right

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = _spread(context, builder, arguments[0], left, lanes)
            second = _spread(context, builder, arguments[1], right, lanes)
            return instruction(builder, first, second, isinstance(lanes.element, types.Float))

        return lanes(left, right), emit

    return apply


def _define(operators: list[Any], for_floats: str, for_counts: str) -> None:
    def instruction(builder: Any, left: Any, right: Any, floats: bool) -> Any:
        if floats:
            return getattr(builder, for_floats)(left, right, flags=["contract"])
        return getattr(builder, for_counts)(left, right)

    apply = _lanewise(instruction)

    def implement(left, right):  # type: ignore[no-untyped-def]  # numba compares signatures
        if isinstance(left, _Lanes) or isinstance(right, _Lanes):
            return lambda left, right: apply(left, right)
        return None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(implement)


_define([operator.add, operator.iadd], "fadd", "add")
_define([operator.sub, operator.isub], "fsub", "sub")
_define([operator.mul, operator.imul], "fmul", "mul")
_define([operator.truediv], "fdiv", "udiv")


def _choose(comparison: str) -> Any:
    return _lanewise(
        lambda builder, left, right, _: builder.select(
            builder.fcmp_ordered(comparison, left, right), left, right
        )
    )


larger, smaller = _choose(">"), _choose("<")

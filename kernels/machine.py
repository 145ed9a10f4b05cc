"""Processor instructions that numba does not offer, and the random generator built on them."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from kernels.jit import inline, intrinsic

LOW_HALF = np.uint64(2**32 - 1)
HALF = np.uint64(32)


@intrinsic
def high_product(_: Any, left: Any, right: Any) -> Any:
    """The upper 64 bits of the product of two uint64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), emit


@intrinsic
def _folded_product(_: Any, left: Any, right: Any) -> Any:
    """The two halves of the product of two uint64, joined by exclusive or."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        folded = builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), word)
        # An empty instruction keeps the loop scalar: vector units have no such product.
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [folded], False)

    return types.uint64(types.uint64, types.uint64), emit


@intrinsic
def lowest_set_bit(_: Any, bits: Any) -> Any:
    """Its position in a uint64 that is not 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.uint64), emit


@intrinsic
def bits_of_float(_: Any, number: Any) -> Any:
    """The bits of a float32, as an int32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(32))

    return types.int32(types.float32), emit


@intrinsic
def float_of_bits(_: Any, bits: Any) -> Any:
    """The float32 with the bits of an int32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.FloatType())

    return types.float32(types.int32), emit


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Start loading the element at a flat position of a C-ordered array into the cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.void(array, types.uint64), emit


@inline
def random_bits(key: np.uint64, position: Any) -> Any:
    """64 random bits: output `position` of the wyrand generator started at `key`.

    Any stretch of a stream can be drawn again, with no state to save.
    """
    state = key + np.uint64(position) * np.uint64(0xA0761D6478BD642F)
    return _folded_product(state, state ^ np.uint64(0xE7037ED1A0B428DB))

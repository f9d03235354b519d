"""Explicit vectors for numba kernels.

LLVM vectorises a plain loop, but keeps its sums in memory. With these a kernel can hold a tile
of sums in registers, which is several times faster. Offsets count elements of a C-ordered array.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from syncscope.core.jit import lean_kernel

LANES = 8
BLOCK = 4 * LANES
"""The width that `multiply` needs its right side padded to."""
_CACHE_LINE = 64
_INT = ir.IntType(32)
# Callers leave out the first argument, which a type checker cannot know.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic


def padded(count: int, multiple: int = LANES) -> int:
    return -(-count // multiple) * multiple


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float32) -> np.ndarray:
    """Zeros that start on a cache line. In NumPy's own arrays every other vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


def _call(builder: Any, operation: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{operation}.v{LANES}{kind.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * len(vectors)), name)
    return builder.call(function, vectors)


def _broadcast(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    first = builder.insert_element(blank, value, _INT(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INT, LANES), None))


@intrinsic
def zeros(typing: Any, array: Any) -> Any:
    """A vector of the array's type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), None)

    return _Vector(array.dtype)(array), generate


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(
            builder.bitcast(_address(context, builder, signature, arguments), vector.as_pointer()), align=4
        )

    return (_Vector(array.dtype)(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def repeat(typing: Any, array: Any, offset: Any) -> Any:
    """One element in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, builder.load(_address(context, builder, signature, arguments)))

    return (_Vector(array.dtype)(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def accumulate(typing: Any, array: Any, offset: Any, vector: Any, factor: Any) -> Any:
    """Add `factor` times the vector to the array, which may have more precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = context.get_value_type(_Vector(array.dtype))
        addend = arguments[2] if array.dtype == vector.dtype else builder.fpext(arguments[2], wide)
        address = builder.bitcast(_address(context, builder, signature, arguments), wide.as_pointer())
        total = _call(builder, "fmuladd", addend, _broadcast(builder, arguments[3]), builder.load(address, align=4))
        builder.store(total, address, align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, vector, array.dtype), generate) if _is_plain(array) else None


@intrinsic
def plus(typing: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@intrinsic
def minus(typing: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, arguments: builder.fsub(*arguments)


@intrinsic
def times(typing: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@intrinsic
def quotient(typing: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, arguments: builder.fdiv(*arguments)


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), arguments[2].type.as_pointer())
        builder.store(arguments[2], address, align=4)
        return context.get_dummy_value()

    return (
        (types.none(array, types.intp, vector), generate) if _is_plain(array) and array.dtype == vector.dtype else None
    )


@intrinsic
def store_lanes(typing: Any, array: Any, offset: Any, vector: Any, first: Any, stop: Any) -> Any:
    """`store` only the lanes from `first` up to `stop`, which is slower."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, _, vector, first, stop = arguments
        address = _address(context, builder, signature, arguments)
        for index in range(LANES):
            number = first.type(index)
            inside = builder.and_(builder.icmp_signed("<=", first, number), builder.icmp_signed("<", number, stop))
            with builder.if_then(inside):
                builder.store(builder.extract_element(vector, _INT(index)), builder.gep(address, [number]))
        return context.get_dummy_value()

    fits = _is_plain(array) and array.dtype == vector.dtype
    return (types.none(array, types.intp, vector, types.intp, types.intp), generate) if fits else None


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Ask for an element's cache line. An offset beyond the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, _INT(0), _INT(2), _INT(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return vector.dtype(vector, types.intp), generate


@intrinsic
def mirror_tile(typing: Any, array: Any, source: Any, target: Any, stride: Any, factor: Any) -> Any:
    """Write a square of `LANES` rows, `stride` apart, transposed and times `factor`, to another place."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(_Vector(array.dtype))

        def row_at(start: Any, row: int) -> Any:
            offset = builder.add(start, builder.mul(arguments[3], start.type(row)))
            return builder.bitcast(_address(context, builder, signature, (arguments[0], offset)), kind.as_pointer())

        rows = [builder.load(row_at(arguments[1], row), align=4) for row in range(LANES)]
        # Each round swaps the off-diagonal blocks within squares of twice its size.
        for size in (1, 2, 4):
            upper = [k + LANES - size if k & size else k for k in range(LANES)]
            orders = [ir.VectorType(_INT, LANES)([k + shift for k in upper]) for shift in (0, size)]
            for row in (row for row in range(LANES) if not row & size):
                pair = rows[row], rows[row + size]
                rows[row], rows[row + size] = (builder.shuffle_vector(*pair, order) for order in orders)
        for row, vector in enumerate(rows):
            builder.store(builder.fmul(vector, _broadcast(builder, arguments[4])), row_at(arguments[2], row), align=4)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, types.intp, types.intp, array.dtype)
    return (signature, generate) if _is_plain(array) else None


@intrinsic
def magnitude(typing: Any, vector: Any) -> Any:
    return vector(vector), lambda context, builder, signature, arguments: _call(builder, "fabs", *arguments)


@intrinsic
def root(typing: Any, vector: Any) -> Any:
    return vector(vector), lambda context, builder, signature, arguments: _call(builder, "sqrt", *arguments)


@intrinsic
def where_above(typing: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `first` exceeds `second`, which NaN never does."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return first(first, first, first, first), generate


@intrinsic
def filled(typing: Any, array: Any, number: Any) -> Any:
    """A vector of the array's type, with the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, arguments[1])

    return _Vector(array.dtype)(array, array.dtype), generate


@intrinsic
def paired(typing: Any, first: Any, second: Any) -> Any:
    """Two float32 vectors, rounded to 16-bit integers, as the halves of one vector of int32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Beside 1.5 × 2²³ a float has no bits left for a fraction, and its lowest bits are the integer.
        shift, whole = ir.Constant(arguments[0].type, [1.5 * 2**23] * LANES), ir.VectorType(_INT, LANES)
        low, high = (builder.bitcast(builder.fadd(item, shift), whole) for item in arguments)
        return builder.or_(builder.and_(low, whole([0xFFFF] * LANES)), builder.shl(high, whole([16] * LANES)))

    return (_Vector(types.int32)(first, first), generate) if first.dtype == types.float32 else None


@intrinsic
def plus_pair_products(typing: Any, total: Any, first: Any, second: Any) -> Any:
    """Add the products of both halves of `paired` vectors. That is twice the work of a float instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, *factors = arguments
        if "+avx2" in context.codegen().magic_tuple()[2].split(","):
            halves = ir.VectorType(ir.IntType(16), 2 * LANES)
            kind = ir.FunctionType(total.type, [halves, halves])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pmadd.wd")
            return builder.add(total, builder.call(function, [builder.bitcast(item, halves) for item in factors]))
        half = total.type([16] * LANES)
        lows = builder.mul(*(builder.ashr(builder.shl(item, half), half) for item in factors))
        return builder.add(builder.add(total, lows), builder.mul(*(builder.ashr(item, half) for item in factors)))

    return total(total, total, total), generate


@intrinsic
def as_floats(typing: Any, integers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(signature.return_type))

    return _Vector(types.float32)(integers), generate


@intrinsic
def plus_product(typing: Any, total: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", arguments[1], arguments[2], arguments[0])

    return total(total, total, total), generate


@intrinsic
def minus_product(typing: Any, total: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", builder.fneg(arguments[1]), arguments[2], arguments[0])

    return total(total, total, total), generate


@lean_kernel
def multiply(left: np.ndarray, right: np.ndarray, first: int, step: int, out: np.ndarray) -> None:
    """out[k] = left[k] @ right[first + k·step:][:depth], for left (1 or outputs, 2, depth).

    One left side that steps down the rows is a decimating filter; many with no step are a matrix product.
    """
    depth, width = left.shape[2], right.shape[1]
    count = out.shape[2]
    for column in range(0, out.shape[2], BLOCK):
        for k in range(out.shape[0]):
            own, at = (k % left.shape[0]) * 2 * depth, (first + k * step) * width + column
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zeros(right)
            for d in range(depth):
                upper, lower = repeat(left, own + d), repeat(left, own + depth + d)
                x0, x1 = load(right, at), load(right, at + LANES)
                x2, x3 = load(right, at + 2 * LANES), load(right, at + 3 * LANES)
                a0, b0 = plus_product(a0, upper, x0), plus_product(b0, lower, x0)
                a1, b1 = plus_product(a1, upper, x1), plus_product(b1, lower, x1)
                a2, b2 = plus_product(a2, upper, x2), plus_product(b2, lower, x2)
                a3, b3 = plus_product(a3, upper, x3), plus_product(b3, lower, x3)
                at += width
            at, left_over = 2 * k * count + column, count - column
            if left_over >= BLOCK:
                store(out, at, a0), store(out, at + count, b0)
                store(out, at + LANES, a1), store(out, at + count + LANES, b1)
                store(out, at + 2 * LANES, a2), store(out, at + count + 2 * LANES, b2)
                store(out, at + 3 * LANES, a3), store(out, at + count + 3 * LANES, b3)
                continue
            for j in range(0, left_over, LANES):
                store_lanes(out, at + j, a0, 0, left_over - j), store_lanes(out, at + count + j, b0, 0, left_over - j)
                a0, a1, a2, b0, b1, b2 = a1, a2, a3, b1, b2, b3

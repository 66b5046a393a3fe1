"""A SIMD vector type for Numba, with the few operations that the interpreters need.

Left to vectorise plain loops, LLVM tests for aliasing before each one and shifts in 64 bits, which halves the
interpreter's speed. It splits these vectors into whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from hwmodel.fixed import Array


class _Lanes(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element = element
        self.count = count
        super().__init__(f"Lanes({element}, {count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.element.bitwidth), kind.count))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    """Return a vector as it is, or a scalar in every lane."""
    if isinstance(kind, _Lanes):
        return value
    empty = context.get_value_type(lanes)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, lanes.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes.count)(None))


def _define(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach Numba `function(vector, vector or scalar)`."""
    type_callable(function)(lambda _: lambda a, b: a if isinstance(a, _Lanes) else None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first_kind, second_kind = signature.args
        return emit(builder, arguments[0], _as_lanes(context, builder, arguments[1], second_kind, first_kind))

    for second in (_Lanes, types.Integer):
        lower_builtin(function, _Lanes, second)(generate)


def _comparison(relation: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.zext(builder.icmp_signed(relation, a, b), a.type)


for _function, _emit in {
    operator.add: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.xor: ir.IRBuilder.xor,
    operator.lshift: ir.IRBuilder.shl,
    operator.rshift: ir.IRBuilder.ashr,
    operator.lt: _comparison("<"),
    operator.le: _comparison("<="),
    operator.eq: _comparison("=="),
    operator.ne: _comparison("!="),
}.items():
    _define(_function, _emit)


@intrinsic
def where(_: Any, test: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `test` is not 0, else `no`. Either may be a scalar."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        a, b = (_as_lanes(context, builder, *pair, test) for pair in zip(arguments[1:], (yes, no), strict=True))
        return builder.select(builder.icmp_signed("!=", arguments[0], a.type(None)), a, b)

    return test(test, yes, no), generate


@intrinsic
def wide_product(_: Any, value: Any, factor: Any) -> Any:
    """The product in 64-bit lanes. The factor must fit the type of the value's lanes.

    AVX2 multiplies 32 bits by 32 in one instruction, but needs seven for 64 bits by 64.
    """
    wide = _Lanes(types.int64, value.count)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = context.get_value_type(wide)
        factors = _as_lanes(context, builder, arguments[1], factor, value)
        return builder.mul(builder.sext(arguments[0], vector), builder.sext(factors, vector))

    return wide(value, factor), generate


@intrinsic
def narrow_shifted(_: Any, value: Any, shift: Any, file: Any) -> Any:
    """The low bits of `value >> shift` in each 64-bit lane, in the type of the array `file`.

    If that has 32 bits, the shift must be at most 32. No copy of the sign is then kept, which AVX2 is slow to make.
    """
    kind = _Lanes(file.dtype, value.count)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        shift_right = builder.lshr if file.dtype.bitwidth == 32 else builder.ashr
        shifted = shift_right(arguments[0], _as_lanes(context, builder, arguments[1], shift, value))
        return builder.trunc(shifted, context.get_value_type(kind))

    return kind(value, shift, file), generate


@intrinsic
def lanes_set(_: Any, value: Any) -> Any:
    """An integer with a bit for each lane that is not 0. There may be 64 at most."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        are_set = builder.icmp_signed("!=", arguments[0], arguments[0].type(None))
        return builder.zext(builder.bitcast(are_set, ir.IntType(value.count)), ir.IntType(64))

    return types.int64(value), generate


@intrinsic
def bits_set(_: Any, value: Any) -> Any:
    """All the lanes, joined by `or`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        name = f"llvm.vector.reduce.or.v{value.count}i{value.element.bitwidth}"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector.element, [vector]), name)
        return builder.call(reduce, arguments)

    return value.element(value), generate


@intrinsic
def lowest_set_bit(_: Any, value: Any) -> Any:
    """The place of the lowest 1 in a 64-bit integer, or 64 if it is 0."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.false_bit)


@intrinsic
def bit_length(_: Any, value: Any) -> Any:
    """The number of bits in a 64-bit integer that is not negative."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.sub(ir.IntType(64)(64), builder.ctlz(arguments[0], cgutils.false_bit))

    return types.int64(types.int64), generate


def _alignment(array: Any) -> int:
    return int(array.dtype.bitwidth) // 8


def row_access(count: int) -> tuple[Any, Any]:
    """Return `get` and `put` for the rows of a C-ordered array of shape (registers, count)."""

    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
        vector = context.get_value_type(_Lanes(signature.args[0].dtype, count))
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]]), vector

    @intrinsic
    def get(_: Any, file: Any, register: Any) -> Any:
        """A row."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(address(context, builder, signature, arguments)[0], align=_alignment(file))

        return _Lanes(file.dtype, count)(file, register), generate

    @intrinsic
    def put(_: Any, file: Any, register: Any, value: Any) -> Any:
        """Store a vector, narrowed if need be, or a scalar in every lane."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place, vector = address(context, builder, signature, arguments)
            lanes = _as_lanes(context, builder, arguments[2], value, _Lanes(file.dtype, count))
            builder.store(builder.trunc(lanes, vector), place, align=_alignment(file))

        return types.void(file, register, value), generate

    return get, put


def aligned_rows(rows: int, count: int, dtype: type, allocate: Callable[..., Array] = np.zeros) -> Array:
    """Return rows, by default of zeros, that start on a cache line, so that no vector load straddles two."""
    memory = allocate(rows * count + 64, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + rows * count].reshape(rows, count)


@intrinsic
def turn_square(_: Any, source: Any, target: Any, row: Any, column: Any) -> Any:
    """Copy the 8x8 square at (row, column), transposed, between C-ordered arrays. The types may differ."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def lines(which: int, top: Any, left: Any) -> list[Any]:
            kind = signature.args[which]
            array = context.make_array(kind)(context, builder, arguments[which])
            vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), 8).as_pointer()
            places = ([builder.add(top, top.type(i)), left] for i in range(8))
            return [builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, p), vector) for p in places]

        def shuffle(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 8)(order))

        top, left = arguments[2:]
        interleavings = ([0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15])  # Of the low halves, and the high.
        vectors = [builder.load(line, align=_alignment(source)) for line in lines(0, top, left)]
        for _ in range(3):  # Three perfect shuffles transpose the square.
            vectors = [shuffle(vectors[i], vectors[i + 4], order) for i in range(4) for order in interleavings]
        if target.dtype.bitwidth < source.dtype.bitwidth:
            convert = builder.trunc
        else:
            convert = builder.sext if source.dtype.signed else builder.zext
        converted = ir.VectorType(ir.IntType(target.dtype.bitwidth), 8)
        for vector, line in zip(vectors, lines(1, left, top), strict=True):
            builder.store(convert(vector, converted), line, align=_alignment(target))

    return types.void(source, target, types.intp, types.intp), generate

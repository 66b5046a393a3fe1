"""A SIMD vector type for Numba, with the few operations that the kernel needs.

Left to vectorise plain loops, LLVM tests for aliasing before each one and shifts in 64 bits, which halves the
interpreter's speed. It splits these vectors into whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 128


class _Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.element.bitwidth), LANES))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    """Return a vector as it is, or a scalar in every lane."""
    if isinstance(kind, _Lanes):
        return value
    empty = context.get_value_type(lanes)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, lanes.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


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
def widen(_: Any, value: Any) -> Any:
    """The same values in 64-bit lanes."""
    wide = _Lanes(types.int64)
    return wide(value), lambda context, builder, _, args: builder.sext(args[0], context.get_value_type(wide))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]]), vector


@intrinsic
def get(_: Any, file: Any, register: Any) -> Any:
    """A row of a C-ordered array of shape (registers, LANES)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments)[0], align=4)

    return _Lanes(file.dtype)(file, register), generate


@intrinsic
def put(_: Any, file: Any, register: Any, value: Any) -> Any:
    """Store a vector, narrowed if need be, or a scalar in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, vector = _address(context, builder, signature, arguments)
        lanes = _as_lanes(context, builder, arguments[2], value, _Lanes(file.dtype))
        builder.store(builder.trunc(lanes, vector), address, align=4)

    return types.void(file, register, value), generate


@intrinsic
def turn_square(_: Any, source: Any, target: Any, row: Any, column: Any) -> Any:
    """Copy the 8x8 square at (row, column), transposed, between C-ordered arrays. The type may widen."""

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
        vectors = [builder.load(line, align=4) for line in lines(0, top, left)]
        for _ in range(3):  # Three perfect shuffles transpose the square.
            vectors = [shuffle(vectors[i], vectors[i + 4], order) for i in range(4) for order in interleavings]
        for vector, line in zip(vectors, lines(1, left, top), strict=True):
            builder.store(builder.sext(vector, ir.VectorType(ir.IntType(target.dtype.bitwidth), 8)), line, align=4)

    return types.void(source, target, types.intp, types.intp), generate

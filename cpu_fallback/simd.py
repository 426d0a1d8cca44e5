"""SIMD vectors for compiled code: one float32 for each of several dives, in one machine register.

Numba does not vectorise a short loop between two gathers, so these few operations are written as
LLVM intrinsics. A *table* is a C-ordered array (rows, lanes), and each of its rows is one vector.
The width must be known when the code is compiled, so it is passed as `lanes`, a tuple of that
length.
"""

import operator
from itertools import accumulate
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

UNROLLED = 8  # chains of up to this length are projected in registers
CACHE_LINE = 64  # bytes
_INDEX = ir.IntType(32)


def aligned_bytes(count: int) -> Any:
    """Return so many int8 zeros, which begin at the start of a cache line."""
    memory = np.zeros(count + CACHE_LINE, np.int8)
    return memory[-memory.ctypes.data % CACHE_LINE :][:count]


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Pack({width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.FloatType(), vector.width))


def _row(context: Any, builder: Any, signature: Any, arguments: Any, vector: _Vector) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    rows = builder.bitcast(table.data, context.get_value_type(vector).as_pointer())
    return builder.gep(rows, [context.cast(builder, arguments[1], signature.args[1], types.intp)])


def splat(builder: Any, value: Any, kind: Any) -> Any:
    vector = kind(None)
    for lane in range(kind.count):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@intrinsic
def load(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    vector = _Vector(len(lanes))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments, vector), align=4)

    return vector(table, row, lanes), build


@intrinsic
def store(_: Any, table: Any, row: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, signature, arguments, vector), align=4)

    return types.void(table, row, vector), build


@intrinsic
def broadcast(_: Any, number: Any, lanes: Any) -> Any:
    """The number in every lane."""
    vector = _Vector(len(lanes))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.cast(builder, arguments[0], number, types.float32)
        return splat(builder, value, context.get_value_type(vector))

    return vector(number, lanes), build


@intrinsic
def at(_: Any, array: Any, place: Any) -> Any:
    """`array[place]`, with no test for a negative place."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]]))

    return array.dtype(array, types.intp), build


@intrinsic
def prefetch(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    """Start the row on its way to the cache."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _row(context, builder, signature, arguments, _Vector(len(lanes)))
        place = builder.bitcast(place, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [place.type, _INDEX, _INDEX, _INDEX])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [place.type], kind)
        builder.call(hint, [place, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(table, row, lanes), build


def _lane_by_lane(instruction: Any) -> Any:
    @intrinsic
    def apply(_: Any, one: Any, other: Any) -> Any:
        return one(one, other), lambda _, builder, __, pair: instruction(builder, *pair)

    return apply


def _define(symbol: Any, instruction: Any) -> None:
    @type_callable(symbol)
    def typing(_: Any) -> Any:
        return lambda one, other: one if isinstance(one, _Vector) and one == other else None

    @lower_builtin(symbol, _Vector, _Vector)
    def build(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return instruction(builder, *pair)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
larger, smaller = _lane_by_lane(_larger), _lane_by_lane(_smaller)


@intrinsic
def project_short(
    _: Any, shifted: Any, weights: Any, primal: Any, low: Any, length: Any, lanes: Any
) -> Any:
    """The loops of `pdhg._project`, written out for each length."""
    vector = _Vector(len(lanes))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, done = context.get_value_type(vector), builder.append_basic_block()
        numbers, sizes, out = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data
            for k in range(3)
        )
        numbers, out = (builder.bitcast(each, kind.as_pointer()) for each in (numbers, out))
        cases = builder.switch(arguments[4], done)
        for count in range(1, UNROLLED + 1):
            cases.add_case(count, case := builder.append_basic_block())
            builder.position_at_end(case)
            places = [builder.add(arguments[3], arguments[3].type(k)) for k in range(count)]
            terms = [builder.load(builder.gep(numbers, [k]), align=4) for k in places]
            masses = [splat(builder, builder.load(builder.gep(sizes, [k])), kind) for k in places]
            least = [kind([1.0] * vector.width)] * count
            for begin in range(count):
                totals, weighed = (accumulate(of[begin:], builder.fadd) for of in (terms, masses))
                most = kind([0.0] * vector.width)
                for k, mean in reversed(list(enumerate(map(builder.fdiv, totals, weighed), begin))):
                    most = _larger(builder, most, mean)
                    least[k] = _smaller(builder, most, least[k])
            for k, value in zip(places, least, strict=True):
                builder.store(value, builder.gep(out, [k]), align=4)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(shifted, weights, primal, types.intp, types.intp, lanes), build

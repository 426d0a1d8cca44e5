"""Operations on all 64 lanes of a word, as LLVM intrinsics, since Numba has none for them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cpu_fallback.fading.tables import LANES
from cpu_fallback.simd import splat

_WORD = ir.IntType(LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_PLACES = ir.VectorType(ir.IntType(32), LANES)


def _lanes(context: Any, builder: Any, kind: Any, array: Any, place: Any, vector: Any) -> Any:
    """Return a pointer to the 64 elements of an array from a place on."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


@intrinsic
def at_least(_: Any, pool: Any, first: Any, field: Any, one: Any, other: Any, least: Any) -> Any:
    """Return the lanes in which a run of the pool and two of the field add up to `least` or more.

    The sums stop at the ends of a byte's range.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        def run(kind: Any, array: Any, place: Any) -> Any:
            return builder.load(_lanes(context, builder, kind, array, place, _BYTES), align=1)

        adding = ir.FunctionType(_BYTES, [_BYTES, _BYTES])
        add = cgutils.get_or_insert_function(builder.module, adding, "llvm.sadd.sat.v64i8")
        shared = builder.call(add, [run(field, given[2], given[3]), run(field, given[2], given[4])])
        gains = builder.call(add, [shared, run(pool, given[0], given[1])])
        short = builder.icmp_signed("<", gains, splat(builder, given[5], _BYTES))
        return builder.not_(builder.bitcast(short, _WORD))

    return types.uint64(pool, types.intp, field, types.intp, types.intp, types.int8), build


@intrinsic
def set_lanes(_: Any, table: Any, first: Any, lanes: Any, value: Any) -> Any:
    """Of the 64 bytes from `first` on, set those that are marked in `lanes`."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = _lanes(context, builder, table, given[0], given[1], _BYTES)
        marked = builder.bitcast(given[2], ir.VectorType(ir.IntType(1), LANES))
        new = splat(builder, given[3], _BYTES)
        builder.store(builder.select(marked, new, builder.load(place, align=1)), place, align=1)

    return types.void(table, types.intp, types.uint64, types.uint8), build


@intrinsic
def hadamard(_: Any, values: Any) -> Any:
    """Replace 64 float32 values by their Walsh–Hadamard transform."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = _lanes(context, builder, values, given[0], ir.IntType(64)(0), _FLOATS)
        vector = builder.load(place, align=4)
        for apart in (1, 2, 4, 8, 16, 32):
            partners = _PLACES([lane ^ apart for lane in range(LANES)])
            signs = _FLOATS([-1.0 if lane & apart else 1.0 for lane in range(LANES)])
            swapped = builder.shuffle_vector(vector, vector, partners)
            vector = builder.fadd(swapped, builder.fmul(vector, signs))
        builder.store(vector, place, align=4)

    return types.void(values), build


@intrinsic
def lowest_lane(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


@intrinsic
def count_lanes(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.ctpop(given[0])

    return types.int64(types.uint64), build

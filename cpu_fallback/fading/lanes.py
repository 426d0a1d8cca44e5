"""Operations on a word of 64 scenarios, as LLVM intrinsics, since Numba has none for them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cpu_fallback.fading.tables import LANES
from cpu_fallback.simd import splat

_WORD = ir.IntType(LANES)


def _lanes(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    """A pointer to the 64 elements of an array from a place on."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), LANES)
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


@intrinsic
def at_least(_: Any, pool: Any, first: Any, field: Any, one: Any, other: Any, least: Any) -> Any:
    """The lanes in which a run of the pool and two runs of the field add up to `least` or more."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        runs = (pool, given[0], given[1]), (field, given[2], given[3]), (field, given[2], given[4])
        parts = [builder.load(_lanes(context, builder, *run), align=2) for run in runs]
        total = builder.add(builder.add(parts[0], parts[1]), parts[2])
        return builder.bitcast(
            builder.icmp_signed(">=", total, splat(builder, given[5], total.type)), _WORD
        )

    return types.uint64(pool, types.intp, field, types.intp, types.intp, types.int16), build


@intrinsic
def set_lanes(_: Any, table: Any, first: Any, lanes: Any, value: Any) -> Any:
    """Of the 64 bytes from `first` on, set those that are marked in `lanes`."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = _lanes(context, builder, table, given[0], given[1])
        old, marked = builder.load(place, align=1), ir.VectorType(ir.IntType(1), LANES)
        new = splat(builder, given[3], old.type)
        builder.store(builder.select(builder.bitcast(given[2], marked), new, old), place, align=1)

    return types.void(table, types.intp, types.uint64, types.uint8), build


@intrinsic
def lowest_lane(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build

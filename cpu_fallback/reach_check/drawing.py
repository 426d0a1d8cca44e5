"""The margins of the links that the check tries, and which of them work in a block."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cpu_fallback.jit import as_int, compiled, inlined, inner
from cpu_fallback.reach_check.case import (
    BLOCK,
    HOPELESS,
    HOPELESS_ROW,
    SPECTRA,
    STEPS,
    SUBSTEPS,
    SURE,
    SURE_ROW,
    TABLE,
    WAVES,
    Array,
    Case,
    scrambled,
)

TILE = 64  # nodes whose field is worked out together
FREE = -3_000.0  # dB, which two nodes on one spot need
# Odd powers of t, for sin(2πt) within 0.016 from −0.5 to 0.5.
SINE = np.float32(6.20690), np.float32(-38.5149), np.float32(55.2608)


class Tried(NamedTuple):
    """The arcs that the check was told to try."""

    start: Array  # int32 (nodes + 1,)
    heads: Array  # int32 (arcs,)
    # int16 (arcs,) twice the weaker direction's margin in substeps, plus 1 if it has no field.
    codes: Array
    hashes: Array  # uint32 (arcs,) of the two ends, so a link named twice gets no second chance


class Working(NamedTuple):
    """The arcs out of relays that work in some scenario of a block."""

    start: Array  # uint32 (nodes + 1,)
    heads: Array  # uint32 (arcs + 1,)
    scenarios: Array  # uint64 (arcs + 1,)
    rows: Array  # uint32, for the arcs of one tile: where their quantiles begin
    steps: Array  # int8, their margins
    drawn: Array  # uint64, and the scenarios in which they work


@compiled
def work_out_margins(case: Case, tried: Tried, first: int, end: int) -> None:
    """Fill in the codes and hashes of these nodes' arcs."""
    for node in range(first, end):
        for arc in range(tried.start[node], tried.start[node + 1]):
            other = tried.heads[arc]
            pair = _listed_place(case, node, other)
            if case.areas[node] != case.areas[other]:
                margin = -np.inf
            elif pair >= 0:
                out = (case.powers[node] - case.listed_needs[pair, 0]) / case.listed_spreads[
                    pair, 0
                ]
                back = case.powers[other] - case.listed_needs[pair, 1]
                margin = min(out, back / case.listed_spreads[pair, 1])
            elif len(case.points) and other != node:
                margin = _modelled_margin(case, node, other)
            else:
                margin = -np.inf
            substeps = min(max(np.rint(margin * (STEPS * SUBSTEPS)), HOPELESS), SURE - 1)
            tried.codes[arc] = 2 * as_int(substeps) + (pair >= 0 and case.listed_own[pair] == 1)
            tried.hashes[arc] = scrambled(min(node, other) << 32 | max(node, other)) >> np.uint64(
                32
            )


@inlined
def _listed_place(case: Case, node: int, other: int) -> int:
    place = as_int(case.listed_start[node])
    left = case.listed_start[node + 1] - place
    while left > 1:
        half = left // 2
        if case.listed_others[place + half] <= other:
            place += half
        left -= half
    return place if left and case.listed_others[place] == other else -1


@inlined
def _modelled_margin(case: Case, node: int, other: int) -> float:
    """Return that of the weaker direction, in spreads."""
    squared = 0.0
    for axis in range(3):
        squared += (case.points[node, axis] - case.points[other, axis]) ** 2
    path = case.exponent * math.log10(squared)
    out = case.powers[node] - max(path + case.sending[node] + case.hearing[other], FREE)
    back = case.powers[other] - max(path + case.sending[other] + case.hearing[node], FREE)
    return min(out, back) / case.spread


@inner
def draw_field(case: Case, key: np.uint64, tile: Array, field: Array) -> None:
    """Fill int8 `field`, (nodes · BLOCK,). `tile` is float32 (BLOCK + 3, TILE).

    Each scenario adds up the same waves, with the signs of its row of a Hadamard matrix.
    """
    spectrum = case.spectra[scrambled(key + np.uint64(WAVES)) % np.uint64(SPECTRA)]
    for first in range(0, len(case.spots), TILE):
        count = min(TILE, len(case.spots) - first)
        for node in range(count):
            for axis in range(3):
                tile[BLOCK + axis, node] = case.spots[first + node, axis]
        for wave in range(WAVES):
            phase = np.float32(scrambled(key + np.uint64(wave)) >> np.uint64(44)) / np.float32(
                2**20
            )
            _add_wave(spectrum[wave], phase, tile, wave, count)
        apart = 1
        while apart < BLOCK:
            for row in range(BLOCK):
                if not row & apart:
                    _butterfly(tile[row], tile[row + apart], count)
            apart *= 2
        for row in range(BLOCK):
            values = tile[row]
            for node in range(count):
                value = np.rint(values[node] * case.amplitude)
                values[node] = min(max(value, np.float32(-127)), np.float32(127))
        for node in range(count):
            values = field[(first + node) * BLOCK :]
            for row in range(BLOCK):
                values[row] = np.int32(tile[row, node])


@inlined
def _add_wave(frequency: Array, phase: np.float32, tile: Array, wave: int, count: int) -> None:
    """The first BLOCK waves begin a row each, and the others add to those."""
    sums = tile[wave % BLOCK]
    x, y, z = tile[BLOCK], tile[BLOCK + 1], tile[BLOCK + 2]
    along_x, along_y, along_z = frequency[0], frequency[1], frequency[2]
    for node in range(count):
        turns = x[node] * along_x + y[node] * along_y + z[node] * along_z
        turns = turns - np.rint(turns) + phase
        turns -= np.rint(turns)
        square = turns * turns
        sine = turns * (SINE[0] + square * (SINE[1] + square * SINE[2]))
        sums[node] = sine if wave < BLOCK else sums[node] + sine


@inlined
def _butterfly(upper: Array, lower: Array, count: int) -> None:
    for node in range(count):
        upper[node], lower[node] = upper[node] + lower[node], upper[node] - lower[node]


@intrinsic
def _makes_up(
    _: Any, quantiles: Any, row: Any, field: Any, one: Any, other: Any, margin: Any
) -> Any:
    """Return the scenarios in which a link's gain, of three runs of bytes, makes up its margin."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), BLOCK)
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind, kind]), f"llvm.sadd.sat.v{BLOCK}i8"
        )
        runs = []
        for array, place in ((2, 3), (2, 4), (0, 1)):
            data = context.make_array(signature.args[array])(context, builder, given[array]).data
            address = builder.bitcast(builder.gep(data, [given[place]]), kind.as_pointer())
            runs.append(builder.load(address, align=1))
        gains = builder.call(add, [builder.call(add, runs[:2]), runs[2]])
        first = builder.insert_element(kind(None), builder.not_(given[5]), ir.IntType(32)(0))
        just_short = builder.shuffle_vector(
            first, first, ir.VectorType(ir.IntType(32), BLOCK)(None)
        )
        return builder.bitcast(builder.icmp_signed(">", gains, just_short), ir.IntType(BLOCK))

    return types.uint64(quantiles, types.intp, field, types.intp, types.intp, types.int8), build


@inner
def draw_links(case: Case, tried: Tried, key: np.uint64, field: Array, working: Working) -> None:
    """List the arcs that work. `field` ends with a row of zeros, for the links that have none."""
    nodes = len(case.powers)
    count = np.uint64(0)
    for first in range(0, nodes, TILE):
        end = min(first + TILE, nodes)
        offset = tried.start[first]
        _choose_rows(tried, offset, tried.start[end], key, working)
        for node in range(first, end):
            others = tried.heads[tried.start[node] : tried.start[node + 1]]
            for turn in range(len(others)):
                place = np.uint32(tried.start[node] - offset + turn)
                row = working.rows[place]
                ends = node * BLOCK, others[turn] * BLOCK
                if row >= TABLE:
                    ends = nodes * BLOCK, nodes * BLOCK
                steps = working.steps[place]
                working.drawn[place] = _makes_up(
                    case.quantiles, row, field, ends[0], ends[1], steps
                )
        for node in range(first, end):
            working.start[node] = count
            if case.is_leaf[node]:
                continue
            others = tried.heads[tried.start[node] : tried.start[node + 1]]
            drawn = working.drawn[tried.start[node] - offset :]
            for turn in range(len(others)):
                working.heads[count] = others[turn]
                working.scenarios[count] = drawn[turn]
                count += np.uint64(drawn[turn] != 0)
    working.start[nodes] = count


@inlined
def _choose_rows(tried: Tried, first: int, end: int, key: np.uint64, working: Working) -> None:
    """Choose these arcs' quantiles for one block, and round their margins to whole steps."""
    factor = np.uint32(key >> np.uint64(32) | np.uint64(1))
    hashes = tried.hashes[first:end]
    codes = tried.codes[first:end]
    for arc in range(len(codes)):
        bits = np.uint32(np.uint32(hashes[arc] ^ np.uint32(key)) * factor)
        margin = np.int32(codes[arc] >> 1)
        row = np.uint32(16 * (bits >> np.uint32(19)))
        row = np.uint32(SURE_ROW) if margin == SURE - 1 else row
        row = np.uint32(HOPELESS_ROW) if margin == HOPELESS else row
        working.rows[arc] = row + np.uint32(TABLE * (codes[arc] & 1))
        rounding = np.int32(bits >> np.uint32(12) & np.uint32(SUBSTEPS - 1)) - SUBSTEPS // 2
        working.steps[arc] = np.int32(margin + rounding) // SUBSTEPS

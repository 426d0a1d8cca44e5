"""One round of restarted Halpern PDHG (primal-dual hybrid gradient) on the CPU.

It solves min c·y subject to A y ≥ b, with y in its chains. Step t of a round is

    ŷ = project(y − τ (c − Aᵀπ)),   π̂ = max(0, π + σ (b − A (2ŷ − y)))
    (y, π) ← λ (2 (ŷ, π̂) − (y, π)) + (1 − λ) (y₀, π₀),   λ = (t + 1) / (t + 2)

The first line is PDHG's primal and dual step. The second is Halpern's iteration: it reflects the
step, and pulls it towards the *anchor* (y₀, π₀), at which the round began. The last step leaves (ŷ,
π̂) as the next anchor, which is the restart. Only the anchor and the reflection 2ŷ − y are stored,
as y follows from them.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.barrier import finish_task, next_task
from cpu_fallback.jit import compiled, inner
from cpu_fallback.simd import (
    UNROLLED,
    at,
    broadcast,
    larger,
    load,
    prefetch,
    project_short,
    smaller,
    store,
)
from cpu_fallback.step_plan import TILE, Plan, Product

AHEAD = 128  # entries of A between asking memory for a row of a table and using it
ONE = 255  # the primal leaves a backend as bytes, in which this stands for 1
SETTLED = 0.02  # a variable this near to 0 or 1 counts as decided, and gets no noise


class State(NamedTuple):
    """Float32 tables with a lane, or column, for each dive."""

    anchor: Any  # (variables, lanes)
    reflection: Any
    costs: Any
    dual_anchor: Any  # (rows, lanes)
    duals: Any
    lanes: tuple[int, ...]


class Round(NamedTuple):
    """The steps between two restarts. A dive perturbs the costs by `tilt` and `noise`."""

    steps: int
    tilt: float
    noise: float
    keys: Any  # (lanes,) uint64


@compiled
def run_steps(
    program: Any, plan: Plan, state: State, round_: Round, blocks: int, counters: Any, scratch: Any
) -> None:
    """Any number of threads may call it together, each with a `scratch` of its own."""
    steps, task = round_.steps, next_task(counters, blocks)
    while task < 2 * steps * blocks:
        phase, block = divmod(task, blocks)
        step, items = phase // 2, len(program.rhs) if phase % 2 else len(plan.turns)
        tiles = -(-items // TILE)
        for tile in range(block * tiles // blocks, (block + 1) * tiles // blocks):
            first, end = tile * TILE, min(tile * TILE + TILE, items)
            if phase % 2:
                _dual_step(program, plan, state, first, end, step, step == steps - 1, scratch[0])
                continue
            low, high = program.chain_start[first], program.chain_start[end]
            if not step:
                _perturb_costs(program.costs, state, low, high, round_)
            _primal_step(program, state, low, high, step, scratch[0])
            _add_product(plan.by_columns, tile, state.duals, scratch[0], state.lanes)
            _project(program, plan.turns[first:end], low, scratch, state.lanes)
            _reflect(state, low, high, step == steps - 1, scratch[1])
        finish_task(counters)
        task = next_task(counters, blocks)
    finish_task(counters)  # so that a thread whose task is in a later phase still gets out


@inner
def _primal_step(program: Any, state: State, low: int, high: int, step: int, shifted: Any) -> None:
    """Leaves y in place of the reflection, and y / τ − c in `shifted`."""
    lanes = state.lanes
    weight_of_step = broadcast(step / (step + 1), lanes)
    for variable in range(low, high):
        anchor = load(state.anchor, variable, lanes)
        value = anchor + weight_of_step * (load(state.reflection, variable, lanes) - anchor)
        store(state.reflection, variable, value)
        weight = broadcast(at(program.weights, variable), lanes)
        store(shifted, variable - low, value * weight - load(state.costs, variable, lanes))


@inner
def _add_product(product: Product, tile: int, table: Any, sums: Any, lanes: Any) -> None:
    """Add the tile's rows or columns of A, times the table, to `sums`."""
    start, sources, targets = product
    ahead = min(AHEAD, len(sources) - start[2 * tile + 2])
    for entry in range(start[2 * tile], start[2 * tile + 1]):
        prefetch(table, at(sources, entry + ahead), lanes)
        target, term = at(targets, entry), load(table, at(sources, entry), lanes)
        store(sums, target, load(sums, target, lanes) + term)
    for entry in range(start[2 * tile + 1], start[2 * tile + 2]):
        prefetch(table, at(sources, entry + ahead), lanes)
        target, term = at(targets, entry), load(table, at(sources, entry), lanes)
        store(sums, target, load(sums, target, lanes) - term)


@inner
def _project(program: Any, chains: Any, base: int, scratch: Any, lanes: Any) -> None:
    """Project each chain onto 1 ≥ y₁ ≥ y₂ ≥ … ≥ 0, in the norm that the step sizes τ define.

    That is a weighted isotonic regression. Its min-max formula is used: y_k is the least over a ≤ k
    of the greatest over b ≥ k of the weighted mean from a to b. It has no branch that differs
    between lanes.
    """
    shifted, primal, means = scratch
    zero, one, weights = broadcast(0.0, lanes), broadcast(1.0, lanes), program.weights[base:]
    for chain in chains:
        low = at(program.chain_start, chain) - base
        length = at(program.chain_start, chain + 1) - base - low
        if length <= UNROLLED:
            project_short(shifted, weights, primal, low, length, lanes)
            continue
        for begin in range(length):
            total, weight, most = zero, zero, zero
            for place in range(begin, length):
                total = total + load(shifted, low + place, lanes)
                weight = weight + broadcast(at(weights, low + place), lanes)
                store(means, place, total / weight)
            for place in range(length - 1, begin - 1, -1):
                most = larger(most, load(means, place, lanes))
                cap = load(primal, low + place, lanes) if begin else one
                store(primal, low + place, smaller(most, cap))


@inner
def _reflect(state: State, low: int, high: int, last: bool, primal: Any) -> None:
    for variable in range(low, high):
        value = load(primal, variable - low, state.lanes)
        before = load(state.reflection, variable, state.lanes)
        store(state.reflection, variable, value + value - before)
        if last:
            store(state.anchor, variable, value)


@inner
def _dual_step(
    program: Any,
    plan: Plan,
    state: State,
    first: int,
    end: int,
    step: int,
    last: bool,
    surplus: Any,
) -> None:
    lanes = state.lanes
    zero, weight_of_step = broadcast(0.0, lanes), broadcast((step + 1) / (step + 2), lanes)
    for row in range(first, end):
        store(surplus, row - first, broadcast(-at(program.rhs, row), lanes))
    _add_product(plan.by_rows, first // TILE, state.reflection, surplus, lanes)
    for row in range(first, end):
        before, size = load(state.duals, row, lanes), broadcast(at(program.dual_steps, row), lanes)
        dual = larger(before - size * load(surplus, row - first, lanes), zero)
        if last:
            store(state.dual_anchor, row, dual)
        else:
            anchor = load(state.dual_anchor, row, lanes)
            dual = anchor + weight_of_step * (dual + dual - before - anchor)
        store(state.duals, row, dual)


@inner
def _perturb_costs(costs: Any, state: State, first: int, end: int, round_: Round) -> None:
    """c (1 + tilt (1 − 2y + noise)), which draws each variable to the nearer of 0 and 1."""
    for variable in range(first, end):
        for lane in range(len(state.lanes)):
            value = state.anchor[variable, lane]
            direction = 1 - 2 * value
            if round_.tilt and SETTLED < value < 1 - SETTLED:
                direction += round_.noise * (2 * _uniform(round_.keys[lane], variable) - 1)
            state.costs[variable, lane] = costs[variable] * (1 + round_.tilt * direction)


@inner
def _uniform(key: Any, counter: int) -> float:
    """SplitMix64, as in `em_steps.uniform` and the CUDA kernels."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(40))) * 2.0**-24


@compiled
def carry_over(old: Any, sources: Any, new: Any, lanes: Any) -> None:
    """Fill each row of a revised table from its source in the old one, or with 0 if it is new."""
    for row in range(len(sources)):
        store(
            new, row, load(old, sources[row], lanes) if sources[row] >= 0 else broadcast(0.0, lanes)
        )


@compiled
def read_out(state: State, primal: Any, duals: Any) -> None:
    """Write each lane's primal as bytes, and raise `duals` to each row's largest in any lane."""
    for variable in range(len(state.anchor)):
        for lane in range(len(primal)):
            primal[lane, variable] = state.anchor[variable, lane] * ONE + 0.5
    for row in range(len(duals)):
        for lane in range(len(primal)):
            duals[row] = max(duals[row], state.dual_anchor[row, lane])

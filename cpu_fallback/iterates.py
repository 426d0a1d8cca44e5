"""The CPU backend's primal and dual iterates of PDHG, and the threads that step them."""

from typing import Any

import numpy as np

from cpu_fallback import pdhg
from cpu_fallback.barrier import DONE
from cpu_fallback.em_steps import Array, Mapper
from cpu_fallback.pdhg import ONE, State
from cpu_fallback.step_plan import TILE, make_plan

VECTOR_LANES = 8  # lanes in one machine vector
BLOCK = 2000  # entries, at least, that a thread takes at once
BLOCKS_PER_THREAD = 4  # so that a slow thread holds the others up for a part of its share only
CACHE_LINE = 16  # float32 values


class CpuIterates:
    """A table has one lane or a full SIMD vector of them, so only those two widths are compiled."""

    overlaps = False

    def __init__(
        self, program: Any, primal: Array, duals: Array, parallel_map: Mapper, threads: int
    ) -> None:
        self._parallel_map, self._threads, self._count = parallel_map, threads, len(primal)
        self._lanes = (0,) * (1 if len(primal) == 1 else VECTOR_LANES)
        self._members = np.arange(0, len(primal), VECTOR_LANES)[:, None] + np.arange(
            len(self._lanes)
        )
        self._members %= len(primal)  # spare lanes repeat others
        self._states: list[State] = []
        self._adopt(program)
        for members, state in zip(self._members, self._states, strict=True):
            np.divide(primal[members].T, np.float32(ONE), out=state.anchor)
            state.dual_anchor[:] = state.duals[:] = duals[:, None]

    def load(self, program: Any, variables: Array, rows: Array) -> None:
        olds = self._states
        self._adopt(program)
        moves = [
            move
            for old, new in zip(olds, self._states, strict=True)
            for move in (
                (old.anchor, variables, new.anchor, self._lanes),
                (old.dual_anchor, rows, new.dual_anchor, self._lanes),
                (old.dual_anchor, rows, new.duals, self._lanes),
            )
        ]
        list(self._parallel_map(lambda move: pdhg.carry_over(*move), moves))

    def advance(self, steps: int, tilt: float, noise: float, keys: Array) -> None:
        for members, state in zip(self._members, self._states, strict=True):
            self._advance(state, pdhg.Round(steps, float(tilt), float(noise), keys[members]))

    def collect(self) -> tuple[Array, Array]:
        primal = np.empty((self._count, len(self._program.costs)), dtype=np.uint8)
        duals = np.zeros(len(self._program.rhs), dtype=np.float32)
        for vector, state in enumerate(self._states):
            pdhg.read_out(state, primal[vector * VECTOR_LANES : (vector + 1) * VECTOR_LANES], duals)
        return primal, duals

    def close(self) -> None:
        self._states = []

    def _advance(self, state: State, round_: Any) -> None:
        most = max(1, len(self._program.row_columns) // BLOCK)
        threads, counters = min(self._threads, most), np.zeros(2 * DONE, dtype=np.int64)
        blocks = min(threads * BLOCKS_PER_THREAD, most)

        def work(_: int) -> None:
            scratch = tuple(self._table(self._widest) for _ in range(3))
            pdhg.run_steps(self._program, self._plan, state, round_, blocks, counters, scratch)

        list(self._parallel_map(work, range(threads)))

    def _adopt(self, program: Any) -> None:
        variables, rows = len(program.costs), len(program.rhs)
        self._program, self._plan = program, make_plan(program)
        self._widest = max(TILE, np.diff(program.chain_start[::TILE], append=variables).max())
        self._states = [
            State._make((*map(self._table, [variables] * 3 + [rows] * 2), self._lanes))
            for _ in self._members
        ]

    def _table(self, rows: int) -> Array:
        """Zeros, placed so that no row straddles two cache lines."""
        memory = np.zeros(rows * len(self._lanes) + CACHE_LINE, dtype=np.float32)
        skip = -memory.ctypes.data // 4 % CACHE_LINE
        return memory[skip : skip + rows * len(self._lanes)].reshape(rows, len(self._lanes))

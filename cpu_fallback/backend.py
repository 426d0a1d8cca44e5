"""The CPU backend: EM's populations as NumPy arrays, stepped in blocks that fit the cache."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from cpu_fallback import em_steps
from cpu_fallback.em_steps import AS_PUBLISHED, Array, Mapper, StepRule

BLOCK = 1 << 20  # coordinates stepped at once: with fewer, threads queue for the GIL
BUFFER = 1024  # NumPy copies rows shorter than its buffer when it broadcasts, at twice the cost
SCRATCH_COPIES = 8  # of a block, at the peak of a step that needs float64


class NumpyBackend:
    """`parallel_map` runs a function over blocks:
    `map`, or a thread pool's with `threads` workers.
    """

    name = "cpu"

    def __init__(self, parallel_map: Mapper = map, threads: int = 1) -> None:
        self._parallel_map, self._threads = parallel_map, threads

    def capacity(self, shape: Any, host_bytes: int, search_bytes: int) -> int:
        population = 4 * shape.points * shape.coordinates
        scratch = SCRATCH_COPIES * population
        shared = (host_bytes - self._threads * scratch) // (population + search_bytes)
        return max(shared, host_bytes // (population + search_bytes + scratch))

    def allocate(self, shape: Any, keys: Array, rule: StepRule = AS_PUBLISHED) -> "NumpyPopulation":
        return NumpyPopulation(shape, keys, rule, self._parallel_map, self._threads)

    def most_lanes(self, lane_bytes: int, shared_bytes: int, host_bytes: int) -> int:
        return (host_bytes - shared_bytes) // lane_bytes

    def iterate(self, program: Any, primal: Array, duals: Array) -> Any:
        from cpu_fallback.iterates import CpuIterates

        return CpuIterates(program, primal, duals, self._parallel_map, self._threads)

    def fading(self, site: Any) -> Any:
        from cpu_fallback.fading.batch import CpuFading

        return CpuFading(site, self._parallel_map, self._threads)

    def reach_check(self, case: Any, graph: Any) -> Any:
        from cpu_fallback.reach_check.counter import CpuCounter

        return CpuCounter(case, graph.start, graph.heads, self._parallel_map, self._threads)

    def diffraction(self, ground: Any, paths: Any) -> Array:
        from cpu_fallback.diffraction import losses

        return losses(ground, paths, self._parallel_map, 8 * self._threads)


class NumpyPopulation:
    def __init__(
        self, shape: Any, keys: Array, rule: StepRule, parallel_map: Mapper, threads: int
    ) -> None:
        self.groups: list[Array] = [np.arange(len(keys))]
        self.stage_seconds: dict[str, float] | None = None
        self.bytes_moved = 0
        self._shape, self._parallel_map, self._local = shape, parallel_map, threading.local()
        self._threads, self._rule, self._spreads = threads, rule, np.zeros(len(keys))
        self._points = np.empty((len(keys), shape.points, shape.coordinates), dtype=np.float32)
        self._choices = np.zeros((len(keys), shape.points, shape.words), dtype=np.uint32)
        self._slots = self.groups[0]

        def fill(rows: slice) -> None:
            flat = self._points[rows].reshape(len(keys[rows]), -1)
            for first in range(0, flat.shape[1], BLOCK):
                part = flat[:, first : first + BLOCK]
                part[:] = em_steps.uniform(keys[rows], first, part.shape[1])
            em_steps.threshold(self._points[rows], self._choices[rows], rule.delta)

        list(parallel_map(fill, self._blocks(len(keys))))

    def step(
        self,
        group: int,
        slots: Array,
        keys: Array,
        choices: Array,
        objectives: Array,
        patches: Array | None,
    ) -> None:
        shape, rule, self._slots = self._shape, self._rule, slots
        steps = em_steps.uniform(keys, 0, shape.patches * shape.points).reshape(objectives.shape)
        steps *= np.float32(rule.step_length or np.log(shape.patch_nodes * shape.width))

        def advance(rows: slice) -> None:
            chosen = slots[rows]
            in_place = chosen[-1] - chosen[0] == len(chosen) - 1
            where = slice(chosen[0], chosen[-1] + 1) if in_place else chosen
            points, packed = self._points[where], self._choices[where]
            if rule.scaling:
                self._timed("scale", em_steps.scale, points, choices[rows], rule.delta)
            if rule.diversity and (rule.force_rule or not rule.moving):
                self._spreads[chosen] = em_steps.spread(points, self._scratch(points)[0])
            if rule.moving and rule.force_rule:
                force = np.array(rule.force_rule(points, objectives[rows, 0], np), np.float32)
                em_steps.move(
                    points, force, objectives[rows, 0], steps[rows, 0], self._scratch(points)[0]
                )
            elif rule.moving and patches is None:
                self._spreads[chosen] = self._push(points, objectives[rows, 0], steps[rows, 0])
            elif rule.moving and patches is not None:
                parts = zip(points, patches[rows], objectives[rows], steps[rows], strict=True)
                self._spreads[chosen] = [self._push_patches(*part) for part in parts]
            self._timed("move", em_steps.threshold, points, packed, rule.delta)
            if not in_place:
                self._points[where], self._choices[where] = points, packed

        list(self._parallel_map(advance, self._blocks(len(slots))))

    def collect(self, group: int) -> Array:
        return self._choices[self._slots]

    def spreads(self, group: int) -> Array:
        return self._spreads[self._slots]

    def read(self) -> Array:
        return self._points.copy()

    def write(self, points: Array) -> None:
        self._points[:] = points

    def close(self) -> None:
        del self._points, self._choices, self._local

    def _blocks(self, restarts: int) -> list[slice]:
        """As few as will do, of even size, and the same number for each thread."""
        most = max(1, BLOCK // (self._shape.points * max(self._points.shape[1:])))
        count = min(restarts, self._threads * -(-restarts // (most * self._threads)))
        return [slice(at * restarts // count, (at + 1) * restarts // count) for at in range(count)]

    def _scratch(self, like: Array, kind: Any = np.float32) -> Array:
        """Two arrays of this shape that the thread keeps, since fresh pages are slow."""
        size, kept = -(-like.size // 16) * 16, vars(self._local)
        if len(kept.get(kind.__name__, ())) < 2 * size:
            memory = np.empty(2 * size + 16, dtype=kind)
            kept[kind.__name__] = memory[-memory.ctypes.data % 64 // memory.itemsize :]
        pair = kept[kind.__name__][: 2 * size].reshape(2, size)
        return pair[:, : like.size].reshape(2, *like.shape)

    def _push(self, points: Array, objectives: Array, steps: Array) -> Array:
        """Returns the spreads from before the move, as does the next."""
        (scratch, force), wide = self._scratch(points), self._scratch(points, np.float64)
        spreads = self._timed("forces", em_steps.forces, points, objectives, scratch, wide, force)
        self._timed("move", em_steps.move, points, force, objectives, steps, scratch)
        return spreads

    def _push_patches(
        self, points: Array, patches: Array, objectives: Array, steps: Array
    ) -> float:
        """Each patch of one restart is a population of its own."""
        spread = 0.0
        by_node = points.reshape(len(points), self._shape.nodes, -1).swapaxes(0, 1)
        size = max(1, BLOCK * len(patches) // (points.size * max(1, len(points) // 64)))
        for rows in (slice(first, first + size) for first in range(0, len(patches), size)):
            nodes = patches[rows]
            gathered = by_node[nodes]  # (patches, nodes, points, width)
            gathered[nodes < 0] = 0
            batch = np.ascontiguousarray(gathered.swapaxes(1, 2))
            flat = batch.reshape(*batch.shape[:2], -1)
            spread += self._push(flat, objectives[rows], steps[rows]).sum()
            by_node[nodes[nodes >= 0]] = batch.swapaxes(1, 2)[nodes >= 0]
        return spread

    def _timed(self, stage: str, function: Callable[..., Any], *arguments: Any) -> Any:
        started = time.perf_counter()
        with np.errstate():  # it restores the buffer size
            np.setbufsize(BUFFER)
            result = function(*arguments)
        if self.stage_seconds is not None:
            spent = time.perf_counter() - started
            self.stage_seconds[stage] = self.stage_seconds.get(stage, 0.0) + spent
        return result

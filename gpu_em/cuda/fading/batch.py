"""Points under fading, whose restarts are shared out over the devices.

In a step, only a multiplier for each point goes to a device, and a few sums come back. Each stage
is begun on all the devices before the next is begun on any.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from cpu_fallback.fading.credit import CREDIT_UNIT
from cpu_fallback.fading.steps import ROWS, Box, Rule
from cpu_fallback.fading.tables import Words
from gpu_em.cuda.buffers import Buffers
from gpu_em.cuda.device import on_device
from gpu_em.cuda.fading.points import DevicePoints
from gpu_em.errors import BackendError
from gpu_em.runtime.arrays import Floats, Ints


class CudaBatch:
    """`graphs` has each device's arrays of one graph."""

    def __init__(self, cupy: Any, graphs: dict[int, Buffers], states: Any, together: int) -> None:
        self._cupy = cupy
        self._together = together
        self._nodes = states.shape[2]
        self._parts: list[tuple[int, DevicePoints, slice]] = []
        shares = np.array_split(np.arange(len(states) // together), len(graphs))
        for (device, graph), share in zip(graphs.items(), shares, strict=True):
            rows = slice(together * int(share[0]), together * int(share[-1] + 1))
            with on_device(cupy, device):
                self._parts.append((device, DevicePoints(graph, states[rows]), rows))

    def read(self) -> Any:
        return self._gathered("states", ROWS, self._nodes)

    def sample(self, words: Words) -> tuple[Ints, Ints]:
        self._each(lambda part, _: part.sample(words))
        by_node = self._gathered("by_node", self._nodes)
        return by_node, self._gathered("by_scenario", words.scenarios)

    def blame(self, words: Words) -> Floats:
        self._credit(words, 1.0, by_arc=True)
        return self._gathered("sums", self._parts[0][1].buffers["arcs"])[0] / CREDIT_UNIT

    def credit(self, words: Words, softness: float) -> Floats:
        self._credit(words, softness)
        return self._gathered("sums", self._nodes) / CREDIT_UNIT / words.scenarios

    def descend(
        self, words: Words, box: Box, rule: Rule, multipliers: Floats
    ) -> tuple[Floats, Floats]:
        self._credit(words, rule.softness)
        self._each(lambda part, rows: part.descend(box, rule, multipliers[rows]))
        totals = self._gathered("totals", self._parts[0][1].tiles, 2).sum(axis=1)
        return totals[:, 0], totals[:, 1]

    def push(self, box: Box, edges: Ints, multipliers: Floats, chances: Floats) -> None:
        def push(part: DevicePoints, rows: slice) -> None:
            restarts = slice(rows.start // self._together, rows.stop // self._together)
            part.push(box, edges, multipliers[restarts], chances[restarts])

        self._each(push)

    def close(self) -> None:
        """Its arrays go back to CuPy's pool, where the next batch finds them."""
        with contextlib.suppress(BackendError):
            self._each(lambda *_: self._cupy.cuda.runtime.deviceSynchronize())
        self._parts.clear()

    def _credit(self, words: Words, softness: float, by_arc: bool = False) -> None:
        self._each(lambda part, _: part.sample(words, softness, with_depths=True))
        self._each(lambda part, _: part.number_losses())
        self._each(lambda part, _: part.credit(by_arc))

    def _each(self, action: Callable[[DevicePoints, slice], Any]) -> list[Any]:
        outcomes = []
        for device, part, rows in self._parts:
            with on_device(self._cupy, device):
                outcomes.append(action(part, rows))
        return outcomes

    def _gathered(self, name: str, *shape: int) -> Any:
        """Return an array that has this shape for each point."""
        return np.concatenate(
            self._each(lambda part, _: part.buffers.get(name, part.points, *shape))
        )

"""The final check of a reach, on one device."""

from typing import Any

import numpy as np

from cpu_fallback.reach_check.case import BLOCK, Case
from gpu_em.cuda.buffers import Buffers, blocks_for_threads, blocks_for_warps
from gpu_em.cuda.device import free_bytes, give_back, on_device
from gpu_em.cuda.fading.engine import DeviceGraph
from gpu_em.runtime.arrays import Ints

HOPS_BETWEEN_LOOKS = 16  # at whether any node still passes the search on
MOST_SLOTS = 2**31 - 1  # so that a node and a block are one int


class CudaCounter:
    def __init__(
        self, cupy: Any, kernels: dict[str, Any], device: int, case: Case, graph: DeviceGraph
    ) -> None:
        self.blocks_together = 1
        self._cupy = cupy
        self._device = device
        self._case = case
        self._arcs = graph.arcs
        self._buffers = buffers = Buffers(cupy, kernels)
        nodes = len(case.powers)
        tried = graph.on(device)
        with on_device(cupy, device):
            buffers.share(tried, "start", "heads")
            buffers.put(**case._asdict())
            buffers.put(nodes=nodes, has_model=len(case.points) > 0, has_field=len(case.spots) > 0)
            buffers.reserve("codes", np.int16, graph.arcs)
            buffers.reserve("hashes", np.uint32, graph.arcs)
            buffers.launch("check_margins", blocks_for_warps(nodes))
        block_bytes = 8 * graph.arcs + (BLOCK + 3 * 8) * nodes + 4 * BLOCK
        self.most_blocks = min(free_bytes(cupy, device) // block_bytes, MOST_SLOTS // nodes)
        if self.most_blocks < 1:
            raise MemoryError

    def count(self, seed: int, first: int, blocks: int) -> tuple[Ints, Ints]:
        buffers = self._buffers
        nodes = len(self._case.powers)
        slots = nodes * blocks
        grid = blocks_for_threads(slots)
        with on_device(self._cupy, self._device):
            buffers.put(seed=seed, first_block=first, blocks=blocks, slots=slots)
            buffers.reserve("field", np.int8, len(self._case.spots) * blocks * BLOCK)
            buffers.reserve("works", np.uint64, self._arcs * blocks)
            buffers.reserve("missing", np.uint64, slots)
            buffers.reserve("heard", np.uint64, 2 * slots)
            buffers.zeros("last_hop", np.int32, 1)
            buffers.zeros("by_node", np.int32, nodes)
            buffers.zeros("by_scenario", np.int32, blocks * BLOCK)
            if len(self._case.spots):
                buffers.launch("check_field", grid)
            buffers.launch("check_links", grid)
            for hop in range(self._case.most_hops + 1):
                buffers.put(hop=hop)
                buffers.launch("check_hop", grid)
                if hop and hop % HOPS_BETWEEN_LOOKS == 0 and buffers.get("last_hop", 1)[0] < hop:
                    break
            buffers.launch("check_count", grid)
            by_node = buffers.get("by_node", nodes).astype(np.int64)
            return by_node, buffers.get("by_scenario", blocks * BLOCK)

    def close(self) -> None:
        del self._buffers
        give_back(self._cupy, self._device)

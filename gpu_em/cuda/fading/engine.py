"""One site on the devices: its tables, and the links that are listed there."""

from typing import Any

import numpy as np

from cpu_fallback.fading.tables import Graph, Query, Site
from gpu_em.cuda.buffers import Buffers, blocks_for_threads
from gpu_em.cuda.device import free_bytes, give_back, on_device
from gpu_em.cuda.fading.batch import CudaBatch
from gpu_em.cuda.fading.points import most_words
from gpu_em.runtime.arrays import Ints, offsets

_BY_ARC = {"heads": np.int32, "keys": np.uint32, "needs": np.float32, "pairs": np.int32}


class CudaFading:
    """A device is given the site's tables only when it first has work to do."""

    def __init__(self, cupy: Any, kernels: dict[int, dict[str, Any]], site: Site) -> None:
        self.cupy = cupy
        self.site = site
        self.devices = list(kernels)
        self._kernels = kernels
        self._tables: dict[int, Buffers] = {}

    def count_arcs(self, query: Query, nodes: Ints) -> Ints:
        with on_device(self.cupy, self.devices[0]):
            return self._counted(self._tables_on(self.devices[0]).child(), query, nodes)

    def list_arcs(self, query: Query) -> "DeviceGraph":
        return DeviceGraph(self, query)

    def listed_on(self, device: int, query: Query) -> Buffers:
        """Return a device's arrays of a graph. Only a count for each node comes to the host."""
        nodes = len(self.site.roles)
        with on_device(self.cupy, device):
            buffers = self._tables_on(device).child()
            start = offsets(self._counted(buffers, query, np.arange(nodes)))
            arcs = int(start[-1])
            buffers.put(start=start.astype(np.int32), arcs=arcs, writing=True)
            buffers.reserve("first_listed", np.int32, nodes)
            for name, kind in _BY_ARC.items():
                is_needed = name != "pairs" or len(self.site.pair_heads)
                buffers.reserve(name, kind, arcs if is_needed else 0)
            buffers.launch("list_arcs", blocks_for_threads(nodes))
        return buffers

    def most_words(self, arcs: int, points: int, host_bytes: int) -> int:
        """It counts all the points for one device, which is on the safe side with several."""
        return most_words(self.site, arcs, points, free_bytes(self.cupy, self.devices[0]))

    def words_together(self, points: int) -> int:
        return 1

    def batch(
        self, graph: "DeviceGraph", states: Any, together: int = 1, roles: Any = None
    ) -> CudaBatch:
        """Whole restarts are shared out over the devices."""
        devices = self.devices[: len(states) // together]
        graphs = {device: graph.on(device).child() for device in devices}
        if roles is not None:
            for device, buffers in graphs.items():
                with on_device(self.cupy, device):
                    buffers.put(roles=roles)
        return CudaBatch(self.cupy, graphs, states, together)

    def close(self) -> None:
        for device in list(self._tables):
            del self._tables[device]
            give_back(self.cupy, device)

    def _tables_on(self, device: int) -> Buffers:
        if device not in self._tables:
            site = self.site
            tables = Buffers(self.cupy, self._kernels[device])
            tables.put(**site._asdict())
            tables.put(nodes=len(site.roles), cells=len(site.spans), has_field=len(site.places) > 0)
            self._tables[device] = tables
        return self._tables[device]

    def _counted(self, buffers: Buffers, query: Query, nodes: Ints) -> Ints:
        buffers.put(**query._asdict())
        buffers.put(chosen=nodes.astype(np.int32), turns=len(nodes), writing=False)
        buffers.reserve("counts", np.int32, len(nodes))
        for name, kind in {"start": np.int32, "first_listed": np.int32, **_BY_ARC}.items():
            buffers.reserve(name, kind, 0)
        buffers.launch("list_arcs", blocks_for_threads(len(nodes)))
        return buffers.get("counts", len(nodes))


class DeviceGraph:
    """Each device that needs the links lists them for itself."""

    def __init__(self, engine: CudaFading, query: Query) -> None:
        self._engine = engine
        self._query = query
        self._listed: dict[int, Buffers] = {}
        self.arcs: int = self.on(engine.devices[0])["arcs"]

    def on(self, device: int) -> Buffers:
        if device not in self._listed:
            self._listed[device] = self._engine.listed_on(device, self._query)
        return self._listed[device]

    def on_host(self) -> Graph:
        site = self._engine.site
        device = self._engine.devices[0]
        buffers = self.on(device)
        with on_device(self._engine.cupy, device):
            return Graph(
                start=buffers.get("start", len(site.roles) + 1),
                first_listed=buffers.get("first_listed", len(site.roles)),
                heads=buffers.get("heads", self.arcs),
                keys=buffers.get("keys", self.arcs),
                needs=buffers.get("needs", self.arcs),
                pairs=buffers.get("pairs", self.arcs if len(site.pair_heads) else 0),
                shortfall=self._query.shortfall,
            )

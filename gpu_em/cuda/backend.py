"""Populations in CuPy arrays, shared out over the devices, with two streams on each."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from cpu_fallback.diffraction import Ground, Paths
from cpu_fallback.em_steps import AS_PUBLISHED, StepRule
from cpu_fallback.fading.tables import Site
from cpu_fallback.reach_check.case import Case
from gpu_em.cuda.device import free_bytes, on_device
from gpu_em.cuda.em_stream import EmStream, device_layout, layout_bytes, shared_layout
from gpu_em.cuda.fading.engine import CudaFading, DeviceGraph
from gpu_em.cuda.iterates import CudaIterates
from gpu_em.cuda.reach_check import CudaCounter
from gpu_em.cuda.source import OPTIONS, constant, kernel_names, kernel_source
from gpu_em.em.protocols import Shape, Words
from gpu_em.errors import BackendError
from gpu_em.lp.first_order.program import Program
from gpu_em.runtime.arrays import Floats, Ints

STREAMS = 2  # on each device: one moves while the CPU repairs the other
PATHS = 1 << 20  # over the ground, in one launch
PINNED_ROUNDING = 2  # at most: CuPy rounds each pinned buffer up to a power of two

Watch = Callable[[Any, str, Any], Any]  # from CuPy, a kernel's name and the kernel, to a wrapper


def device_bytes(shape: Shape) -> int:
    """What one restart takes on a GPU."""
    points = 4 * shape.points * shape.coordinates
    return points + layout_bytes(shared_layout(shape) | device_layout(shape))


class CudaBackend:
    name = "cuda"

    def __init__(self, cupy: Any, devices: tuple[int, ...], watch: Watch | None = None) -> None:
        self._cupy, self._kernels = cupy, {}
        for device in devices:
            with on_device(cupy, device):
                module = cupy.RawModule(code=kernel_source(), options=OPTIONS)
                self._kernels[device] = kernels = {
                    name: module.get_function(name) for name in kernel_names()
                }
                if watch:
                    kernels.update(
                        {name: watch(cupy, name, kernels[name]) for name in kernel_names()}
                    )

    def capacity(self, shape: Shape, host_bytes: int, search_bytes: int) -> int:
        on_devices = len(self._kernels) * (self._least_free() // device_bytes(shape))
        return min(
            on_devices,
            host_bytes // (PINNED_ROUNDING * layout_bytes(shared_layout(shape)) + search_bytes),
        )

    def allocate(
        self, shape: Shape, keys: Words, rule: StepRule = AS_PUBLISHED
    ) -> "CudaPopulation":
        population = CudaPopulation(self._cupy, self._kernels, shape)
        try:
            population.fill(keys, rule)
        except BaseException:
            population.close()
            raise
        return population

    def most_lanes(self, lane_bytes: int, shared_bytes: int, host_bytes: int) -> int:
        """The host holds a lane's primal as bytes, which is under an eighth of its tables."""
        on_devices = len(self._kernels) * ((self._least_free() - shared_bytes) // lane_bytes)
        return min(on_devices, 8 * host_bytes // lane_bytes)

    def iterate(self, program: Program, primal: Any, duals: Any) -> CudaIterates:
        return CudaIterates(self._cupy, self._kernels, program, primal, duals)

    def fading(self, site: Site) -> CudaFading:
        return CudaFading(self._cupy, self._kernels, site)

    def reach_check(self, case: Case, graph: DeviceGraph) -> CudaCounter:
        """The check runs on the first device."""
        device, kernels = next(iter(self._kernels.items()))
        return CudaCounter(self._cupy, kernels, device, case, graph)

    def diffraction(self, ground: Ground, paths: Paths) -> Floats:
        """On the first device, in batches that take little memory beside the ground."""
        (device, kernels), cupy = next(iter(self._kernels.items())), self._cupy
        sizes = np.int32(ground.heights.shape[1]), *map(np.float64, ground[1:])
        found = np.empty(len(paths.km))

        def uploaded(values: Any) -> Any:
            (array := cupy.empty(values.shape, dtype=values.dtype)).set(values)
            return array

        with on_device(cupy, device):
            heights, threads = uploaded(ground.heights), constant("THREADS")
            for first in range(0, len(found), PATHS):
                ends, losses = (uploaded(each[first : first + PATHS]) for each in paths)
                given = heights, ends, losses, np.int32(count := ends.shape[0]), *sizes
                kernels["diffraction"]((-(-count // threads),), (threads,), given)
                found[first : first + PATHS] = losses.get()
        return found

    def _least_free(self) -> int:
        return min(free_bytes(self._cupy, device) for device in self._kernels)


class CudaPopulation:
    def __init__(self, cupy: Any, kernels: dict[int, dict[str, Any]], shape: Shape) -> None:
        self.groups: list[Ints] = []
        self.stage_seconds: dict[str, float] | None = None
        self.bytes_moved = 0
        self._cupy, self._kernels, self._shape = cupy, kernels, shape
        self._points: dict[int, Any] = {}  # by device
        self._streams: list[
            tuple[int, int, EmStream]
        ] = []  # with its device, and that one's first slot

    def fill(self, keys: Words, rule: StepRule) -> None:
        shares = np.array_split(np.arange(len(keys)), min(len(keys), len(self._kernels)))
        for device, share in zip(self._kernels, shares, strict=False):
            with on_device(self._cupy, device):
                size = (len(share), self._shape.points, self._shape.coordinates)
                self._points[device] = self._cupy.empty(size, dtype=np.float32)
                for slots in np.array_split(share, min(len(share), STREAMS)):
                    parts = (
                        self._kernels[device],
                        self._points[device],
                        self._shape,
                        rule,
                        len(slots),
                    )
                    self._streams.append((device, share[0], EmStream(self._cupy, *parts)))
                    self._streams[-1][2].initialise(slots - share[0], keys[slots])
                    self.groups.append(slots)

    def step(
        self,
        group: int,
        slots: Ints,
        keys: Words,
        choices: Words,
        objectives: Floats,
        patches: Ints | None,
    ) -> None:
        device, first, stream = self._streams[group]
        stream.stage_seconds, before = self.stage_seconds, stream.bytes_moved
        with on_device(self._cupy, device):
            stream.step(slots - first, keys, choices, objectives, patches)
        self.bytes_moved += stream.bytes_moved - before

    def collect(self, group: int) -> Words:
        device, _, stream = self._streams[group]
        with on_device(self._cupy, device):
            return stream.collect()

    def spreads(self, group: int) -> Floats:
        device, _, stream = self._streams[group]
        with on_device(self._cupy, device):
            return stream.spreads()

    def read(self) -> Any:
        self._wait()
        parts = []
        for device, points in self._points.items():
            with on_device(self._cupy, device):
                parts.append(points.get())
        return np.concatenate(parts)

    def write(self, points: Any) -> None:
        self._wait()
        for device, device_points in self._points.items():
            with on_device(self._cupy, device):
                device_points.set(
                    np.ascontiguousarray(points[: device_points.shape[0]], dtype=np.float32)
                )
                self._cupy.cuda.runtime.deviceSynchronize()
            points = points[device_points.shape[0] :]

    def close(self) -> None:
        """Copies in flight must land before their buffers go. A failed device has none."""
        for group in range(len(self._streams)):
            with contextlib.suppress(BackendError):
                self.collect(group)
        self._streams.clear()
        self._points.clear()
        for device in self._kernels:
            with contextlib.suppress(BackendError), on_device(self._cupy, device):
                self._cupy.get_default_memory_pool().free_all_blocks()
                self._cupy.get_default_pinned_memory_pool().free_all_blocks()

    def _wait(self) -> None:
        for group in range(len(self._streams)):
            self.collect(group)

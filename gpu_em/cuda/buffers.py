"""Arrays on one device, and launches that find their arguments by name."""

import math
from typing import Any

import numpy as np

from gpu_em.cuda.source import constant, parameters


class Buffers:
    """Make and use them with their device current.

    A name that is not here is sought in the `parent`, so a site's tables serve all its graphs.
    """

    def __init__(self, cupy: Any, kernels: dict[str, Any], parent: "Buffers | None" = None) -> None:
        self._cupy = cupy
        self._kernels = kernels
        self._parent = parent
        self._known: dict[str, Any] = {}

    def child(self) -> "Buffers":
        return Buffers(self._cupy, self._kernels, self)

    def __getitem__(self, name: str) -> Any:
        if name in self._known or self._parent is None:
            return self._known[name]
        return self._parent[name]

    def put(self, **values: Any) -> None:
        """Copy arrays to the device, and note numbers."""
        for name, value in values.items():
            if not isinstance(value, np.ndarray):
                self._known[name] = value
            elif value.size:
                self.reserve(name, value.dtype, value.size).set(np.array(value, order="C").ravel())
            else:
                self.reserve(name, value.dtype, 0)

    def share(self, other: "Buffers", *names: str) -> None:
        """Use these arrays of others on the same device, and nothing else of theirs."""
        self._known |= {name: other[name] for name in names}

    def get(self, name: str, *shape: int) -> Any:
        """Wait for the device, and return the beginning of an array."""
        if not math.prod(shape):
            return np.empty(shape, self[name].dtype)
        return self[name][: math.prod(shape)].get().reshape(shape)

    def reserve(self, name: str, kind: Any, size: int) -> Any:
        """Return the first `size` elements of a flat array, which is replaced only if too small."""
        if name not in self._known or self._known[name].shape[0] < size:
            if self._known.pop(name, None) is not None:
                self._cupy.cuda.runtime.deviceSynchronize()  # a launch may still be using it
            self._known[name] = self._cupy.empty((max(size, 1),), dtype=kind)
        return self._known[name][:size]

    def zeros(self, name: str, kind: Any, size: int) -> None:
        self.reserve(name, kind, max(size, 1)).fill(0)

    def launch(self, kernel: str, blocks: int) -> None:
        """Give each parameter the value of its name, in the type that it has in the source."""
        arguments = tuple(
            self[name] if kind is None else kind(self[name]) for name, kind in parameters(kernel)
        )
        self._kernels[kernel]((blocks,), (constant("THREADS"),), arguments)


def blocks_for_threads(threads: int) -> int:
    return -(-threads // constant("THREADS"))


def blocks_for_warps(warps: int) -> int:
    return blocks_for_threads(warps * constant("WARP"))

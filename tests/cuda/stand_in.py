"""A strict stand-in for the part of CuPy that the backend uses.

Copies and launches wait in their stream until it is synchronised, so a missing wait reads stale
data. New memory is filled with NaN. `state` counts what happens, and can make things fail.
"""

import ctypes
import math
import operator
import threading
import weakref
from types import ModuleType, SimpleNamespace

import numpy as np

from tests.cuda.emulator import signatures


class CUDARuntimeError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


class Current(threading.local):
    device, stream = 0, None


def make_cupy(launch, devices=1):
    state = SimpleNamespace(
        devices=devices,
        memory=1 << 30,
        reported_memory=None,  # what memGetInfo claims, if not the truth
        used=[0] * devices,
        allocations=0,
        bytes_copied=0,
        launches=[0] * devices,
        fail_after=math.inf,  # launches
        refused=0,  # calls made after that
        contexts=set(),
        pinned=0,  # bytes in the pool
        events=[],
        launch=launch,
    )
    current, streams, pinned = Current(), weakref.WeakSet(), []

    def check_alive():
        if sum(state.launches) > state.fail_after:
            state.refused += 1
            raise CUDARuntimeError("cudaErrorLaunchFailure: unspecified launch failure")

    class Device:
        def __init__(self, device):
            assert type(device) is int
            self._device = device

        def use(self):
            properties(self._device)
            current.device = self._device
            state.contexts.add(self._device)

        def __enter__(self):
            self._before = Device(current.device)
            self.use()

        def __exit__(self, *_):
            self._before.use()

    class Stream:
        def __init__(self, *, non_blocking=False):
            self.device, self.waiting = current.device, []
            streams.add(self)

        def __enter__(self):
            assert self.device == current.device, "the stream belongs to another device"
            self._before, current.stream = current.stream, self

        def __exit__(self, *_):
            current.stream = self._before

        def synchronize(self):
            check_alive()
            state.events.append(("wait", id(self)))
            while self.waiting:
                self.waiting.pop(0)()

    null = {device: Stream() for device in range(devices)}

    def enqueue(stream, action):
        check_alive()
        assert stream is None or stream.device == current.device
        stream = stream or current.stream or null[current.device]
        stream.waiting.append(action)
        return stream

    class ndarray:
        __array_ufunc__ = None

        def __init__(self, data, device, owner=None):
            self._data, self._device, self._owner, self.shape = data, device, owner, data.shape
            self.nbytes, self.dtype = data.nbytes, data.dtype

        def fill(self, value):
            assert self._device == current.device
            enqueue(None, lambda: self._data.fill(value))

        def __array__(self, *_, **__):
            raise TypeError("implicit conversion to a NumPy array is not allowed")

        def __getitem__(self, rows):
            if isinstance(rows, slice):
                return ndarray(self._data[rows], self._device, self)
            return computing(operator.getitem)(self, rows)

        def __setitem__(self, place, values):
            computing(operator.setitem)(self, place, values)

        def __bool__(self):
            return computing(bool)(self)

        def _copy(self, host, stream, action):
            assert type(host) is np.ndarray and host.flags.c_contiguous
            assert (host.shape, host.dtype) == (self.shape, self._data.dtype)
            assert self._device == current.device
            address = host.ctypes.data
            is_pinned = any(first <= address < first + size for first, size in pinned)
            assert is_pinned or stream is None, "only a copy with pinned memory is asynchronous"
            state.bytes_copied += host.nbytes
            return enqueue(stream, action)

        def set(self, arr, stream=None):
            self._copy(arr, stream, lambda: np.copyto(self._data, arr))

        def get(self, stream=None, *, out=None, blocking=True):
            out = np.empty_like(self._data) if out is None else out
            used = self._copy(out, stream, lambda: np.copyto(out, self._data))
            if blocking:
                used.synchronize()
            return out

    def computing(function):
        """As CuPy would do it, in the current stream. It counts as an allocation."""

        def unwrapped(value):
            assert not isinstance(value, np.ndarray), "CuPy does not take the host's arrays"
            assert not isinstance(value, ndarray) or value._device == current.device
            return value._data if isinstance(value, ndarray) else value

        def compute(*values, **named):
            (current.stream or null[current.device]).synchronize()
            state.allocations += 1
            found = function(*map(unwrapped, values), **{k: unwrapped(named[k]) for k in named})
            is_array = isinstance(found, np.ndarray | np.generic)
            return ndarray(np.asarray(found), current.device) if is_array else found

        return compute

    for name in ("add", "sub", "mul", "truediv", "lt"):
        setattr(ndarray, f"__{name}__", computing(getattr(operator, name)))

    def empty(shape, dtype):
        check_alive()
        size, device = math.prod(shape) * np.dtype(dtype).itemsize, current.device
        if state.used[device] + size > state.memory:
            raise OutOfMemoryError(f"Out of memory allocating {size} bytes")
        array = ndarray(np.full(size, 255, np.uint8).view(dtype).reshape(shape), device)
        state.allocations += 1
        account(device, size)
        weakref.finalize(array, account, device, -size)
        return array

    def account(device, size):
        state.used[device] += size

    def alloc_pinned_memory(size):
        memory = (ctypes.c_byte * (1 << (size - 1).bit_length()))()
        state.pinned += len(memory)
        pinned.append((ctypes.addressof(memory), size))
        state.allocations += 1
        return memory

    class RawModule:
        def __init__(self, *, code, options=()):
            assert isinstance(options, tuple)
            self._signatures = signatures(code)

        def get_function(self, name):
            def kernel(grid, block, args):
                assert type(grid) is type(block) is type(args) is tuple
                assert 0 < grid[0] < 2**31 and len(grid) == len(block) == 1 and block[0] <= 1024
                values = [argument(*each) for each in zip(args, parameters, strict=True)]
                state.launches[current.device] += 1
                stream = enqueue(None, lambda: state.launch(name, grid[0], block[0], values))
                state.events.append((name, id(stream)))

            parameters = self._signatures[name]
            return kernel

    def argument(given, parameter):
        kind, is_pointer = parameter
        if not is_pointer:
            assert type(given) is kind, f"CuPy would not pass {given!r} as {kind.__name__}"
            return given
        assert type(given) is ndarray and given._device == current.device
        assert given._data.dtype == kind and given._data.flags.c_contiguous
        return given._data

    def properties(device):
        if not 0 <= device < state.devices:
            raise CUDARuntimeError("cudaErrorInvalidDevice: invalid device ordinal")
        return {"name": b"Stand-in", "major": 8, "minor": 0, "totalGlobalMem": state.memory}

    def synchronize_device():
        for stream in list(streams):
            if stream.device == current.device or stream is null[current.device]:
                stream.synchronize()

    def free_pinned():
        state.pinned = 0

    def memory_info():
        check_alive()
        return state.reported_memory or state.memory - state.used[current.device], state.memory

    for device, stream in null.items():
        stream.device = device
    module = ModuleType("cupy")
    runtime = SimpleNamespace(
        deviceSynchronize=synchronize_device,
        driverGetVersion=lambda: 13000,
        getDeviceCount=lambda: state.devices,
        getDeviceProperties=properties,
        memGetInfo=memory_info,
    )
    nvrtc = SimpleNamespace(getVersion=lambda: (13, 0))
    module.cuda = SimpleNamespace(Device=Device, Stream=Stream, runtime=runtime, nvrtc=nvrtc)
    module.cuda.alloc_pinned_memory = alloc_pinned_memory
    module.get_default_memory_pool = lambda: SimpleNamespace(
        free_all_blocks=lambda: None, free_bytes=lambda: 0
    )
    module.get_default_pinned_memory_pool = lambda: SimpleNamespace(free_all_blocks=free_pinned)
    module.ndarray, module.empty, module.RawModule = ndarray, empty, RawModule
    for name in ("all", "argmin", "exp", "isfinite", "maximum", "min", "sum", "where"):
        setattr(module, name, computing(getattr(np, name)))
    module.__version__, module.state = "0-stand-in", state
    return module

"""Working on one device."""

import contextlib
import weakref
from collections.abc import Iterator
from typing import Any

from gpu_em.errors import BackendError, InputError

DEVICE_SHARE = 0.9  # of a device's free memory, leaving room for CuPy's rounding and the driver

# A launch error stays with its device for the life of the process, so the cause is kept here.
_faults: "weakref.WeakKeyDictionary[Any, dict[int, str]]" = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def on_device(cupy: Any, device: int) -> Iterator[None]:
    """CuPy's errors have no common base, so all that go wrong here become one of two.

    The device stays current: going back to the thread's first would open a context on GPU 0.
    """
    faults = _faults.setdefault(cupy, {})
    if device in faults:
        raise BackendError(faults[device])
    try:
        cupy.cuda.Device(device).use()
        yield
    except (MemoryError, InputError):  # the second is a user's force rule that has failed
        raise
    except Exception as error:
        if "cudaErrorMemoryAllocation" in str(error):  # pinned memory runs out this way
            raise MemoryError(str(error)) from None
        faults[device] = f"GPU {device}: {type(error).__name__}: {error}"
        raise BackendError(faults[device]) from error


def free_bytes(cupy: Any, device: int) -> int:
    """Return how much of a device's memory new arrays may take."""
    with on_device(cupy, device):
        unused = cupy.get_default_memory_pool().free_bytes()
        return int(DEVICE_SHARE * (cupy.cuda.runtime.memGetInfo()[0] + unused))


def give_back(cupy: Any, device: int) -> None:
    """Return the memory of dropped arrays to a device, unless that has failed."""
    with contextlib.suppress(BackendError), on_device(cupy, device):
        cupy.cuda.runtime.deviceSynchronize()
        cupy.get_default_memory_pool().free_all_blocks()

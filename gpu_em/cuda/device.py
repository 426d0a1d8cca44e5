"""Working on one device."""

import contextlib
from collections.abc import Iterator
from typing import Any

from gpu_em.errors import BackendError


@contextlib.contextmanager
def on_device(cupy: Any, device: int) -> Iterator[None]:
    """CuPy's errors have no common base, so all that go wrong here become one of two."""
    try:
        with cupy.cuda.Device(device):
            yield
    except MemoryError:
        raise
    except Exception as error:
        if "cudaErrorMemoryAllocation" in str(error):  # pinned memory runs out this way
            raise MemoryError(str(error)) from None
        raise BackendError(f"GPU {device}: {type(error).__name__}: {error}") from error

"""A binary min-heap for compiled code, in an array of records that the caller owns."""

from typing import Any

import numpy as np

from cpu_fallback.jit import inner

ENTRY = np.dtype([("key", "f8"), ("item", "i8")])


@inner
def push(heap: Any, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    place = size
    while place and heap[(place - 1) // 2].key > key:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place].key, heap[place].item = key, item
    return size + 1


@inner
def pop(heap: Any, size: int) -> int:
    """Drop the least entry, which is `heap[0]`. Returns the new size."""
    size, place = size - 1, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heap[child + 1].key < heap[child].key
        if heap[child].key >= heap[size].key:
            break
        heap[place], place = heap[child], child
    heap[place] = heap[size]
    return size

"""Checks on the arrays that a network is built from."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.runtime.arrays import Floats

LARGEST_COST = 1e290  # leaves room to add up a cost from every node


def numbers(name: str, values: Any) -> Floats:
    """A private copy as floats."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def node_ids(ids: Iterable[Any] | None, count: int) -> tuple[str, ...]:
    if count == 0:
        raise InputError("the network has no nodes")
    names = tuple(map(str, range(1, count + 1) if ids is None else ids))
    if len(names) != count:
        raise InputError(f"there are {len(names)} ids for {count} nodes")
    if len(set(names)) < count:
        raise InputError(f"the id {Counter(names).most_common(1)[0][0]!r} is repeated")
    return names


def per_node(name: str, values: Any, default: float, ids: tuple[str, ...]) -> Floats:
    """One number for each node, none negative, from a single number or one each."""
    array = numbers(name, default if values is None else values)
    if array.shape not in ((), (len(ids),)):
        raise InputError(f"{name} must be one number or {len(ids)}, not of shape {array.shape}")
    array = np.broadcast_to(array, len(ids)).copy()
    require(array >= 0, ids, f"{name} must be 0 or more")
    return array


def require(holds: Any, ids: tuple[str, ...], problem: str) -> None:
    """Name the first node for which something doesn't hold."""
    if not np.all(holds):
        raise InputError(f"node {ids[int(np.argmin(holds))]!r}: {problem}")

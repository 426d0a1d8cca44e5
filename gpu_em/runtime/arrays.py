"""Names for the array types, and the small array idioms used throughout."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def offsets(counts: Any) -> NDArray[np.int64]:
    """Where each of several runs of these lengths begins, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def owners(start: Ints) -> NDArray[np.int64]:
    """The run that each element belongs to: the inverse of `offsets`."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def first_of_runs(*keys: Any) -> Flags:
    """Marks the elements at which any of the sorted keys takes a new value."""
    first = np.zeros(len(keys[0]), dtype=bool)
    first[:1] = True
    for key in keys:
        first[1:] |= key[1:] != key[:-1]
    return first


def distinct(values: Any) -> Any:
    """The sorted distinct values. On millions of integers, sorting beats `np.unique`'s hashing."""
    ordered = np.sort(values)
    return ordered[first_of_runs(ordered)]


def runs_of(start: Ints, chosen: Ints) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where the chosen runs begin once they are put together, and the places of their elements."""
    counts = start[chosen + 1] - start[chosen]
    ends = offsets(counts)
    return ends, np.arange(ends[-1]) + np.repeat(start[chosen] - ends[:-1], counts)


def inverse(order: Ints) -> NDArray[np.int64]:
    """The place of each number in a permutation."""
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order))
    return places


def roots_of(parents: Ints) -> Ints:
    """Return the root of each node of a forest, in which a root's parent is -1."""
    roots = np.where(parents < 0, np.arange(len(parents)), parents)
    while np.any(roots != (further := roots[roots])):
        roots = further
    return roots


def places_among(keys: Ints, wanted: Ints) -> Ints:
    """The place of each wanted key among the `keys`, which need not be sorted, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys)
    places = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[places] == wanted, places, -1)


def joined(chunks: Iterable[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    """The tails and the heads of one chunk of arcs or more."""
    tails, heads = zip(*chunks, strict=True)
    return np.concatenate(tails), np.concatenate(heads)


def spans_of(start: Ints) -> NDArray[np.int64]:
    """(runs, 2): where each run begins and ends."""
    return np.column_stack([start[:-1], start[1:]]).astype(np.int64)


def rank_in_runs(*keys: Any) -> NDArray[np.int64]:
    """How many elements before each one have the same sorted keys."""
    first = first_of_runs(*keys)
    return np.arange(len(first)) - np.flatnonzero(first)[np.cumsum(first) - 1]


def bisect_runs(values: Floats, low: Ints, high: Ints, wanted: Floats) -> Ints:
    """For each k, the first place of the sorted
    `values[low[k]:high[k]]` that is not under `wanted[k]`.
    """
    low, high = low.copy(), high.copy()
    while len(unsettled := np.flatnonzero(low < high)):
        middle = (low[unsettled] + high[unsettled]) // 2
        below = values[middle] < wanted[unsettled]
        low[unsettled[below]], high[unsettled[~below]] = middle[below] + 1, middle[~below]
    return low


def running_sums(values: Floats, start: Ints) -> Floats:
    """Within each run. One sum over all would lose a quiet node's digits to a loud one's."""
    sums, rank = values.copy(), np.arange(len(values)) - np.repeat(start[:-1], np.diff(start))
    stride = 1
    while len(later := np.flatnonzero(rank >= stride)):
        sums[later] += sums[later - stride]
        stride *= 2
    return sums

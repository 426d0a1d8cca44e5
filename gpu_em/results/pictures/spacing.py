"""Keeping a picture's marks and names clear of each other. Lengths are in typographic points."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpu_em.runtime.arrays import Floats, Ints, rank_in_runs

PUSHES = 150  # rounds, at most, in which overlapping marks push each other apart
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
LETTER = 0.64  # of the font's size: a little over the mean width of a letter
SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))  # for a name


def nearest_distances(places: Floats) -> Floats:
    from scipy.spatial import KDTree

    return KDTree(places).query(places, 2)[0][:, 1]


def moved_apart(places: Floats, radii: Floats) -> Floats:
    """Places near these at which no two discs overlap. Those that had room stay where they are."""
    from scipy.spatial import KDTree

    places, reach = _heaps_as_spirals(places, float(radii.mean())), 2 * radii.max()
    for _ in range(PUSHES):
        one, other = KDTree(places).query_pairs(reach, output_type="ndarray").T
        apart = places[one] - places[other]
        distances = np.hypot(*apart.T).clip(min=1e-9)
        overlaps = (radii[one] + radii[other] - distances).clip(min=0)
        if not overlaps.any():
            break
        pushes = apart * ((0.5 * overlaps + 0.05 * (overlaps > 0)) / distances)[:, None]
        np.add.at(places, one, pushes)
        np.add.at(places, other, -pushes)
    return places


def _heaps_as_spirals(places: Floats, radius: float) -> Floats:
    """Marks on one spot would push each other nowhere, so they begin as seeds in a sunflower."""
    cells = np.unique(np.floor(places / radius), axis=0, return_inverse=True)[1].ravel()
    order, ranks = np.argsort(cells, kind="stable"), np.empty(len(cells))
    ranks[order] = rank_in_runs(cells[order])
    turns = ranks * GOLDEN_ANGLE
    return places + 1.15 * radius * np.sqrt(ranks)[:, None] * np.column_stack(
        [np.cos(turns), np.sin(turns)]
    )


def sides_for_names(
    places: Floats, radii: Floats, names: Sequence[tuple[int, str]], size: float
) -> Iterator[tuple[int, str, Ints]]:
    """Each (node, name) in turn takes the first side of its mark that has room, if any."""
    from scipy.spatial import KDTree

    marks, boxes = KDTree(places), np.empty((0, 2, 2))  # each name's middle, and half its extent
    for node, name in names:
        half = np.array([LETTER * size * len(name), 1.15 * size]) / 2
        for side in map(np.array, SIDES):
            middle = places[node] + side * (half + gap_to_name(radii[node], side))
            near = np.array(marks.query_ball_point(middle, np.hypot(*half) + radii.max()), int)
            outside = np.hypot(*(abs(places[near] - middle) - half).clip(min=0).T)
            clear = np.all((outside >= radii[near]) | (near == node))
            if clear and np.all(np.any(abs(boxes[:, 0] - middle) >= boxes[:, 1] + half, axis=1)):
                boxes = np.append(boxes, [[middle, half]], axis=0)
                yield node, name, side
                break


def gap_to_name(radius: float, side: Ints) -> float:
    return (radius + 1) / float(np.hypot(*side))

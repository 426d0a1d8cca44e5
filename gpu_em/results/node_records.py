"""What an answer means for each node: the setting to program, its range, and who hears it."""

from typing import Any, NamedTuple

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.costs import Arcs, Geometry
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, offsets

MOST_LINKS = 20_000_000  # that a table, a graph or a plot will list


def node_records(model: Model, powers: Floats) -> list[dict[str, Any]]:
    """`id` and `power`, and where they apply, `dbm`, `register` and `range`."""
    columns: dict[str, Any] = {"id": model.ids, "power": powers.tolist()}
    output, radio = np.maximum(model.output(powers), 0.0), model.radio
    if radio and radio.levels:
        levels = [radio.levels[level] if level >= 0 else None for level in model.levels(powers)]
        columns["dbm"] = [float(level.dbm) if level else None for level in levels]
        if any(level.register is not None for level in radio.levels):
            columns["register"] = [level.register if level else None for level in levels]
    elif model.unit == "mW":
        columns["dbm"] = [float(10 * np.log10(each)) if each else None for each in output]
    if isinstance(model.needs, Geometry):
        with np.errstate(over="ignore"):
            columns["range"] = np.nan_to_num(model.needs.radius(output)).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def working_links(model: Model, powers: Floats) -> Arcs:
    """Sorted by tail and then by head."""
    parts: list[Ints] = [np.empty(0, dtype=np.int64)]
    for tails, heads in model.arcs(powers):
        parts.append(tails * len(model) + heads)
        if sum(map(len, parts)) > MOST_LINKS:
            raise InputError(f"over {MOST_LINKS:,} links work, too many to list; write JSON")
    return np.divmod(np.sort(np.concatenate(parts)), len(model))


def listeners(model: Model, powers: Floats) -> list[list[str]]:
    tails, heads = working_links(model, powers)
    names = [model.ids[head] for head in heads.tolist()]
    start = offsets(np.bincount(tails, minlength=len(model))).tolist()
    return [names[start[node] : start[node + 1]] for node in range(len(model))]


class Scene(NamedTuple):
    """All that it takes to draw an answer."""

    ids: tuple[str, ...]
    powers: Floats
    unit: str
    positions: Floats | None
    geographic: bool
    tails: Ints
    heads: Ints


def scene_of(model: Model, powers: Floats) -> Scene:
    links = working_links(model, powers)
    return Scene(model.ids, powers, model.unit, model.positions, model.geographic, *links)

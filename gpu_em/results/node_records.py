"""What an answer means for each node: the setting to program, its range, and who hears it."""

from typing import Any

import numpy as np

from gpu_em.network.costs import Geometry
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats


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
            columns["range"] = np.nan_to_num(
                model.needs.radius(np.arange(len(model)), output)
            ).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

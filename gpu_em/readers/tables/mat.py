"""Arrays in MATLAB's format, up to version 7.2."""

import io
import math
import warnings

import numpy as np

from gpu_em.errors import GpuEmError, InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.runtime.files import check_size

_NUMERIC = ("double", "single", "int", "uint")


def read_mat(content: bytes, context: Context) -> Model:
    """Only plain numeric arrays are ever loaded, and only once their size is known."""
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("this is MATLAB's version 7.3; save it with the option -v7")
    try:
        with warnings.catch_warnings(action="ignore"):
            listed = whosmat(io.BytesIO(content))
            shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
            names = _choose(
                {name: shape for name, shape in shapes.items() if math.prod(shape) > 1}, context
            )
            check_size(8 * sum(math.prod(shapes[name]) for name in names))
            arrays = loadmat(io.BytesIO(content), variable_names=names)
        array = arrays[names[0]]
        if len(names) > 1:
            array = np.column_stack([arrays[name].ravel() for name in names])
        if array.dtype.kind not in "iuf":
            raise ValueError(f"it holds {array.dtype}, not real numbers")
    except GpuEmError:
        raise
    except Exception as error:  # SciPy lets through whatever a damaged part raises
        raise InputError(f"not a usable .mat file: {error}") from None
    return context.from_array(array, f"MATLAB {', '.join(map(repr, names))}")


def _choose(shapes: dict[str, tuple[int, ...]], context: Context) -> list[str]:
    """One array, or vectors named x, y and perhaps z."""
    by_axis, wanted = {name.lower(): name for name in shapes}, context.options.sheet
    context.used_sheet = True
    tables = [name for name, shape in shapes.items() if min(shape) > 1]
    if wanted is None and not tables and {"x", "y"} <= set(by_axis):
        return [by_axis[axis] for axis in "xyz" if axis in by_axis]
    if wanted in shapes or (wanted is None and len(tables) == 1):
        return [wanted or tables[0]]
    names = ", ".join(map(repr, shapes)) or "none"
    raise InputError(f"choose one array with --sheet NAME; the numeric ones are {names:.300}")

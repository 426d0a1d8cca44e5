"""Arrays in NumPy's own format."""

import io
import math
import tokenize

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context


def read_npy(content: bytes, context: Context) -> Model:
    """The header is checked first, so that a false one can't ask for more than the file holds."""
    file, headers = io.BytesIO(content), np.lib.format
    try:
        older = headers.read_magic(file) == (1, 0)
        read = headers.read_array_header_1_0 if older else headers.read_array_header_2_0
        shape, _, kind = read(file)
        if kind.kind not in "iuf":
            raise ValueError(f"it holds {kind}, not real numbers")
        if math.prod(shape) * kind.itemsize != len(content) - file.tell():
            raise ValueError(f"its size does not match its shape, {shape}")
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, EOFError, tokenize.TokenError) as error:
        raise InputError(f"not a usable .npy file: {error}") from None
    return context.from_array(array, "NumPy array")

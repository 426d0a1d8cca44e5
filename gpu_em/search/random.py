"""SplitMix64 for compiled code. The state is an array of one uint64 that the caller owns."""

from typing import Any

import numpy as np

from cpu_fallback.jit import inner

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_A = np.uint64(0xBF58476D1CE4E5B9)
_MIX_B = np.uint64(0x94D049BB133111EB)


def stream(*key: int) -> Any:
    """The state of the stream that belongs to this key, whichever thread draws from it."""
    return np.random.SeedSequence(key).generate_state(1, np.uint64)


@inner
def uniform(state: Any) -> float:
    """A number in [0, 1)."""
    state[0] += _GOLDEN
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * _MIX_A
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_B
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inner
def below(state: Any, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(state) * limit)

"""Union-find's find operation, with path halving. Each record's field `piece` is its parent."""

from typing import Any

from cpu_fallback.jit import inner


@inner
def piece_of(notes: Any, node: int) -> int:
    while notes[node].piece != node:
        notes[node].piece = notes[notes[node].piece].piece
        node = notes[node].piece
    return node

"""The find of a union-find structure, with path halving, on records whose parent is `piece`."""

from typing import Any

from cpu_fallback.jit import inner


@inner
def piece_of(notes: Any, node: int) -> int:
    while notes[node].piece != node:
        notes[node].piece = notes[notes[node].piece].piece
        node = notes[node].piece
    return node

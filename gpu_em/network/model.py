"""The plain model: who the nodes are, and what power each arc costs."""

import functools
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpu_em.network.costs import Arcs, Geometry, Links
from gpu_em.network.radio import Radio
from gpu_em.runtime.arrays import Floats, Ints

# `pow` differs in its last bits between machines, so a power counts as enough within this share.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Model:
    """A problem to solve, as inner code sees it. `building` makes one from checked input.

    An arc *needs* a transmit power. Its *cost* is what that adds to the total: the need itself,
    or with radio levels the power of the lowest level that meets it, or infinity past a cap.
    """

    ids: tuple[str, ...]
    needs: Geometry | Links = field(repr=False)
    caps: Floats = field(repr=False)
    radio: Radio | None = None
    unit: str = "cost"
    positions: Floats | None = field(default=None, repr=False)
    geographic: bool = False
    description: str = ""
    warnings: tuple[str, ...] = ()
    reading: dict[str, Any] = field(default_factory=dict, repr=False)  # the options of `read`

    def __len__(self) -> int:
        return len(self.ids)

    @functools.cached_property
    def hash(self) -> str:
        """SHA-256 of the ids and of everything that decides a cost.

        Floats are rounded to 11 digits, so that the last bits of `pow`, which differ between
        machines, don't change it.
        """
        digest = hashlib.sha256(json.dumps(self.ids).encode())
        content = self.needs.content()
        if self.geographic and isinstance(self.needs, Geometry):
            content = (self.positions, *content[1:])
        levels = (self.radio.outputs, self.radio.powers) if self.radio else ()
        for part in (*content, self.caps, *levels):
            bits = (np.asarray(part, dtype="<f8") + 0.0).view("<u8")
            digest.update(((bits + np.uint64(1 << 15)) >> np.uint64(16)).tobytes())
        return digest.hexdigest()

    def price(self, needs: Floats, tails: Ints) -> Floats:
        """The cost to these nodes of meeting these needs."""
        enough = needs / (1 + ROUNDING)
        costs = needs
        if self.radio and self.radio.levels:
            level = np.searchsorted(self.radio.outputs, enough)
            costs = np.append(self.radio.powers, np.inf)[level]
        return np.where(enough <= self.caps[tails], costs, np.inf)

    def cost(self, tails: Ints, heads: Ints) -> Floats:
        return self.price(self.needs.need(tails, heads), tails)

    def cost_rows(self, tails: Ints) -> Floats:
        """(len(tails), nodes): the cost of every arc out of these nodes; loops are infinite."""
        table = self.price(self.needs.rows(tails), tails[:, None])
        table[np.arange(len(tails)), tails] = np.inf
        return table

    def levels(self, powers: Floats) -> Ints:
        """The strongest radio level that each power pays for and each cap allows; -1 for none."""
        assert self.radio is not None
        paid = np.searchsorted(self.radio.powers, powers * (1 + ROUNDING), side="right")
        return np.minimum(paid, np.searchsorted(self.radio.outputs, self.caps, side="right")) - 1

    def output(self, powers: Floats) -> Floats:
        """The transmit power that each node has at these powers; negative if it is silent."""
        if self.radio and self.radio.levels:
            return np.append(self.radio.outputs, -1.0)[self.levels(powers)]
        return np.minimum(powers, self.caps)

    def arcs(self, powers: Floats, nearest_first: bool = False) -> Iterator[Arcs]:
        """The arcs that these powers switch on, in chunks. `nearest_first` may repeat some."""
        for tails, heads in self.needs.arcs_near(self.output(powers), nearest_first):
            on = (self.cost(tails, heads) <= powers[tails] * (1 + ROUNDING)) & (tails != heads)
            yield tails[on], heads[on]

"""The plain model: who the nodes are, and what power each arc costs."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpu_em.network.costs import Arcs, Geometry, Links
from gpu_em.network.radio import Radio
from gpu_em.runtime.arrays import Flags, Floats, Ints

# `pow` differs in its last bits between machines, so a power counts as enough within this share.
ROUNDING = 1e-12
RELAY, GATEWAY, LEAF = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Model:
    """A problem to solve, as inner code sees it. `building` makes one from checked input.

    An arc *needs* a transmit power. Its *cost* is what that adds to the total: the need itself,
    or with radio levels the power of the lowest level that meets it, or infinity past a cap.
    No arc needs less than its tail's floor. Two leaves have no arc, and the gateways are wired in
    a ring, which connects as much as wires between all of them would, whichever one fails.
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
    roles: Ints | None = field(default=None, repr=False)  # None if all are relays
    least: Floats | None = field(default=None, repr=False)  # each node's lowest output
    fade_margin_db: float = 0.0  # that the needs include

    def __len__(self) -> int:
        return len(self.ids)

    @functools.cached_property
    def hash(self) -> str:
        """SHA-256 of the ids and of everything that decides a cost.

        Floats are rounded to 11 digits, so that the last bits of `pow`, which differ between
        machines, don't change it.
        """
        on_globe = self.geographic and isinstance(self.needs, Geometry)
        return (
            hashlib.sha256(f"globe {self.flat_hash}".encode()).hexdigest()
            if on_globe
            else self.flat_hash
        )

    def is_named_in(self, document: dict[str, Any], own: str) -> bool:
        """Whether a saved file with the hash `own` is about this network.

        A file with no `geographic` has the flat hash, so only its unit can tell the two apart.
        """
        if "geographic" in document:
            return own == self.hash
        plain = str(document.get("unit", self.unit)).startswith("distance")
        return (
            own == self.flat_hash
            and not (plain and self.geographic)
            and (plain or not self.unit.startswith("distance"))
        )

    @functools.cached_property
    def flat_hash(self) -> str:
        """The same for degrees as for plain lengths with the same numbers."""
        digest = hashlib.sha256(json.dumps(self.ids).encode())
        content = self.needs.content()
        if self.geographic and isinstance(self.needs, Geometry):
            content = (self.positions, *content[1:])
        levels = (self.radio.outputs, self.radio.powers) if self.radio else ()
        more = {
            "roles": self.roles,
            "least": self.least,
            "senders": vars(self.needs).get("senders"),
        }
        more = {name: part for name, part in more.items() if part is not None}
        digest.update("".join(more).encode())
        for part in (*content, self.caps, *levels, *more.values()):
            bits = (np.asarray(part, dtype="<f8") + 0.0).view("<u8")
            digest.update(((bits + np.uint64(1 << 15)) >> np.uint64(16)).tobytes())
        return digest.hexdigest()

    @functools.cached_property
    def leaves(self) -> Flags:
        return np.zeros(len(self), dtype=bool) if self.roles is None else self.roles == LEAF

    @functools.cached_property
    def relays(self) -> Ints:
        """The nodes that forward, gateways among them."""
        return np.flatnonzero(~self.leaves)

    @functools.cached_property
    def gateways(self) -> Ints:
        return np.flatnonzero([] if self.roles is None else self.roles == GATEWAY)

    @functools.cached_property
    def wires(self) -> Arcs:
        ring = self.gateways[: len(self.gateways) * (len(self.gateways) > 1)]
        turns = (1, -1)[: 1 + (len(ring) > 2)]
        return np.tile(ring, len(turns)), np.concatenate([np.roll(ring, turn) for turn in turns])

    @functools.cached_property
    def floors(self) -> Floats:
        """What each node costs at least."""
        if self.least is None:
            return np.zeros(len(self))
        return np.where(self.least > 0, self.price(self.least, np.arange(len(self))), 0.0)

    @functools.cached_property
    def allowed_levels(self) -> Ints:
        """How many of the radio's levels lie within each node's cap."""
        assert self.radio is not None
        return np.searchsorted(self.radio.outputs, self.caps, side="right")

    def with_gateways(self, placed: Ints) -> "Model":
        """These relays are gateways too."""
        if not len(placed):
            return self
        roles = np.full(len(self), RELAY, np.int8) if self.roles is None else self.roles.copy()
        roles[placed] = GATEWAY
        return dataclasses.replace(self, roles=roles)

    def without_leaves(self) -> "Model":
        """Node k is `relays[k]`."""
        return self if len(self.relays) == len(self) else self.among(self.relays)

    def without(self, names: Container[str]) -> "Model":
        return (
            self.among(np.flatnonzero([name not in names for name in self.ids])) if names else self
        )

    def among(self, kept: Ints) -> "Model":
        """Node k is `kept[k]`."""
        roles = self.roles[kept] if self.roles is not None and self.roles[kept].any() else None
        least = self.least[kept] if self.least is not None and self.least[kept].any() else None
        return dataclasses.replace(
            self,
            ids=tuple(self.ids[node] for node in kept),
            needs=self.needs.among(kept),
            caps=self.caps[kept],
            positions=None if self.positions is None else self.positions[kept],
            roles=roles,
            least=least,
        )

    def price(self, needs: Floats, tails: Ints) -> Floats:
        """The cost to these nodes of meeting these needs."""
        needs = needs if self.least is None else np.maximum(needs, self.least[tails])
        enough = needs / (1 + ROUNDING)
        costs = needs
        if self.radio and self.radio.levels:
            level = np.searchsorted(self.radio.outputs, enough)
            costs = self.radio.cheapest[level, self.allowed_levels[tails]]
        return np.where(enough <= self.caps[tails], costs, np.inf)

    def cost(self, tails: Ints, heads: Ints) -> Floats:
        return self._by_roles(self.price(self.needs.need(tails, heads), tails), tails, heads)

    def is_wired(self, tails: Ints, heads: Ints) -> Flags:
        return np.isin(
            tails.astype(np.int64) * len(self) + heads, self.wires[0] * len(self) + self.wires[1]
        )

    def _by_roles(self, costs: Floats, tails: Ints, heads: Ints) -> Floats:
        if self.roles is None:
            return costs
        costs = np.where(self.leaves[tails] & self.leaves[heads], np.inf, costs)
        return np.where(self.is_wired(tails, heads), self.floors[tails], costs)

    def cost_rows(self, tails: Ints) -> Floats:
        """(len(tails), nodes): the cost of every arc out of these nodes; loops are infinite."""
        table = self.price(self.needs.rows(tails), tails[:, None])
        table = self._by_roles(table, tails[:, None], np.arange(len(self)))
        table[np.arange(len(tails)), tails] = np.inf
        return table

    def levels(self, powers: Floats) -> Ints:
        """The strongest radio level that each power pays for and each cap allows; -1 for none."""
        assert self.radio is not None
        paid = np.searchsorted(np.sort(self.radio.powers), powers * (1 + ROUNDING), side="right")
        return self.radio.strongest[paid, self.allowed_levels]

    def output(self, powers: Floats) -> Floats:
        """The transmit power that each node has at these powers; negative if it is silent."""
        if self.radio and self.radio.levels:
            return np.append(self.radio.outputs, -1.0)[self.levels(powers)]
        return np.minimum(powers, self.caps)

    def arcs(self, powers: Floats) -> Iterator[Arcs]:
        """The arcs that these powers switch on, in chunks."""
        wires = self.wires
        for tails, heads in self.needs.arcs_near(self.output(powers)):
            if len(self.wires[0]):
                by_air = ~self.is_wired(tails, heads)
                tails = np.append(tails[by_air], wires[0])
                heads = np.append(heads[by_air], wires[1])
                wires = wires[0][:0], wires[1][:0]
            on = (self.cost(tails, heads) <= powers[tails] * (1 + ROUNDING)) & (tails != heads)
            yield tails[on], heads[on]

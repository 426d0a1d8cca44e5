"""The plain model: who the nodes are, and what power each arc costs."""

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpu_em.network.costs import ROUNDING, Arcs
from gpu_em.network.costs.curves import CostCurves, Keeping
from gpu_em.network.costs.fit import Fit
from gpu_em.network.costs.needs import Needs
from gpu_em.network.costs.terrain import Terrain
from gpu_em.network.radio import Radio
from gpu_em.runtime.arrays import Flags, Floats, Ints

RELAY, GATEWAY, LEAF = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Model:
    """A problem to solve, as inner code sees it. `building` makes one from checked input.

    An arc *needs* a transmit power, and its tail's curve says what that *costs*.
    Two leaves have no arc. The gateways are wired in a ring, which connects as much as wires
    between all of them would, whichever one fails.
    """

    ids: tuple[str, ...]
    needs: Needs = field(repr=False)
    caps: Floats = field(repr=False)
    radio: Radio | None = None
    unit: str = "cost"
    positions: Floats | None = field(default=None, repr=False)
    geographic: bool = False
    description: str = ""
    warnings: tuple[str, ...] = ()
    reading: dict[str, Any] = field(default_factory=dict, repr=False)  # the options of `read`
    sources: dict[Path, str] = field(default_factory=dict, repr=False)  # what each file read is
    roles: Ints | None = field(default=None, repr=False)  # None if all are relays
    least: Floats | None = field(default=None, repr=False)  # each node's lowest output
    fade_margin_db: float = 0.0  # that the needs include
    weights: Floats | None = field(default=None, repr=False)  # of each node's power
    keeping: Keeping | None = field(default=None, repr=False)  # an old plan's settings
    eligible: Flags | None = field(default=None, repr=False)  # to be a gateway; None if all are
    masts: Floats | None = field(default=None, repr=False)  # metres over the ground, or NaN
    terrain: Terrain | None = field(default=None, repr=False)  # `needs` has it only where listed
    # Once some links over the terrain are listed: the needs before that, and the outputs `known`.
    measured: Needs | None = field(default=None, repr=False)
    known: Floats | None = field(default=None, repr=False)
    fit: Fit | None = field(default=None, repr=False)  # of the distance model, to a survey
    # Reads its file as releases did before some of the readers' rules changed.
    as_released: Callable[[], "Model"] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def surveyed(self) -> Needs:
        """The distance model, and the arcs that were measured or given."""
        return self.measured or self.needs

    @functools.cached_property
    def hash(self) -> str:
        """SHA-256 of the ids and of everything that decides a cost.

        Floats are rounded to 11 digits, so that the last bits of `pow`, which differ between
        machines, don't change it.
        """
        on_globe = self.geographic and self.surveyed.modelled
        return (
            hashlib.sha256(f"globe {self.flat_hash}".encode()).hexdigest()
            if on_globe
            else self.flat_hash
        )

    def is_named_in(self, document: dict[str, Any], saved_hash: str) -> bool:
        """Whether a saved file with this hash is about this network.

        A file with no `geographic` has the flat hash, so only its unit can tell the two apart.
        """
        if "geographic" in document:
            return saved_hash == self.hash
        plain = str(document.get("unit", self.unit)).startswith("distance")
        return (
            saved_hash == self.flat_hash
            and not (plain and self.geographic)
            and (plain or not self.unit.startswith("distance"))
        )

    @functools.cached_property
    def flat_hash(self) -> str:
        """The same for degrees as for plain lengths with the same numbers."""
        digest = hashlib.sha256(json.dumps(self.ids).encode())
        needs, geometry, content = self.surveyed, self.surveyed.geometry, list[Any]()
        if needs.modelled:
            points = self.positions if self.geographic else geometry.points
            content += points, geometry.thresholds, geometry.alpha
        if len(needs.listed.heads) or not content:
            content += needs.listed
        if terrain := self.terrain:
            digest.update("".join(sorted(content for _, content in terrain.files)).encode())
            content += terrain.sites[:, 2], terrain.weight, terrain.ground.gigahertz
        levels = (self.radio.outputs, self.radio.powers) if self.radio else ()
        more = {
            "roles": self.roles,
            "least": self.least,
            "senders": geometry.senders,
            "weights": self.weights,
            "eligible": self.eligible,
            "keeping": self.keeping and np.nan_to_num(np.clip(self.keeping, 0, None), nan=-1.0),
        }
        more = {name: part for name, part in more.items() if part is not None}
        digest.update("".join(more).encode())
        for part in (*content, self.caps, *levels, *more.values()):
            bits = (np.asarray(part, dtype="<f8") + 0.0).view("<u8")
            digest.update(((bits + np.uint64(1 << 15)) >> np.uint64(16)).tobytes())
        return digest.hexdigest()

    @property
    def in_metres(self) -> bool:
        """Whether its needs come from true distances."""
        return self.surveyed.modelled and bool(self.geographic or self.radio or self.fit)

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
    def sites(self) -> Flags:
        """The relays that could be made gateways."""
        free = np.ones(len(self), dtype=bool) if self.roles is None else self.roles == RELAY
        return free if self.eligible is None else free & self.eligible

    @functools.cached_property
    def wires(self) -> Arcs:
        ring = self.gateways if len(self.gateways) > 1 else self.gateways[:0]
        turns = (1, -1) if len(ring) > 2 else (1,)  # a ring of two has both directions in one turn
        return np.tile(ring, len(turns)), np.concatenate([np.roll(ring, turn) for turn in turns])

    @functools.cached_property
    def curves(self) -> CostCurves:
        return CostCurves.of(self.caps, self.least, self.weights, self.radio, self.keeping)

    @functools.cached_property
    def floors(self) -> Floats:
        return self.curves.floors()

    @property
    def has_objective(self) -> bool:
        """Whether what is minimised is anything but the plain total."""
        return self.weights is not None or self.keeping is not None

    def objective(self, settings: Floats) -> float:
        curves, weights = self.curves, 1.0 if self.weights is None else self.weights
        changes = curves.changes * ~curves.is_kept(settings)
        return math.fsum(weights * curves.powers_at(settings) + changes)

    def true_bound(self, bound: float) -> float:
        """From one on the curves' costs, in which free power still counts for a little."""
        if self.weights is None or self.weights.all():
            return bound
        curves, free = self.curves, self.weights == 0
        most = max(self.needs.ceiling(), curves.least.max(), curves.kept.max(), *curves.powers)
        return max(bound - float(most * (1 + ROUNDING) * curves.weights[free].sum()), 0.0)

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
            weights=None if self.weights is None else self.weights[kept],
            keeping=self.keeping and Keeping(*(each[kept] for each in self.keeping)),
            eligible=None if self.eligible is None else self.eligible[kept],
            masts=None if self.masts is None else self.masts[kept],
            terrain=self.terrain and self.terrain.among(kept),
            measured=self.measured and self.measured.among(kept),
            known=None if self.known is None else self.known[kept],
        )

    def cost(self, tails: Ints, heads: Ints) -> Floats:
        return self._by_roles(self.curves.cost(self.needs.need(tails, heads), tails), tails, heads)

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
        table = self.curves.cost(self.needs.rows(tails), tails[:, None])
        table = self._by_roles(table, tails[:, None], np.arange(len(self)))
        table[np.arange(len(tails)), tails] = np.inf
        return table

    def arcs(self, powers: Floats) -> Iterator[Arcs]:
        """The arcs that these powers switch on, in chunks."""
        wires = self.wires
        for tails, heads in self.needs.arcs_near(self.curves.settings_for(powers)):
            if len(self.wires[0]):
                by_air = ~self.is_wired(tails, heads)
                tails = np.append(tails[by_air], wires[0])
                heads = np.append(heads[by_air], wires[1])
                wires = wires[0][:0], wires[1][:0]
            on = (self.cost(tails, heads) <= powers[tails] * (1 + ROUNDING)) & (tails != heads)
            yield tails[on], heads[on]

"""The network: who the nodes are, and what power each arc costs."""

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_em.arrays import Floats, Ints
from gpu_em.errors import InputError
from gpu_em.network import checks
from gpu_em.network.costs import Arcs, Geometry, Links
from gpu_em.network.geodesy import earth_centred
from gpu_em.network.radio import Radio, milliwatts

# `pow` differs in its last bits between machines, so a power counts as enough within this share.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Network:
    """A problem to solve. Build one with `gpu_em.read` or a `from_...` method.

    An arc *needs* a transmit power. Its *cost* is what that adds to the total: the need itself,
    or with radio levels the power of the lowest level that meets it, or infinity past a cap.
    """

    ids: tuple[str, ...]
    _needs: Geometry | Links = field(repr=False)
    _caps: Floats = field(repr=False)
    radio: Radio | None = None
    unit: str = "cost"
    positions: Floats | None = field(default=None, repr=False)
    geographic: bool = False
    description: str = ""
    warnings: tuple[str, ...] = ()
    _reading: dict[str, Any] = field(default_factory=dict, repr=False)  # the options of `read`

    @classmethod
    def from_positions(
        cls,
        positions: ArrayLike,
        *,
        ids: Iterable[Any] | None = None,
        alpha: float = 2.0,
        thresholds: ArrayLike | None = None,
        max_power: ArrayLike | None = None,
        radio: Radio | None = None,
        geographic: bool = False,
    ) -> "Network":
        """Arcs need threshold(j) · distance^alpha, which a radio turns into mW.

        `positions` is (nodes, 2 or 3): x, y and z, or if `geographic`, longitude and latitude in
        degrees and altitude in metres.
        """
        places = checks.numbers("positions", positions)
        if places.ndim != 2 or places.shape[1] not in (2, 3):
            raise InputError(f"positions must have shape (nodes, 2 or 3), not {places.shape}")
        if not 0 < alpha < math.inf:
            raise InputError(f"alpha must be above 0, not {alpha}")
        names = checks.node_ids(ids, len(places))
        checks.require(np.isfinite(places).all(axis=1), names, "a coordinate is not finite")
        factors = checks.per_node("threshold", thresholds, 1.0, names)
        checks.require((factors > 0) & (factors < np.inf), names, "threshold must be above 0")
        if geographic:
            checks.require(abs(places[:, 1]) <= 90, names, "the latitude is past 90")
        if radio:
            loss = radio.sensitivity_dbm + radio.fade_margin_db + radio.path_loss_1m_db
            factors *= milliwatts(loss)
        points = earth_centred(places) if geographic else places
        with np.errstate(over="ignore"):
            dearest = factors.max() * np.sum(np.ptp(points, axis=0) ** 2) ** (alpha / 2)
        if not dearest < checks.LARGEST_COST:
            raise InputError(f"distance^{alpha:g} overflows: use larger units or a lower alpha")
        unit = f"{'m' if geographic else 'distance'}^{alpha:g}"
        network = cls._build(names, Geometry(points, factors, float(alpha)), max_power, radio, unit)
        return dataclasses.replace(network, positions=places.copy(), geographic=geographic)

    @classmethod
    def from_costs(
        cls,
        costs: ArrayLike,
        *,
        ids: Iterable[Any] | None = None,
        max_power: ArrayLike | None = None,
        radio: Radio | None = None,
    ) -> "Network":
        """Arc i→j needs `costs[i][j]`. Infinity means no link, and the diagonal is ignored."""
        matrix = checks.numbers("costs", costs)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"costs must be a square matrix, not of shape {matrix.shape}")
        names = checks.node_ids(ids, len(matrix))
        tails, heads = np.divmod(np.arange(matrix.size), len(matrix))
        return cls._from_arcs(names, tails, heads, matrix.ravel(), max_power, radio)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = None,
        alpha: float = 2.0,
        max_power: float | None = None,
        radio: Radio | None = None,
    ) -> "Network":
        """Edges need their `weight` attribute, by default "cost" or else "weight".

        An undirected edge works both ways. If no edge has a cost, the nodes' positions ("pos", or
        "x", "y" and perhaps "z") and "threshold" are used instead.
        """
        from gpu_em.network.graphs import graph_parts

        parts = graph_parts(graph, weight)
        names = checks.node_ids(graph.nodes, len(graph))
        caps = checks.per_node("max_power", parts.caps, np.inf, names)
        caps = np.minimum(caps, checks.per_node("max_power", max_power, np.inf, names))
        if parts.arcs is None:
            return cls.from_positions(
                parts.positions,
                ids=names,
                alpha=alpha,
                thresholds=parts.thresholds,
                max_power=caps,
                radio=radio,
            )
        network = cls._from_arcs(names, *parts.arcs, caps, radio)
        return dataclasses.replace(network, positions=parts.positions)

    @classmethod
    def _from_arcs(
        cls,
        ids: tuple[str, ...],
        tails: Ints,
        heads: Ints,
        needs: Floats,
        max_power: ArrayLike | None,
        radio: Radio | None,
        unit: str = "cost",
    ) -> "Network":
        usable = ((needs >= 0) & (needs < checks.LARGEST_COST)) | (needs == np.inf)
        for arc in np.flatnonzero(~usable & (tails != heads))[:1]:
            raise InputError(
                f"the cost from {ids[tails[arc]]!r} to {ids[heads[arc]]!r} is {needs[arc]:g}; "
                f"it must be from 0 to {checks.LARGEST_COST:g}, or inf for no link"
            )
        links = Links.from_arcs(len(ids), tails, heads, needs)
        return cls._build(ids, links, max_power, radio, unit)

    @classmethod
    def _build(
        cls,
        ids: tuple[str, ...],
        needs: Geometry | Links,
        max_power: ArrayLike | None,
        radio: Radio | None,
        unit: str,
    ) -> "Network":
        caps = checks.per_node("max_power", max_power, np.inf, ids)
        if radio:
            unit = "mW drawn" if radio.has_currents else "mW"
            if radio.max_power_dbm is not None:
                caps = np.minimum(caps, milliwatts(radio.max_power_dbm))
            if radio.levels:
                # A cap between two levels is a cap at the lower; below them all, nothing is sent.
                allowed = np.searchsorted(radio.outputs, caps * (1 + ROUNDING), side="right")
                caps = np.append(-1.0, radio.outputs)[allowed]
        return cls(ids, needs, caps, radio, unit)

    def __len__(self) -> int:
        return len(self.ids)

    @functools.cached_property
    def hash(self) -> str:
        """SHA-256 of the ids and of everything that decides a cost.

        Floats are rounded to 11 digits, so that the last bits of `pow`, which differ between
        machines, don't change it.
        """
        digest = hashlib.sha256(json.dumps(self.ids).encode())
        content = self._needs.content()
        if self.geographic and isinstance(self._needs, Geometry):
            content = (self.positions, *content[1:])
        levels = (self.radio.outputs, self.radio.powers) if self.radio else ()
        for part in (*content, self._caps, *levels):
            bits = (np.asarray(part, dtype="<f8") + 0.0).view("<u8")
            digest.update(((bits + np.uint64(1 << 15)) >> np.uint64(16)).tobytes())
        return digest.hexdigest()

    def _price(self, needs: Floats, tails: Ints) -> Floats:
        """The cost to these nodes of meeting these needs."""
        enough = needs / (1 + ROUNDING)
        costs = needs
        if self.radio and self.radio.levels:
            level = np.searchsorted(self.radio.outputs, enough)
            costs = np.append(self.radio.powers, np.inf)[level]
        return np.where(enough <= self._caps[tails], costs, np.inf)

    def _cost(self, tails: Ints, heads: Ints) -> Floats:
        return self._price(self._needs.need(tails, heads), tails)

    def _cost_rows(self, tails: Ints) -> Floats:
        """(len(tails), nodes): the cost of every arc out of these nodes; loops are infinite."""
        table = self._price(self._needs.rows(tails), tails[:, None])
        table[np.arange(len(tails)), tails] = np.inf
        return table

    def _levels(self, powers: Floats) -> Ints:
        """The strongest radio level that each power pays for and each cap allows; -1 for none."""
        assert self.radio is not None
        paid = np.searchsorted(self.radio.powers, powers * (1 + ROUNDING), side="right")
        return np.minimum(paid, np.searchsorted(self.radio.outputs, self._caps, side="right")) - 1

    def _output(self, powers: Floats) -> Floats:
        """The transmit power that each node has at these powers; negative if it is silent."""
        if self.radio and self.radio.levels:
            return np.append(self.radio.outputs, -1.0)[self._levels(powers)]
        return np.minimum(powers, self._caps)

    def _arcs(self, powers: Floats, nearest_first: bool = False) -> Iterator[Arcs]:
        """The arcs that these powers switch on, in chunks. `nearest_first` may repeat some."""
        for tails, heads in self._needs.arcs_near(self._output(powers), nearest_first):
            on = (self._cost(tails, heads) <= powers[tails] * (1 + ROUNDING)) & (tails != heads)
            yield tails[on], heads[on]

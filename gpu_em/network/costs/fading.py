"""How far real links stray from what they are said to need.

In a *scenario*, the link between i and j gains X dB in both directions:

    X = σ · (√(1 − s) · e + √(s / 2) · (f(i) + f(j)))

Here e is a unit normal value of the link's own, and f a unit normal field over the site, whose
correlation at a distance d is exp(−d / D). A listed link has no field: its X is its spread times e.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Flags, Floats, Ints

DEFAULT_SHARE = 1 / 3
NEIGHBOUR = 12  # by default, D is the median distance to a node's twelfth neighbour
# Of the site's width. The phases of a finer field would be lost in float32, and at this D the
# nodes are as good as independent anyway.
LEAST_DISTANCE = 1e-6
LEAST_SPREAD, SLACK = 1e-5, 1e-4  # dB: so a link with no spread works if it has just enough
FREE = -3_000.0  # dB, for a need of 0


class ArcFading(NamedTuple):
    needs_db: Floats  # in the median scenario, and with no fade margin
    spreads_db: Floats
    listed: Flags


def decibels(powers: Floats) -> Floats:
    """A silent node's are minus infinity."""
    with np.errstate(divide="ignore"):
        return np.where(powers < 0, -np.inf, np.maximum(10 * np.log10(abs(powers)), FREE))


@dataclass(frozen=True)
class Fading:
    """None leaves a value to the network."""

    shadowing_db: float | None = None  # σ, for the links that have no spread of their own
    shadowing_share: float | None = None  # s
    shadowing_m: float | None = None  # D
    outage: float | None = None  # the chance that a node is down

    @property
    def share(self) -> float:
        return DEFAULT_SHARE if self.shadowing_share is None else self.shadowing_share

    def admit(self, model: Model) -> None:
        if self._given(model) is None and (model.surveyed.modelled or not len(_measured(model))):
            raise InputError(
                "it has no repeated readings, so say how far its links stray with --shadowing-db: "
                "usually 4 in the open, 6 in a town or a hall, and 8 across walls or hills"
            )

    def warnings(self, model: Model) -> list[str]:
        """Of the values that were given, but have no effect."""
        idle = [] if model.surveyed.modelled else ["shadowing_share", "shadowing_m"]
        if idle and len(_measured(model)) == len(model.surveyed.listed.heads):
            idle.append("shadowing_db")
        return [
            f"{name} has no effect: listed links have their own spread, and no field"
            for name in idle
            if getattr(self, name) is not None
        ]

    def usual_spread(self, model: Model) -> float:
        """A link that was read only once is itself one draw, so it strays √2 times as far."""
        if (given := self._given(model)) is None:
            return float(np.sqrt(2) * np.median(_measured(model)))
        return max(given, LEAST_SPREAD)

    def _given(self, model: Model) -> float | None:
        fitted = model.fit.spread_db if model.fit else None
        return fitted if self.shadowing_db is None else self.shadowing_db

    def of_arcs(self, model: Model, tails: Ints, heads: Ints) -> ArcFading:
        needs, usual = model.surveyed, self.usual_spread(model)
        needs_db = decibels(model.needs.need(tails, heads)) - model.fade_margin_db - SLACK
        spreads, places = np.full(len(tails), float(usual)), needs.listed.places(tails, heads)
        if needs.readings is not None:
            shifts, measured = needs.readings[places[places >= 0]].T
            needs_db[places >= 0] += shifts
            spreads[places >= 0] = np.where(np.isnan(measured), usual, measured)
        return ArcFading(
            needs_db, spreads, (places >= 0) | (needs.listed.places(heads, tails) >= 0)
        )

    def field_points(self, model: Model) -> Floats:
        """(nodes, 3) in units of D, or none at all if there is no field."""
        from scipy.spatial import KDTree

        points = model.surveyed.geometry.points
        if len(points) < 2 or not self.share:
            return np.empty((0, 3))
        if not (distance := self.shadowing_m):
            sample, rank = points[:: 1 + len(points) // 20_000], min(NEIGHBOUR + 1, len(points))
            distances = KDTree(points).query(sample, [rank])[0]
            distance = float(np.median(distances) or distances.max() or 1.0)
        distance = max(distance, LEAST_DISTANCE * np.ptp(points, axis=0).max())
        return in_three_dimensions((points - points.mean(axis=0)) / distance)


def in_three_dimensions(points: Floats) -> Floats:
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def _measured(model: Model) -> Floats:
    spreads = np.empty(0) if model.surveyed.readings is None else model.surveyed.readings[:, 1]
    return spreads[~np.isnan(spreads)]

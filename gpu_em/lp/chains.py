"""The LP's variables for rungs, in the incremental form:
y[i, k] = 1 if node i is on rung k or higher.

A node's variables thus form a *chain* 1 ≥ y₁ ≥ y₂ ≥ … ≥ 0, and each costs the step up from the rung
below. Only some rungs are variables. Column generation chooses them anew as the duals change.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.lp.first_order.program import Entries, Rows
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, owners

SLACK = 0.1  # of its cost: a rung whose reduced cost is under this, plus the node's slack, is kept
MOVED = 8  # of 255: a variable that changed by less hardly makes a new cut violated
LONGEST = 8  # unused rungs of each node, at most, are kept for their low reduced cost


class Chains(NamedTuple):
    """Node i has the variables `start[i]:start[i + 1]`, in rising order, all above its floor."""

    floor: Floats
    start: Ints
    powers: Floats
    costs: Floats  # of the step up from the rung below
    ladders: Ladders  # up to each node's highest variable
    variable: Ints  # (arcs,) the lowest that switches each arc on, or -1 for the floor

    @classmethod
    def of(cls, ladders: Ladders, floor: Floats, chosen: Flags) -> "Chains":
        """A variable for the rung of each chosen arc."""
        start, arc_start = np.zeros((2, ladders.nodes + 1), dtype=np.int64)
        powers, costs = np.empty((2, np.count_nonzero(chosen)))
        head, variable = np.empty((2, len(chosen)), dtype=np.int32)
        cost = np.empty(len(chosen))
        _fill(
            ladders,
            chosen,
            cls(
                floor, start, powers, costs, Ladders(arc_start, head, cost, ladders.leaf), variable
            ),
        )
        count, arcs = start[-1], arc_start[-1]
        trimmed = Ladders(arc_start, head[:arcs], cost[:arcs], ladders.leaf)
        return cls(floor, start, powers[:count], costs[:count], trimmed, variable[:arcs])

    def standing(self, primal: Any, least: int) -> Floats:
        """The power of each node's highest rung whose variable is at least `least`."""
        powers = self.floor.copy()
        _stand(self, primal, least, powers)
        return powers

    def order_rows(self) -> Rows:
        """yₖ − yₖ₊₁ ≥ 0 along each chain, for a solver that does not project onto chains."""
        higher = np.flatnonzero(~first_of_runs(owners(self.start)))
        rows = 2 * np.arange(len(higher))
        return Rows(
            Entries(np.append(rows, rows + 1), np.append(higher - 1, higher)), np.zeros(len(rows))
        )

    def sources(self, old: "Chains") -> Ints:
        """For each variable, the old one that had its value: the next as high, or -1."""
        places = np.empty(len(self.powers), dtype=np.int32)
        _match(self, old, places)
        return places

    def moved(self, before: Any, after: Any) -> Flags:
        """Marks both ends of each arc whose variable has changed."""
        moved = np.zeros(len(self.floor), dtype=bool)
        _mark_moved(self, before, after, moved)
        return moved

    def choose(
        self, primal: Any, ladders: Ladders, prices: Floats, slack: Floats, kept: Floats
    ) -> Flags:
        """Marks the arcs of the next chains:
        rungs in use, rungs in `kept`, and those of low reduced cost.
        """
        chosen = np.zeros(len(prices), dtype=bool)
        _choose(self, primal, ladders, prices, slack, kept, chosen, np.empty(LONGEST, np.int64))
        return chosen


@compiled
def _fill(ladders: Ladders, chosen: Flags, chains: Chains) -> None:
    count = arcs = 0
    for node in range(len(chains.floor)):
        below = chains.floor[node]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if chosen[arc] and ladders.cost[arc] > below:
                chains.powers[count], chains.costs[count] = (
                    ladders.cost[arc],
                    ladders.cost[arc] - below,
                )
                below, count = ladders.cost[arc], count + 1
        variable = chains.start[node]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            cost = ladders.cost[arc]
            if cost > below:
                break
            if cost > chains.floor[node] and cost > chains.powers[variable]:
                variable += 1
            chains.ladders.head[arcs], chains.ladders.cost[arcs] = ladders.head[arc], cost
            chains.variable[arcs] = variable if cost > chains.floor[node] else -1
            arcs += 1
        chains.start[node + 1], chains.ladders.start[node + 1] = count, arcs


@compiled
def _stand(chains: Chains, primal: Any, least: int, powers: Floats) -> None:
    for node in range(len(powers)):
        for variable in range(chains.start[node], chains.start[node + 1]):
            if primal[variable] < least:
                break
            powers[node] = chains.powers[variable]


@compiled
def _mark_moved(chains: Chains, before: Any, after: Any, moved: Flags) -> None:
    for node in range(len(moved)):
        for arc in range(chains.ladders.start[node], chains.ladders.start[node + 1]):
            variable = chains.variable[arc]
            if variable >= 0 and abs(float(after[variable]) - float(before[variable])) > MOVED:
                moved[node] = moved[chains.ladders.head[arc]] = True


@compiled
def _match(new: Chains, old: Chains, places: Ints) -> None:
    for node in range(len(new.floor)):
        source, end = old.start[node], old.start[node + 1]
        for variable in range(new.start[node], new.start[node + 1]):
            while source < end and old.powers[source] < new.powers[variable]:
                source += 1
            places[variable] = source if source < end else -1


@compiled
def _choose(
    chains: Chains,
    primal: Any,
    ladders: Ladders,
    prices: Floats,
    slack: Floats,
    kept: Floats,
    chosen: Flags,
    best: Ints,
) -> None:
    for node in range(len(kept)):
        first, end = ladders.start[node], ladders.start[node + 1]
        least, count = np.inf, 0
        for arc in range(first, end):
            least = min(least, prices[arc])
        variable, last = chains.start[node], chains.start[node + 1]
        for arc in range(first, end):
            cost = ladders.cost[arc]
            if arc + 1 < end and ladders.cost[arc + 1] == cost:
                continue
            chosen[arc] = cost == kept[node]
            if variable < last and chains.powers[variable] <= cost:
                variable += 1
                chosen[arc] |= primal[variable - 1] > (primal[variable] if variable < last else 0)
            if prices[arc] > least + slack[node] + SLACK * cost:
                continue
            if count == len(best) and prices[arc] >= prices[best[-1]]:
                continue
            count = min(count + 1, len(best))
            place = count - 1
            while place and prices[best[place - 1]] > prices[arc]:
                best[place], place = best[place - 1], place - 1
            best[place] = arc
        for arc in best[:count]:
            chosen[arc] = True

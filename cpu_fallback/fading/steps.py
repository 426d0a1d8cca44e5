"""The two ways in which a point moves: a step of stochastic gradient descent, and EM's forces."""

import math
from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.credit import CREDIT_UNIT
from cpu_fallback.fading.tables import Array
from cpu_fallback.jit import compiled, inlined, inner

# The rows of a point's state: its powers, their running mean, each node's price, and the running
# mean of each node's chance to be cut off.
POWER, MEAN, PRICE, LOSS = range(4)
ROWS = 4
PER_DB = math.log(10) / 10
MOST_RISE = 3.0  # dB in one step
# dB in one push. A node that falls far below its links gets no credit, so it would never come back,
# and a point that is drawn to another would lose the nodes that either has given up.
MOST_FALL = 2.0
MOST_PRICE = 1000.0  # of a node that is under its floor
MOST_EXCESS = 4.0  # times its allowed loss: a node's price rises no faster for more
COINCIDENT = 1e-6  # dB², for each node: closer points exert no force on each other


class Box(NamedTuple):
    """What each node may be set to, in dB, and what that costs. All are float32."""

    low: Array
    high: Array
    weights: Array
    allowed: Array  # the chance that it may be cut off with
    levels: Array  # rising; none if the cost is the output
    level_costs: Array  # between two levels, the cost is taken to be linear in dB


class Rule(NamedTuple):
    length: float  # dB that a node with no credit goes down
    softness: float  # in σ: two ends whose margins differ by about so little share a link's credit
    tilt: float  # how hard a node is drawn to its nearest level
    averaging: float  # the weight of this step in a point's running mean
    pricing: float  # how fast a node's price follows its loss


class Found(NamedTuple):
    """What the scenarios of a step showed. The arrays' parts are still to be added up."""

    losses: Array  # int32 (points, parts, nodes)
    credits: Array  # int64 (points, parts, nodes)
    scenarios: int
    multipliers: Array  # float64 (points,) the cost of losing a node for good


class Room(NamedTuple):
    """For the forces on the points of one restart, in one patch."""

    objectives: Array  # (points,)
    distances: Array  # (points, points) squared
    forces: Array  # (points, nodes of the largest patch)

    @classmethod
    def of(cls, points: int, nodes: int) -> "Room":
        return cls(np.empty(points), np.empty((points, points)), np.empty((points, nodes)))


def first_states(powers: Array) -> Array:
    """Return the float32 (points, ROWS, nodes) states of points that have not moved yet."""
    rows = powers, powers, np.ones_like(powers), np.zeros_like(powers)
    return np.stack(rows, axis=1).astype(np.float32)


@inlined
def _cost(box: Box, node: int, power: float, tilt: float) -> tuple[float, float]:
    """Return a node's cost at this power, and the cost of its next dB."""
    if len(box.levels) < 2:
        cost = box.weights[node] * math.exp(PER_DB * power)
        return cost, PER_DB * cost
    level = 0
    while level < len(box.levels) - 2 and power >= box.levels[level + 1]:
        level += 1
    width = box.levels[level + 1] - box.levels[level]
    rise = box.level_costs[level + 1] - box.level_costs[level]
    share = min(max((power - box.levels[level]) / width, 0.0), 1.0)
    slope = box.weights[node] * rise / width * math.exp(tilt * (1 - 2 * share))
    return box.weights[node] * (box.level_costs[level] + share * rise), slope


@compiled
def descend(
    box: Box,
    rule: Rule,
    found: Found,
    points: tuple[int, int],
    nodes: tuple[int, int],
    states: Array,
    costs: Array,
) -> None:
    """Move a span of nodes in a span of points, and note what they cost before the move."""
    for point in range(points[0], points[1]):
        state = states[point]
        worth = found.multipliers[point] / found.scenarios / CREDIT_UNIT
        costs[point] = 0.0
        for node in range(np.uint32(nodes[0]), np.uint32(nodes[1])):
            losses = 0
            credit = 0
            for part in range(found.losses.shape[1]):
                losses += found.losses[point, part, node]
                credit += found.credits[point, part, node]
            loss = losses / found.scenarios
            cost, slope = _cost(box, node, state[POWER, node], rule.tilt)
            step = min(rule.length * (worth * credit / slope - 1), MOST_RISE)
            state[POWER, node] = min(max(state[POWER, node] + step, box.low[node]), box.high[node])
            state[MEAN, node] += rule.averaging * (state[POWER, node] - state[MEAN, node])
            excess = min(loss / box.allowed[node] - 1, MOST_EXCESS)
            price = state[PRICE, node] * (1 + rule.pricing * excess)
            state[PRICE, node] = min(max(price, 1.0), MOST_PRICE)
            state[LOSS, node] += rule.averaging * (loss - state[LOSS, node])
            costs[point] += cost


@compiled
def push(
    box: Box, edges: Array, multiplier: float, chances: Array, states: Array, room: Room
) -> None:
    """Apply eqs. 9 to 11 to one restart's points, in each patch of the nodes between two `edges`.

    A point's objective is the patch's cost and loss. It moves along its force, by its chance times
    its distance from the best point. `chances` is (patches, points).
    """
    for patch in range(len(edges) - 1):
        first = edges[patch]
        end = edges[patch + 1]
        best = _compare(box, first, end, multiplier, states, room)
        _add_up_forces(first, end, best, states, room)
        for point in range(len(states)):
            squared = 0.0
            for node in range(end - first):
                squared += room.forces[point, node] ** 2
            if squared < 1e-200:
                continue
            stride = chances[patch, point] * math.sqrt(room.distances[point, best] / squared)
            for node in range(first, end):
                step = max(stride * room.forces[point, node - first], -MOST_FALL)
                for row in (POWER, MEAN):
                    moved = states[point, row, node] + step
                    states[point, row, node] = min(max(moved, box.low[node]), box.high[node])


@inner
def _compare(box: Box, first: int, end: int, multiplier: float, states: Array, room: Room) -> int:
    """Fill in the points' objectives and distances in a patch, and return the best point."""
    best = 0
    for point in range(len(states)):
        room.objectives[point] = 0.0
        for node in range(first, end):
            cost = _cost(box, node, states[point, MEAN, node], 0.0)[0]
            room.objectives[point] += cost + multiplier * states[point, LOSS, node]
        if room.objectives[point] < room.objectives[best]:
            best = point
        for other in range(len(states)):
            room.distances[point, other] = 0.0
            for node in range(first, end):
                apart = states[other, MEAN, node] - states[point, MEAN, node]
                room.distances[point, other] += apart**2
    return best


@inner
def _add_up_forces(first: int, end: int, best: int, states: Array, room: Room) -> None:
    """A point is drawn to each better one and driven from each worse one, by that one's charge."""
    objectives = room.objectives
    excess = 0.0
    for point in range(len(states)):
        excess += objectives[point] - objectives[best]
        for node in range(end - first):
            room.forces[point, node] = 0.0
    for point in range(len(states)):
        if point == best or excess <= 0:
            continue
        for other in range(len(states)):
            if room.distances[point, other] <= COINCIDENT * (end - first):
                continue
            charge = math.exp((first - end) * (objectives[other] - objectives[best]) / excess)
            pull = charge / room.distances[point, other]
            if objectives[other] >= objectives[point]:
                pull = -pull
            for node in range(first, end):
                apart = states[other, MEAN, node] - states[point, MEAN, node]
                room.forces[point, node - first] += pull * apart

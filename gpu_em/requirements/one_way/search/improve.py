"""What `em` does to its points in one iteration. Each stays a solution, and never gets worse."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.search.anneal import Schedule, anneal
from gpu_em.requirements.one_way.search.bridges import MARKS, shake_bridges
from gpu_em.requirements.one_way.search.crossover import lower_to, merge
from gpu_em.requirements.one_way.search.live_graph import LiveGraph
from gpu_em.requirements.one_way.search.subproblems import Subproblem, subproblems
from gpu_em.requirements.one_way.search.whole import Plan, anneal_whole, lacks_locality, move_to
from gpu_em.requirements.one_way.search.window import BITS, Workspace
from gpu_em.runtime.arrays import Floats
from gpu_em.search.scales import between, typical

HOTTEST = (1.0, 4.0)  # a trial starts in this range: hot enough to turn a long cycle round
COLD = 0.1
MENDING = Schedule(3, 0.3, COLD)  # smooths the seams of a move, and keeps its structure
POLISHING = Schedule(6, COLD, COLD / 2)
PRUNING = Schedule(1, COLD, COLD)
LOUD = (2.0, 40.0)  # times the typical power: the range from which "loud" is drawn
LOUD_SHARE = 0.3  # of the total; below it, windows deal with the loud nodes well enough
BRIDGE_MOVES = 0.15  # for each loud node and sweep
BRIDGE_HEAT = 0.6  # at most, as a share of the median loud power
WHOLE_MOVES, WHOLE_LOUD_MOVES = 20, 0.003  # for each node and sweep; the share on loud nodes
WHOLE_HEAT = (0.05, 0.5)  # times the typical power
HAND_OVERS = 1.0  # for each loud node and sweep, in a district of up to LISTENED arcs
LISTENED = 50_000


def improve(
    ladders: Ladders,
    powers: Floats,
    proposal: Floats | None,
    sweeps: int,
    key: tuple[int, ...],
    stop: Any,
) -> None:
    """Try the move that the forces propose, or else a hot search, and keep the pieces that pay."""
    rng = np.random.default_rng(key)
    if ladders.nodes > BITS and lacks_locality(ladders):
        _improve_whole(ladders, powers, proposal, sweeps, rng, stop)
        return
    for part, space in _parts(ladders, powers, rng, stop):
        free = len(part.nodes)
        wanted = part.powers if proposal is None else part.within(proposal)
        if np.any(wanted != part.powers):
            trial = np.maximum(part.powers, wanted)
            lower_to(part.ladders, trial, free, wanted, space)
            anneal(part.ladders, trial, free, MENDING, space)
            before = part.powers.sum()
            merge(part.ladders, part.powers, trial, space)
            if part.powers.sum() < before:  # following the forces gains more, while it gains at all
                continue
        trial = part.powers.copy()
        _shake(part, trial, sweeps, rng, space)
        anneal(part.ladders, trial, free, Schedule(sweeps, between(HOTTEST, rng), COLD), space)
        if trial.sum() <= part.powers.sum():  # on a tie, move on: grids are full of plateaus
            trial, part.powers[:] = part.powers.copy(), trial
        merge(part.ladders, part.powers, trial, space)


def _improve_whole(
    ladders: Ladders,
    powers: Floats,
    proposal: Floats | None,
    sweeps: int,
    rng: np.random.Generator,
    stop: Any,
) -> None:
    random, scale = rng.integers(2**64, size=1, dtype=np.uint64), typical(powers)
    graph = LiveGraph.of(ladders, powers if proposal is None else np.maximum(powers, proposal))
    if proposal is not None:
        move_to(graph, proposal, random)
    moves, heat = WHOLE_MOVES * sweeps * ladders.nodes, scale * between(WHOLE_HEAT, rng)
    anneal_whole(graph, Plan(moves, heat, WHOLE_LOUD_MOVES, 10 * scale), random, stop)
    trial = graph.nodes["power"].copy()
    if trial.sum() <= powers.sum():
        trial, powers[:] = powers.copy(), trial
    merge(ladders, powers, trial, Workspace.for_nodes(ladders.nodes, random, stop))


def gather(ladders: Ladders, points: Floats, key: tuple[int, ...], stop: Any) -> None:
    """Give the best point each piece of the others that pays. They keep their own structure."""
    best = points[points.sum(axis=1).argmin()]
    for part, space in _parts(ladders, best, np.random.default_rng(key), stop):
        for other in points:
            merge(part.ladders, part.powers, part.within(other), space)


def polish(
    ladders: Ladders, solution: Floats, key: tuple[int, ...], stop: Any, plan: Schedule = POLISHING
) -> Floats:
    """A copy that is pruned and searched at a low temperature, which keeps its structure."""
    powers = solution.copy()
    for part, space in _parts(ladders, powers, np.random.default_rng(key), stop):
        anneal(part.ladders, part.powers, len(part.nodes), plan, space)
    return powers


def prune(ladders: Ladders, solution: Floats, key: tuple[int, ...], stop: Any) -> Floats:
    """`polish` with one cold sweep, for a point that is nearly right."""
    return polish(ladders, solution, key, stop, PRUNING)


def _parts(
    ladders: Ladders, powers: Floats, rng: np.random.Generator, stop: Any
) -> Iterator[tuple[Subproblem, Workspace]]:
    random = rng.integers(2**64, size=1, dtype=np.uint64)
    for part in subproblems(Subproblem(ladders, powers, np.arange(len(powers))), random, stop):
        yield part, Workspace.for_nodes(len(part.powers), random, stop)


def _shake(
    part: Subproblem, trial: Floats, sweeps: int, rng: np.random.Generator, space: Workspace
) -> None:
    own = trial[: len(part.nodes)]
    least = between(LOUD, rng) * typical(own)
    loud = own[own > least]
    if loud.sum() <= LOUD_SHARE * own.sum():
        return
    heat = BRIDGE_HEAT * rng.random() * np.median(loud)
    if rng.random() < 0.5:  # repairs by whole paths, or by single arcs that prune more finely
        moves, marks = 1 + int(BRIDGE_MOVES * sweeps * len(loud)), np.zeros(len(trial), MARKS)
        shake_bridges(part.ladders, trial, least, moves, heat, marks, space.random, space.stop)
        return
    graph, arcs = LiveGraph.of(part.ladders, trial), len(part.ladders.head)
    moves = 1 + int(HAND_OVERS * sweeps * len(loud) * min(1, LISTENED / arcs))
    anneal_whole(graph, Plan(moves, heat, 1.0, least), space.random, space.stop)
    trial[:] = graph.nodes["power"]

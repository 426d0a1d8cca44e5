"""One network under one requirement, in one run: the parts that the stages are handed.

A requirement supplies the parts that it has. A stage whose part is missing has nothing to do.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from gpu_em.em.protocols import Search
from gpu_em.lp.exact.protocols import MakeProver
from gpu_em.lp.first_order.protocols import Formulation, Snapshot
from gpu_em.lp.pricing.evidence import Evidence
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import NO_NODES, Run, Solution
from gpu_em.runtime.workers import Workers

SolveLp = Callable[[Formulation], Snapshot]  # on the run's backend


class Points(NamedTuple):
    """Solutions for EM to go on from."""

    ladders: Ladders
    solutions: list[Floats]  # on those ladders, the best first
    base: Baseline | None = None  # if given, a converged population begins again from it


class Unlimited(NamedTuple):
    """The same problem without a limit that the requirement puts on it, in a run of its own."""

    task: "Task"
    overshoot: float  # how many times the limit its baseline would need
    bounds_hold: bool  # under the limit too. They don't if it rests on one choice of gateways
    adopt: Callable[[Floats], bool]  # offers one of its solutions if that meets the limit


class Coarse(Protocol):
    """A small relaxation, which is solved as a task of the same kind, and refined, in turns."""

    share: float  # of the time that it is worth

    def model(self) -> Model: ...

    def refine(self, solved: Run) -> bool:
        """Claims the bound that the run on that model gives. Returns whether the model changed."""

    def points(self) -> Points | None:
        """Solutions of the whole problem, from the last of those runs."""


class Task(ABC):
    """Making one builds its baseline. If there is no solution, that raises InfeasibleError."""

    placed = NO_NODES  # the relays that the baseline makes gateways
    unlimited: Unlimited | None = None
    led_by_em = False  # whether its prover needs a good answer from EM to begin with

    def __init__(self, model: Model, run: Run, workers: Workers, given: Solution | None) -> None:
        self.model, self.run, self.workers = model, run, workers
        self.given = model.curves.costs_at(given.settings) if given else None  # by the user
        self.base = self.baseline()
        run.baseline_total, run.baseline = math.fsum(self.base.powers), self.base

    @abstractmethod
    def baseline(self) -> Baseline: ...

    @functools.cached_property
    def finder(self) -> NeighbourFinder:
        return NeighbourFinder(self.model, self.workers.map)

    def close(self) -> None:  # noqa: B027
        """Give back what it holds on a backend."""

    def em_search(self, points: Points | None) -> Search | None:
        """EM's search on the CPU, from what the earlier stages found."""
        return None

    def evolve(self) -> None:  # noqa: B027
        """EM, for a task that has no such search, since its points never leave the backend."""

    def coarse(self) -> Coarse | None:
        return None

    def first_bound(self) -> Evidence | None:
        """In about linear time."""
        return None

    def prover(self, workers: Workers, solve: SolveLp) -> MakeProver | None:
        """One that solves its own LP, if the requirement has one for this network."""
        return None

    @functools.cached_property
    def initial(self) -> Floats | None:
        """The user's solution, lowered onto rungs, if it beats the baseline."""
        if self.given is None or math.fsum(self.given) >= math.fsum(self.base.powers):
            return None
        model, lowered = self.model.with_gateways(self.placed), np.zeros(len(self.model))
        for tails, heads in model.arcs(self.given):
            np.maximum.at(lowered, tails, model.cost(tails, heads))
        return lowered

    @property
    def start(self) -> Floats:
        return self.base.powers if self.initial is None else self.initial


MakeTask = Callable[[Model, Run, Workers, Solution | None], Task]

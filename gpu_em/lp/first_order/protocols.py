"""What the first-order method asks of a backend, which steps, and of a requirement's LP.

A *lane* is one copy of the iterates: there is one for the LP, and one for each dive. The *primal*
leaves a backend as bytes, with `ONE` for 1, in an array (lanes, variables). It and the duals are
all that leaves a device.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from gpu_em.em.protocols import Backend
from gpu_em.lp.exact.protocols import Prover
from gpu_em.lp.first_order.program import Program
from gpu_em.lp.pricing.evidence import Evidence
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.tuning import Pace
from gpu_em.runtime.workers import Workers


class Snapshot(NamedTuple):
    """The iterates at the end of a round."""

    primal: Any
    duals: Any  # float32 (rows,): the largest in any lane

    @classmethod
    def zeros(cls, program: Program) -> "Snapshot":
        return cls(
            np.zeros((1, len(program.costs)), np.uint8), np.zeros(len(program.rhs), np.float32)
        )


class Iterates(Protocol):
    """The variables and duals of several lanes, on the backend."""

    overlaps: bool  # whether the CPU is free while a round runs

    def load(self, program: Program, variables: Ints, rows: Ints) -> None:
        """Go on with another program. Each variable and row takes over an old one's value, or 0."""

    def advance(self, steps: int, tilt: float, noise: float, keys: Any) -> None:
        """Begin a round, at costs c (1 + tilt (1 − 2y + noise)). `keys` seed each lane's noise."""

    def collect(self) -> tuple[Any, Any]:
        """Wait for the round, and return the parts of a `Snapshot`."""

    def close(self) -> None: ...


class LpBackend(Backend, Protocol):
    """A backend does both kinds of array work."""

    def most_lanes(self, lane_bytes: int, shared_bytes: int, host_bytes: int) -> int:
        """How many lanes fit, beside a program of `shared_bytes`."""

    def iterate(self, program: Program, primal: Any, duals: Any) -> Iterates:
        """One lane for each row of `primal`, all with these duals. May raise MemoryError."""


class Change(NamedTuple):
    """For each variable and row of a revised program, its place in the one before, or -1."""

    variables: Ints
    rows: Ints


class SeparationEffort(NamedTuple):
    """How one revision seeks violated rows."""

    key: int  # seeds it
    violation: float  # the least that counts
    diving: bool
    everywhere: bool  # or only where the primal has changed


class Certified(NamedTuple):
    bound: float  # for the whole problem, or 0 if the duals were too far off for one
    restricted: float  # the bound over the LP's own columns alone
    evidence: Evidence


class LpInputs(NamedTuple):
    """What a formulation is built from."""

    model: Model
    finder: NeighbourFinder
    base: Baseline
    workers: Workers
    run: Run


class Formulation(Protocol):
    """A requirement's LP, which grows by violated rows and by priced rungs.

    Its methods replace arrays and never change them, so `copy.copy` gives an independent one.
    """

    pace: Pace
    program: Program
    start: Snapshot  # for the first program
    estimate: float  # the bound over the known rungs, at the last `revise`
    order: Ints  # its node k is the model's node `order[k]`

    def ladders(self) -> Ladders:
        """The promising arcs, in that numbering."""

    def revise(self, snapshot: Snapshot, effort: SeparationEffort) -> Change:
        """Add the rows that some lane violates, and drop idle ones. Unless diving, rungs too."""

    def certify(self, snapshot: Snapshot) -> Certified:
        """Price every column of the whole problem, and keep those of negative reduced cost."""

    def rounded(self, primal: Any) -> Floats:
        """A solution on those ladders, near to one lane's primal."""

    def prover(self, snapshot: Snapshot) -> Prover | None:
        """An exact solver that goes on from this solution. None if the run is stopped first."""

"""What the exact solvers ask of a requirement."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.runtime.arrays import Flags, Floats, Ints

NEGLIGIBLE = 1e-9  # a smaller share is none


class FractionalPowers(NamedTuple):
    """Node `nodes[k]` stands on `powers[k]` with share `shares[k]`, and otherwise on its floor."""

    nodes: Ints
    powers: Floats
    primal: Floats


class Row(NamedTuple):
    """Σ values[plus] − Σ values[minus] ≥ least."""

    plus: Ints
    minus: Ints
    least: float


class IntegerProgram(Protocol):
    """Variables in [0, 1], of which the first `whole` are 0 or 1, and rows that come on demand."""

    floor: Floats  # the powers when every variable is 0
    costs: Floats
    whole: int

    def first_rows(self) -> Iterator[Row]: ...

    def violated_rows(self, values: Floats, rng: np.random.Generator) -> Iterator[Row]:
        """Some row, unless the values are fractional or stand for a solution."""

    def powers(self, values: Floats) -> Floats: ...

    def holds(self, powers: Floats) -> bool: ...


class CoveringRows(NamedTuple):
    """An LP whose rows are cuts, held as a boolean array (nodes, cuts), which rungs must cover."""

    first: Callable[[Ladders], Flags]
    violated: Callable[
        [Ladders, Floats, FractionalPowers, np.random.Generator], Flags
    ]  # given the floor
    covered: Callable[[Ladders, Ints, Floats, Flags], Flags]  # (rungs, cuts), by nodes and powers
    priced: Callable[[Ladders, Flags, Floats], Floats]  # each arc's cost, less the duals earned
    holds: Callable[[Ladders, Floats], bool]  # whether these powers cover every cut
    program: Callable[[Ladders, RungSet, Flags], IntegerProgram]  # on some rungs, from some cuts


class Proving(Protocol):
    """The steps from a solution to a proof."""

    def relax(self, stopped: Callable[[], bool]) -> None: ...

    def seeds(self, count: int) -> tuple[Ladders, list[Floats]]:
        """Ladders trimmed by reduced cost, and solutions on them, the best first."""

    def finish(self, solutions: Callable[[], list[Floats]]) -> None: ...

"""What is asked of a backend to list links, to work out scenarios, and to move points by them.

A *point* is a power in dB for each node. Its *state* is float32 (4, nodes): those powers, their
running mean, each node's price, and the running mean of its loss. All points share the scenarios.
"""

from typing import Any, Protocol

from cpu_fallback.fading.steps import Box, Rule
from cpu_fallback.fading.tables import Graph, Query, Site, Words
from cpu_fallback.reach_check.case import Case
from gpu_em.checking.reach import Counter
from gpu_em.runtime.arrays import Floats, Ints


class ListedGraph(Protocol):
    """The links that a backend has listed, which stay there."""

    @property
    def arcs(self) -> int: ...

    def on_host(self) -> Graph: ...


class FadingBatch(Protocol):
    """The states of several points, which stay on the backend."""

    def read(self) -> Any:
        """Return the states."""

    def sample(self, words: Words) -> tuple[Ints, Ints]:
        """Return how often nodes are cut off: (points, nodes), and (points, scenarios)."""

    def blame(self, words: Words) -> Floats:
        """Return by arc, for a batch of one point, the sum of the nodes that it alone cut off."""

    def credit(self, words: Words, softness: float) -> Floats:
        """Return by how much one more dB lowers the mean loss at the prices: (points, nodes)."""

    def descend(
        self, words: Words, box: Box, rule: Rule, multipliers: Floats
    ) -> tuple[Floats, Floats]:
        """Take a step with each point. Return its cost, and its mean number of nodes cut off."""

    def push(self, box: Box, edges: Ints, multipliers: Floats, chances: Floats) -> None:
        """Make EM's move in the patches between edges. `chances` is (restarts, patches, points)."""

    def close(self) -> None: ...


class FadingEngine(Protocol):
    """One site on one backend. Any of its calls may raise MemoryError."""

    def count_arcs(self, query: Query, nodes: Ints) -> Ints:
        """Return how many arcs each of these nodes would have."""

    def list_arcs(self, query: Query) -> ListedGraph: ...

    def most_words(self, arcs: int, points: int, host_bytes: int) -> int:
        """Return how many words fit in memory at a time, for so many points."""

    def words_together(self, points: int) -> int:
        """Return the number of words whose multiples leave no thread of the CPU idle."""

    def batch(self, graph: Any, states: Any, together: int = 1, roles: Any = None) -> FadingBatch:
        """Hold these states, of which each run of `together` is one restart's.

        `roles` may stand in for the site's, if they make no leaf a relay.
        """

    def close(self) -> None: ...


class FadingBackend(Protocol):
    name: str

    def fading(self, site: Site) -> FadingEngine: ...

    def reach_check(self, case: Case, graph: Any) -> Counter:
        """Return what runs the final check, which takes only the ends of the graph's arcs."""

"""What the threads of one solve share: the clock, the best answer, the bound and the stop."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.clock import Clock
from gpu_em.runtime.deadline import Deadline
from gpu_em.runtime.plug_ins import NO_PLUG_INS, PlugIns
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.tuning import Tuning

PROOF_TOLERANCE = 1e-9  # a bound this close to the total is a proof: sums round no finer

# Faults of the solver itself are also logged, for a program that watches for them.
FAULTS = logging.getLogger("gpu_em.faults")
FAULTS.addHandler(logging.NullHandler())


NO_NODES: Ints = np.empty(0, dtype=np.int64)


class Solution(NamedTuple):
    settings: Floats  # each node's output, from which its power and its cost follow
    placed: Ints = NO_NODES  # the relays that it makes gateways
    left_out: frozenset[str] = frozenset()  # its nodes are the network's others, in their order
    next_hops: Ints | None = None  # if its own routes count. A gateway's is -1


class Totals(NamedTuple):
    """What a plan comes to."""

    power: float
    objective: float  # with weights, and with the price of changes


class Timing(NamedTuple):
    """The first-order method's mean seconds, as measured in this run."""

    step: float  # on the backend
    revision: float  # on the CPU


@dataclass(frozen=True)
class Progress:
    """A snapshot of a running solve. `stage` is "compiling" or "loading" while the clock stands."""

    stage: str
    seconds: float
    time_limit: float | None
    total: float | None
    lower_bound: float | None
    gap: float | None


def relative_gap(total: float, bound: float | None) -> float | None:
    """(total − bound) / total. It is negative for a bound above the total, past rounding error."""
    if bound is None:
        return None
    if total <= bound <= total * (1 + PROOF_TOLERANCE):
        return 0.0
    return (total - bound) / total if total else -math.inf


class Run:
    """Every stage offers its solutions and claims its bounds here, from any thread."""

    def __init__(
        self,
        options: Options,
        clock: Clock | None = None,
        stop: Any = None,
        tuning: Tuning | None = None,
        plug_ins: PlugIns = NO_PLUG_INS,
    ) -> None:
        self.options, self.clock, self.tuning = options, clock or Clock(), tuning or Tuning()
        self.stop = np.zeros(1, np.uint8) if stop is None else stop  # compiled code reads it
        self.halted = threading.Event()
        self.stopped_by: str | None = None
        self.stage = "setting up"
        self.backend, self.backend_reason = "cpu", "no array step was needed"
        self.fallback: Floats | None = None  # the answer if the run is stopped before it has one
        self.fallbacks: list[Floats] = []  # the answers to try, if one can fail its check by chance
        self.checking: Any = None  # how to check those
        self.compared: dict[str, Totals] = {}  # for a reach: a common "setting" or "margin"
        self.reserve = 0.0  # seconds before the time limit at which the work is stopped
        self.notes: list[str] = []
        self.reasons: dict[str, str] = {}  # by id, why a node was left out before this run
        self.total, self.powers = math.inf, np.empty(0)
        self.placed = NO_NODES  # the relays that the best solution makes gateways
        self.bound: float | None = None
        self.unlimited_bound: float | None = None  # under a limit, the bound without it
        self.unlimited_total = math.inf  # and the best total that is known without it
        self.history: list[tuple[float, float]] = []  # (seconds, total) at each improvement
        self.baseline_total = math.inf
        self.baseline: Any = None
        self.cuda: Any = None  # the backend, once it is checked
        self.array_seconds, self.array_bytes = 0.0, 0  # of the LP's step, or of scenarios
        self.lp_timing = Timing(math.inf, 0.0)
        self.restarts: list[Any] = []  # EM's record of each
        self.plug_ins = plug_ins
        # A last word on a solution's costs and placed gateways, where the model is a relaxation.
        self.admits: Callable[[Floats, Ints], bool] = lambda costs, placed: True
        # Where routes count: finds some for a solution that comes without, or else refuses it.
        self.router: Callable[[Floats, Ints], Ints | None] | None = None
        self.next_hops: Ints | None = None  # those of the best solution
        self.least_gateways: int | None = None  # a bound on those to place, if that is left open
        self.dives = 0  # that were finished
        self.evidence: Any = None  # for the best bound that a certificate can show
        self.known: Floats | None = None  # over terrain: how far that bound's links were traced
        self._rank, self._evident = 0, -math.inf
        self._bounds_trusted, self._closed = True, False
        self._lock = threading.RLock()

    def offer(
        self, powers: Floats, rank: int = -1, placed: Ints = NO_NODES, next_hops: Ints | None = None
    ) -> None:
        """Keep a solution if it is the best. The lower rank wins a tie, whoever came first."""
        total = math.fsum(powers.tolist())
        if (total, rank) >= (self.total, self._rank) or not self.admits(powers, placed):
            return
        if self.router and next_hops is None and (next_hops := self.router(powers, placed)) is None:
            return
        with self._lock:
            if self._closed or (total, rank) >= (self.total, self._rank):
                return
            if total < self.total:
                self.history.append((self.clock.seconds(), total))
            self.powers, self.placed, self.total, self._rank = powers.copy(), placed, total, rank
            self.next_hops = next_hops
            self._check_goals()

    def best(self) -> tuple[Floats, float]:
        with self._lock:
            return self.powers, self.total

    def settle(self) -> bool:
        """Whether there is an answer, once the fallback has stood in for a missing one."""
        if self.total == math.inf and self.fallback is not None:
            self.offer(self.fallback)
        return self.total < math.inf

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if self._takes_bounds() and (self.bound is None or bound > self.bound):
                self.bound = max(float(bound), 0.0)
                self._check_goals()

    def claim(self, bound: float, evidence: Any) -> None:
        """Raise the bound to one that comes with evidence."""
        with self._lock:
            if self._takes_bounds() and bound >= self._evident:
                self._evident, self.evidence = bound, evidence
                self.raise_bound(bound)

    def distrust_bounds(self) -> None:
        """For a run on a restriction, whose bounds don't hold for the problem."""
        self._bounds_trusted = False

    def close(self) -> None:
        """Freeze the answer and the bound, which a thread that was left behind could still move."""
        with self._lock:
            self._closed = True

    def halt(self, reason: str) -> None:
        with self._lock:
            self.stopped_by = self.stopped_by or reason
            self.stop[0] = 1
            self.halted.set()

    def halt_after_restarts(self) -> None:
        """For the reason that ended EM's restarts, if there were any."""
        if self.restarts:
            reasons = {each.stopped_by(self.options) or "time_limit" for each in self.restarts}
            self.halt(
                next(
                    reason
                    for reason in ("time_limit", "iterations", "stall", "target")
                    if reason in reasons
                )
            )

    @contextlib.contextmanager
    def halting_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.halt("error")
            raise

    @contextlib.contextmanager
    def array_work(self) -> Iterator[None]:
        started = self.clock.seconds()
        yield
        self.array_seconds += self.clock.seconds() - started

    @property
    def deadline(self) -> Deadline:
        """It passes at the time limit, or when the run is halted for any reason."""
        limit = self.options.time_limit
        return Deadline(self.clock, math.inf if limit is None else limit, self.stopped)

    def stopped(self) -> bool:
        return bool(self.stop[0])

    def progress(self) -> Progress:
        with self._lock:
            total = self.total if self.total < math.inf else None
            gap = None if total is None else relative_gap(total, self.bound)
            stage = self.clock.paused_for or self.stage
            seconds = self.clock.seconds()
            return Progress(stage, seconds, self.options.time_limit, total, self.bound, gap)

    def _takes_bounds(self) -> bool:
        return self._bounds_trusted and not self._closed

    def _withdraw_bound(self) -> None:
        """A bound above a solution's total is false, so no other bound of this run is trusted."""
        note = (
            f"a lower bound of {self.bound:.12g} is above a total of {self.total:.12g}, which is a "
            "fault in gpu-em. The powers are checked, but no bound or proof is claimed for them"
        )
        self.notes.append(note)
        FAULTS.error(note)
        self.bound, self.evidence, self._bounds_trusted = None, None, False
        if self.stopped_by in ("proof", "gap"):
            self.stopped_by = "finished"

    def _check_goals(self) -> None:
        if self.bound is not None and self.bound > self.total * (1 + PROOF_TOLERANCE):
            self._withdraw_bound()
        gap, target = self.progress().gap, self.options.target
        if gap is not None and gap <= PROOF_TOLERANCE:
            self.halt("proof")
        elif target is not None and self.total <= target * (1 + PROOF_TOLERANCE):
            self.halt("target")
        elif gap is not None and gap <= (self.options.gap or 0.0):
            self.halt("gap")

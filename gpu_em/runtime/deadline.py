"""The moment at which a step must end, and the shares of its time that it hands to its parts."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gpu_em.runtime.arrays import Ints
from gpu_em.runtime.clock import TICK, Clock

CHUNK_SECONDS = 0.2  # so that a stop is soon noticed
CHUNK_GROWTH = 8  # from one chunk to the next, at most


@dataclass(frozen=True)
class Deadline:
    """It passes when the clock shows `at`, which may be infinite, or as soon as `stopped` says."""

    clock: Clock
    at: float
    stopped: Callable[[], bool] = bool

    def left(self) -> float:
        return self.at - self.clock.seconds()

    def passed(self) -> bool:
        return self.stopped() or self.left() <= 0

    def within(self, seconds: float) -> "Deadline":
        """This one, or one so many seconds from now, whichever is sooner."""
        return replace(self, at=min(self.at, self.clock.seconds() + seconds))

    def share(self, share: float) -> "Deadline":
        """After this share of the time that is left now."""
        return self.within(share * self.left())

    def less(self, seconds: float) -> "Deadline":
        """So many seconds sooner, which are kept back for what follows."""
        return replace(self, at=self.at - seconds)

    def spending(self) -> Callable[[], float]:
        """Returns what tells how much is spent, as a share of the time that is left now."""
        began, seconds = self.clock.seconds(), max(self.left(), 1e-9)
        return lambda: (self.clock.seconds() - began) / seconds

    @contextlib.contextmanager
    def flag(self) -> Iterator[Ints]:
        """An array of one byte, for compiled code to read. It is set when the deadline passes."""
        flag, done = np.array([self.passed()], np.uint8), threading.Event()

        def watch() -> None:
            while not done.wait(TICK):
                flag[0] = self.passed()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield flag
        finally:
            done.set()


def paced_chunks(
    total: int, together: int, most: int, deadline: Deadline, fewest: int = 1
) -> Iterator[tuple[int, int]]:
    """Yield the first and the number of the items in each chunk, for the caller to work through.

    Chunks are multiples of `together`, of up to `most` items. They grow until one takes
    CHUNK_SECONDS, whatever the machine. Once the `fewest` are done, no chunk is begun that would
    end after the deadline, at the pace of the one before.
    """
    done = 0
    size = together
    while done < total:
        size = min(size, most, total - done)
        began = deadline.clock.seconds()
        yield done, size
        done += size
        pace = size / max(deadline.clock.seconds() - began, 1e-6)
        wanted = min(CHUNK_GROWTH * size, max(CHUNK_SECONDS * pace, together))
        in_time = 0.0 if deadline.passed() else deadline.left() * pace
        owed = together * math.ceil((fewest - done) / together)
        size = int(min(wanted, max(in_time, owed))) // together * together
        if size <= 0:
            return

"""The clock of a solve."""

import threading
import time


class Clock:
    """Seconds since the start, not counting compilation."""

    def __init__(self, started: float | None = None) -> None:
        self._started = time.perf_counter() if started is None else started
        self._lock = threading.Lock()
        self._depth, self._paused_at = 0, 0.0
        self.compile_seconds = 0.0

    @property
    def paused(self) -> bool:
        return self._depth > 0

    def seconds(self) -> float:
        with self._lock:
            now = self._paused_at if self._depth else time.perf_counter()
            return now - self._started - self.compile_seconds

    def pause(self) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.perf_counter()
            self._depth += 1

    def resume(self) -> None:
        with self._lock:
            if self._depth == 1:
                self.compile_seconds += time.perf_counter() - self._paused_at
            self._depth = max(0, self._depth - 1)

"""The threads that share the CPU's work."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any


class Workers:
    """The caller is one of `count` workers. `count` may be changed between calls, up to `most`."""

    def __init__(self, most: int) -> None:
        self.count = most
        self._pool = ThreadPoolExecutor(max(1, most - 1), thread_name_prefix="gpu-em")

    def map(self, function: Callable[[Any], None], tasks: Iterable[Any]) -> list[None]:
        """Each worker takes the next task when it is free, with no hand-over for each task."""
        listed, turns = list(tasks), itertools.count()

        def work() -> None:
            while (turn := next(turns)) < len(listed):
                function(listed[turn])

        helpers = [self._pool.submit(work) for _ in range(min(self.count, len(listed)) - 1)]
        try:
            work()
        finally:
            wait(helpers)
        return [helper.result() for helper in helpers]

    def close(self) -> None:
        self._pool.shutdown()

"""Self-scheduling with a barrier, for threads inside compiled code.

The work is a sequence of phases, each of the same number of tasks. A thread takes the next task
from an atomic counter, and spins until all the tasks of earlier phases are done, since waking a
sleeping thread would take longer than a phase. If the wait is long, the thread that holds it up has
probably lost its core, so the waiting one yields its own. It waits only for tasks that have been
taken, so any number of threads, even one, will finish.
"""

import os
from typing import Any

from numba import types
from numba.extending import intrinsic

from cpu_fallback.jit import inner

TAKEN, DONE = 0, 16  # places in an int64 array, a cache line or more apart
SPINS = 20_000  # some microseconds, before each yield
YIELD = "SwitchToThread" if os.name == "nt" else "sched_yield"

_yield_core = types.ExternalFunction(YIELD, types.intc())


def _counter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    counters = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(counters.data, [arguments[1]])


@intrinsic
def _count(_: Any, counters: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw(
            "add", _counter(context, builder, signature, arguments), one, "acq_rel"
        )

    return types.int64(counters, types.intp), build


@intrinsic
def _read(_: Any, counters: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, arguments), "acquire", 8)

    return types.int64(counters, types.intp), build


@inner
def next_task(counters: Any, blocks: int) -> int:
    """The number of the next task, once its phase of `blocks` tasks may begin."""
    task, spins = _count(counters, TAKEN), 0
    while _read(counters, DONE) < task - task % blocks:
        spins += 1
        if spins % SPINS == 0:
            _yield_core()
    return task


@inner
def finish_task(counters: Any) -> None:
    _count(counters, DONE)

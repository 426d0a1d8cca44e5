"""Work that must not be lost."""

import errno
import json
import signal
import subprocess
import sys
import time

import pytest
from numba.core.caching import IndexDataCacheFile

import gpu_em
from cpu_fallback.jit import compiled
from tests.support import EXAMPLE, random_network

# The solve is under way once the thread that works for it has an answer.
SCRIPT = """
import os, signal, sys, threading
from gpu_em.cli import main
from gpu_em.runtime.run_state import Run
offer, once = Run.offer, threading.Lock()
def offer_and_stop(*arguments):
    offer(*arguments)
    if once.acquire(blocking=False):
        os.kill(os.getpid(), signal.SIGTERM)
Run.offer = offer_and_stop
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="has no SIGTERM to catch")
def test_sigterm_writes_the_best_so_far(tmp_path):
    flags = "--method", "em", "--time-limit", "200", "--output", tmp_path / "a.json"
    ran = subprocess.run([sys.executable, "-c", SCRIPT, "solve", EXAMPLE, *flags], timeout=150)
    assert ran.returncode == 143
    assert json.loads((tmp_path / "a.json").read_text())["stopped_by"] == "interrupt"


def test_the_library_and_a_finished_command_leave_handlers_alone(cli):
    before, seen = signal.getsignal(signal.SIGTERM), []
    gpu_em.solve(
        random_network(9, 1), progress=lambda _: seen.append(signal.getsignal(signal.SIGTERM))
    )
    assert cli("radios").code == 0 and {*seen, signal.getsignal(signal.SIGTERM)} == {before}


def test_a_full_disk_under_the_cache_costs_one_warning(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    stamp = time.time()  # so that no cache has it
    assert compiled(lambda number: number + stamp)(1.0) == 1 + stamp
    first, second = (gpu_em.solve(random_network(9, 1), method="mst").warnings for _ in range(2))
    assert len(first) == 1 and "No space left" in first[0] and not second


def test_a_run_that_meets_its_limit_says_so():
    assert gpu_em.solve(random_network(900, 1), time_limit=0.3).stopped_by == "time_limit"

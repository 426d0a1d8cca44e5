"""Choosing exactly among the rungs of several solutions, one district at a time."""

from typing import Any

import numpy as np

from gpu_em.lp.exact.branch_and_cut import branch_and_cut
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.one_way.lp.program import CutProgram
from gpu_em.requirements.one_way.search.subproblems import Subproblem, subproblems
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from gpu_em.search.random import stream

BRANCHING_NODES = 20  # the gain comes early or not at all
LARGEST = 4000  # nodes of a district, with the fixed ones: its cuts take their square in bytes


def recombine(ladders: Ladders, best: Floats, points: Floats, key: Any, stop: Any) -> Floats:
    """A copy of `best` that is no worse. The points need only stand on rungs."""
    whole = Subproblem(ladders, best.copy(), np.arange(len(best)))
    for part in subproblems(whole, stream(*key), stop):
        size = len(part.powers)
        rungs = RungSet.used_by(part.powers, *map(part.within, points))
        if len(rungs.nodes) > size and size <= LARGEST:
            run = Run(Options(seed=0), stop=stop)
            run.offer(part.powers)
            program = CutProgram(part.ladders, rungs, ~np.eye(size, dtype=bool))
            branch_and_cut(program, run, None, BRANCHING_NODES)
            part.powers[:] = run.powers
    return whole.powers

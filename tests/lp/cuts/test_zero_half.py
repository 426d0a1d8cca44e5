"""Separating zero-half cuts, on small programs whose sums can all be listed."""

import itertools

import numpy as np
import pytest

from gpu_em.lp.cuts.zero_half_separation import LEAST_VIOLATION, MOST_MEMBERS, violated_sums
from gpu_em.lp.first_order.program import Entries, Program
from gpu_em.runtime.workers import Workers


def separate(rows, values, chain_start=None):
    """`rows` lists each row's variables."""
    count, chains = len(values), np.arange(len(values) + 1) if chain_start is None else chain_start
    owners = np.repeat(2 * np.arange(len(rows)), [len(row) for row in rows])
    entries = Entries(owners.astype(np.int32), np.concatenate(rows).astype(np.int32))
    ones = np.ones(len(rows))
    program = Program.of(np.array(chains), np.ones(count), ones, ones, np.ones(count), entries)
    primal = np.rint(255 * np.array(values)).astype(np.uint8)
    start, members = violated_sums(program, primal, ones > 0, 1, Workers(1))
    return [sorted(members[first:end].tolist()) for first, end in itertools.pairwise(start)]


def cycle(length, first=0):
    return [[first + k, first + (k + 1) % length] for k in range(length)]


@pytest.mark.parametrize("length", [3, 4, 5, 12, MOST_MEMBERS, MOST_MEMBERS + 2])
def test_an_odd_cycle_is_found_if_it_is_not_too_long(length):
    expected = [list(range(length))] if length % 2 and length <= MOST_MEMBERS else []
    assert separate(cycle(length), [0.5] * length) == expected


def test_a_cycle_may_enter_and_leave_a_node_at_different_rungs():
    rows, chains = [[0, 2], [2, 3], [3, 1]], [0, 2, 3, 4]
    assert separate(rows, [0.5] * 4, chains) == [[0, 1, 2]]
    assert separate(rows, [0.5] * 4) == []


def test_rows_with_slack_or_a_whole_variable_are_left_alone():
    assert separate(cycle(3), [0.7] * 3) == separate(cycle(3), [1, 0, 1]) == []


@pytest.mark.parametrize("seed", range(8))
def test_every_sum_is_violated_and_some_are_found_if_there_are_any(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat([1 / 2, 1 / 3], 7)
    rows = [rng.choice(7, 2, replace=False) for _ in range(6)]
    rows += [7 + rng.choice(7, 3, replace=False) for _ in range(5)]

    def violation(members):
        counts = np.bincount(np.concatenate([rows[row] for row in members]), minlength=14)
        return np.ceil(len(members) / 2) - np.ceil(counts / 2) @ values

    found = separate(rows, values)
    assert all(len(own) % 2 and violation(own) > LEAST_VIOLATION / 2 for own in found)
    sums = (own for size in (3, 5, 7) for own in itertools.combinations(range(11), size))
    assert found or max(map(violation, sums)) < 0.49

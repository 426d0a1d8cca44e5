import inspect

import pytest

import gpu_em
from gpu_em.cli.commands import solve
from tests.pairs import trials
from tests.pairs.cases import all_cases, draw
from tests.pairs.options import OPTIONS
from tests.pairs.sites import LARGE, SMALL

SLICE = 12  # cases, of those that python -m tests.pairs runs


def test_every_option_of_solve_is_in_the_table():
    flags = set(inspect.signature(solve.command).parameters) - {"file"}
    assert flags == set(OPTIONS)
    keywords = {*inspect.signature(gpu_em.solve).parameters, *trials.READING}
    assert keywords - flags == {"network", "path", "progress"}


@pytest.fixture(scope="module")
def small_cases():
    return [case for case in all_cases(1) if case.nodes == SMALL]


@pytest.mark.parametrize("number", range(SLICE))
def test_a_slice_of_the_pairs(small_cases, number, tmp_path):
    case = small_cases[number]
    assert not trials.trial(case, tmp_path)[1], case


@pytest.mark.parametrize("pair", [("terrain", "gateway_capacity"), ("survive", "keep")])
def test_pairs_on_a_large_site(pair, tmp_path):
    case = draw(pair, 1, nodes=LARGE)
    case.flags.update(method="mst", time_limit=60)
    assert trials.trial(case, tmp_path) == ("solved", []), case


@pytest.mark.parametrize("name", ["survive", "alpha", "max_power", "output", "population"])
def test_an_option_that_is_dropped_is_noticed(name, tmp_path, monkeypatch):
    whole = trials.command

    def without_it(*arguments):
        dropped = f"--{name.replace('_', '-')}"
        return whole(
            *(each for each in arguments if not each.startswith(dropped) or ".json" in each)
        )

    monkeypatch.setattr(trials, "command", without_it)
    case = draw([name], 1, nodes=SMALL)
    case.flags.update(method="mst")
    assert trials.trial(case, tmp_path)[1]

"""The Python interface of release 0.1.0."""

import inspect
import json
import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numba
import numpy as np
import pytest

import mkp
from mkp import plugin

# The parameters that can be given by position, in order, and those that are given by name.
SIGNATURES = {
    "Problem": (
        "profits weights capacities",
        "minimums min_copies max_copies item_names resource_names name notes",
    ),
    "solve": (
        "problem bound time_limit node_limit gap threads top",
        "start include exclude config progress checkpoint checkpoint_every client",
    ),
    "load": (
        "source",
        "format capacities minimums profit names ignore keep blank_as_zero decimal sheet encoding",
    ),
    "save": ("problem path", "format"),
    "generate": ("items resources tightness seed", ""),
    "check_bound": ("bound problems seed", ""),
    "register_bound": ("name description", "state_size scratch_size"),
    "Solution": ("value x", ""),
    "Progress": ("seconds nodes value upper_bound gap depth explored levels", ""),
    "Result": (
        "status stop_reason value x upper_bound gap nodes seconds solutions bound root_bound depth knapsacks "
        "outcomes infeasible_resource notes",
        "",
    ),
}
REQUIRED = {"Problem": 3, "save": 2, "generate": 2, "Solution": 2, "Progress": 8, "Result": 8}  # else one
SETTINGS = {
    "version": [1],
    "bound": ["lp"],
    "time_limit": [60],
    "node_limit": [10**6],
    "gap": [0.0],
    "threads": [1, 2],
    "top": [2],
    "checkpoint_every": [5],
    "presolve": [False],
    "branching": ["hint", "efficiency", "reduced-cost", "input"],
    "node_order": ["depth-first", "best-first"],
    "memory_mb": [10],
    "extras": [False],
    "split_counts": [False],
    "cores": [False],
    "side_searches": [False],
    "warm_start": [False],
    "qs": [
        {"start": "standard", "direction": "modified", "step": "geometric", "t": 1.5, "ratio": 0.9},
        {"start": "parametric", "direction": "standard", "step": "root", "warm_t": 0.2},
        {"step": "divergent", "iterations": 20, "patience": 3},
    ],
}


@pytest.fixture
def town():
    return mkp.Problem(
        [1200, 900, 450.5],
        [[300, 250, 120], [40, 55, 10]],
        [500, 80],
        item_names=["Bridge", "School", "Park"],
        resource_names=["budget", "hours"],
        name="town",
        notes=["A note."],
    )


def test_names():
    assert {*SIGNATURES, "InputError", "Status", "StopReason"} <= set(mkp.__all__)
    assert {"fix", "offer", "register_bound", "suggest"} <= set(plugin.__all__)
    assert plugin.register_bound is mkp.register_bound
    assert issubclass(mkp.InputError, ValueError)
    assert isinstance(mkp.__version__, str)
    for enum, values in (
        (mkp.Status, "optimal feasible infeasible unknown"),
        (mkp.StopReason, "finished time_limit node_limit gap interrupted"),
    ):
        assert [enum[value.upper()] for value in values.split()] == values.split()


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    positional, named = (names.split() for names in SIGNATURES[name])
    signature = inspect.signature(getattr(mkp, name))
    assert signature.bind(*positional).arguments == {each: each for each in positional}
    signature.bind(**dict.fromkeys(positional + named))
    signature.bind(*positional[: REQUIRED.get(name, 1)])


def test_a_problem_gives_its_arguments_back(town):
    assert (town.n, town.m, town.name, list(town.notes)) == (3, 2, "town", ["A note."])
    assert town.profits.tolist() == [1200, 900, 450.5]
    assert isinstance(town.weights, np.ndarray)
    assert town.weights.tolist() == [[300, 250, 120], [40, 55, 10]]
    assert (town.capacities, town.minimums) == ([500, 80], [None, None])
    assert (town.min_copies.tolist(), town.max_copies.tolist()) == ([0, 0, 0], [1, 1, 1])
    assert list(town.item_names) == ["Bridge", "School", "Park"]
    assert list(town.resource_names) == ["budget", "hours"]
    unnamed = mkp.Problem([1], [[1]], [1])
    assert (list(unnamed.item_names), list(unnamed.resource_names)) == (["item 1"], ["resource 1"])


def test_numbers_are_exact():
    problem = mkp.Problem(["1.5", Decimal("2.5"), Fraction(1, 2)], [[0.1, 0.2, 0.3]], [0.3])
    assert mkp.solve(problem).x == [1, 1, 0]
    assert mkp.solve(mkp.Problem([1, 1, 1], [[2 / 3] * 3], [2])).value == 3
    assert type(mkp.solve(mkp.Problem([2], [[1]], [5], max_copies=3)).value) is int
    with pytest.raises(mkp.InputError, match="item 2"):
        mkp.Problem([1, "many"], [[1, 1]], [1])


def test_a_result(town, capsys):
    result = mkp.solve(town, top=2)
    assert isinstance(result, mkp.Result)
    assert (result.status, result.stop_reason) == (mkp.Status.OPTIMAL, mkp.StopReason.FINISHED)
    assert (result.value, result.x, result.upper_bound, result.gap) == (1650.5, [1, 0, 1], 1650.5, 0)
    assert [(best.value, best.x) for best in result.solutions] == [(1650.5, [1, 0, 1]), (1350.5, [0, 1, 1])]
    assert isinstance(result.solutions[0], mkp.Solution)
    assert (result.bound, result.infeasible_resource, result.notes[0]) == ("auto", None, "A note.")
    opened, bounded, infeasible, solved = result.outcomes
    assert opened + bounded + infeasible + solved == result.nodes
    data = json.loads(json.dumps(result.to_dict()))
    assert set(SIGNATURES["Result"][0].split()) <= set(data)
    assert data["outcomes"] == {
        "opened": opened,
        "bounded": bounded,
        "infeasible": infeasible,
        "solved": solved,
    }
    assert capsys.readouterr() == ("", "")


def test_an_infeasible_result():
    result = mkp.solve(mkp.Problem([1, 1], [[1, 1]], [None], minimums=[3]))
    assert (result.status, result.value, result.x, result.upper_bound) == ("infeasible", None, None, None)
    assert result.infeasible_resource == "resource 1"


def test_forcing_and_starting(town):
    assert mkp.solve(town, include=["School"]).x == [0, 1, 1]
    assert mkp.solve(town, exclude=[2]).x == [1, 0, 0]
    assert mkp.solve(town, start=[1, 0, 1], node_limit=0).value == 1650.5
    with pytest.raises(mkp.InputError):
        mkp.solve(town, start=[1, 1, 1])


def test_limits_and_progress():
    hard, seen = mkp.generate(250, 30, seed=1), []
    for limit, value in (("node_limit", 5), ("time_limit", 0.01), ("gap", 0.5)):
        result = mkp.solve(hard, threads=1, **{limit: value})
        assert result.stop_reason == limit
        assert result.value is None or result.value < result.upper_bound
    assert (
        mkp.solve(hard, threads=1, progress=lambda now: seen.append(now) or True).stop_reason == "interrupted"
    )
    assert isinstance(seen[0], mkp.Progress)


@pytest.mark.parametrize("key", SETTINGS)
def test_settings(key):
    for value in SETTINGS[key]:
        config = {key: value} | ({"bound": "surrogate-qs3"} if key == "qs" else {})
        assert mkp.solve(mkp.load("WEIN1"), config=config).value == 141278


def own_bound(node, parent, state, scratch):
    """Uses all that the contract gives, and closes the node wrongly if a promise is broken."""
    state[0], scratch[len(node.profits) - 1] = node.depth, node.cutoff
    if len(node.free) == 0 or (node.warm and parent[0] != node.depth - 1):
        return -math.inf
    for item in node.free.copy():
        if np.any(node.weights[:, item] > node.capacities):
            plugin.fix(node, item, 0)
    plugin.offer(node, np.ones(len(node.free)))
    if len(node.free):
        plugin.suggest(node, node.free[-1], 0)
    return node.profit + node.profits[node.free].sum()


def solve_with_own_bounds():
    problem = mkp.generate(12, 3, seed=0)
    for name, function in (("own-python", own_bound), ("own-numba", numba.njit(own_bound))):
        mkp.register_bound(name, "A description", state_size=1, scratch_size=lambda n, m: n)(function)
        helped, controlled = mkp.solve(problem, name), mkp.solve(problem, name, config="controlled")
        assert helped.value == controlled.value == mkp.solve(problem).value
        assert helped.bound == name


def test_the_contract_of_a_bound():
    """In a process of its own, as nothing public takes a bound out of the registry again."""
    assert subprocess.run([sys.executable, __file__], check=False).returncode == 0


def test_checking_a_bound():
    assert mkp.check_bound("lp", problems=5, seed=1) == []


if __name__ == "__main__":
    solve_with_own_bounds()

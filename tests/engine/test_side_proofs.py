"""Whole solves that the searches beside the tree have to finish."""

import numpy as np
import pytest

import mkp


def market_split(seed, rows=4):
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 100, (rows, 10 * (rows - 1)))
    return weights, weights @ rng.integers(0, 2, weights.shape[1])


def test_a_market_split_is_solved_with_few_nodes():
    weights, totals = market_split(0, rows=5)
    result = mkp.solve(mkp.Problem([0] * 40, weights, totals, minimums=totals), threads=1, node_limit=5000)
    assert result.status == "optimal"
    assert (weights @ result.x == totals).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_join_and_the_tree_agree(seed):
    weights, totals = market_split(seed)
    totals += seed % 2
    problem = mkp.Problem(np.arange(30) % 7, weights, totals + seed // 3, minimums=totals)
    joined, searched = (mkp.solve(problem, top=3, config={"side_searches": on}) for on in (True, False))
    assert joined.status == searched.status
    assert [found.value for found in joined.solutions] == [found.value for found in searched.solutions]


def test_the_fewest_items_that_add_up():
    rng = np.random.default_rng(0)
    amounts = rng.lognormal(13, 1.2, 80).astype(int)
    total = amounts[rng.random(80) < 0.3].sum()
    result = mkp.solve(mkp.Problem([-1] * 80, [amounts], [total], minimums=[total]), node_limit=20_000)
    assert result.status == "optimal"
    assert amounts @ result.x == total


def test_a_subset_sum_of_huge_numbers_as_a_knapsack():
    weights = np.random.default_rng(1).integers(10**10, 10**11, 200)
    result = mkp.solve(mkp.Problem(weights, [weights], [weights.sum() // 3]))
    assert (result.status, result.value) == ("optimal", weights.sum() // 3)

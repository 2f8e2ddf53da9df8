"""Kinds of input that trip other solvers, under every bound."""

import random
from decimal import Decimal

import pytest
from oracle import assert_solves, dot, feasible_values

import mkp
from mkp.bounds.registry import BUILT_IN

pytestmark = pytest.mark.parametrize("bound", BUILT_IN)

GIGA, TERA = 10**9, 10**12


@pytest.mark.parametrize(
    ("profits", "weights", "capacity", "value"),
    [
        ([10, 5, 2, 2, 1.4, 1.1], [2, 2, 2, 2, 1.5, 1.4], 7, 17.5),
        ([1, 1], [0.1, 0.2], 0.3, 2),
        ([1] * 31, list(range(31)), 100, 14),
        ([1, 1], [1, 1], 2, 2),
        ([5, 6], [3, 4], 2, 0),
        ([-3, 0, 4], [1, 1, 1], 3, 4),
        ([10, 10, 1], [GIGA, GIGA + 1, 5], 2 * GIGA, 11),
        ([TERA + 1, TERA + 2, TERA + 3], [2, 2, 3], 5, 2 * TERA + 5),
    ],
)
def test_one_row(bound, profits, weights, capacity, value):
    result = mkp.solve(mkp.Problem(profits, [weights], [capacity]), bound)
    assert (result.status, result.value) == ("optimal", value)
    assert any(result.x) == (value > 0)


def test_decimal_sums_that_fill_a_row_exactly(bound):
    rng = random.Random(1)
    for places in range(1, 9):
        weights = [Decimal(rng.randint(1, 10**9)).scaleb(-places) for _ in range(6)]
        floats, step = [float(weight) for weight in weights], Decimal(1).scaleb(-places)
        for capacity, value in ((sum(weights), 6), (sum(weights) - step, 5)):
            assert mkp.solve(mkp.Problem([1] * 6, [floats], [float(capacity)]), bound).value == value


@pytest.mark.parametrize("size", [GIGA, TERA, 2**49])
def test_one_unit_decides_at_any_magnitude(bound, size):
    rng = random.Random(size)
    for _ in range(5):
        profits, *weights = ([size + rng.randint(0, 3) for _ in range(12)] for _ in range(3))
        witness = [rng.randint(0, 1) for _ in profits]
        case = {
            "profits": profits,
            "weights": weights,
            "capacities": [dot(row, witness) - rng.randint(0, 1) for row in weights],
            "minimums": [None, None],
            "min_copies": [0] * 12,
            "max_copies": [1] * 12,
        }
        assert_solves(case, feasible_values(case), bound=bound)


def test_totals_up_to_the_limit_and_no_further(bound):
    weights = [[2**52, 2**52 - 3, 2, 1], [1, 1, 1, 1]]
    problem = mkp.Problem([2**52, 2**52 - 4, 1, 3], weights, [2**53 - 2, 3])
    assert mkp.solve(problem, bound).value == 2**53 - 1
    for profits in ([2**62] * 3, [2**52, 2**52, 1]):
        with pytest.raises(mkp.InputError, match=r"limit of 2\^53"):
            mkp.solve(mkp.Problem(profits, [[1, 1, 1]], [3]), bound)


@pytest.mark.parametrize("small", [100, 101])  # the second has no common divisor to give it away
def test_an_equality_that_tolerances_would_accept(bound, small):
    weights = [[GIGA] * 7 + [small], [1] * 8]
    problem = mkp.Problem(
        [1] * 8, weights, [GIGA - 2, 5], minimums=[GIGA - 2, None], resource_names=["a", "b"]
    )
    result = mkp.solve(problem, bound)
    assert (result.status, result.x, result.infeasible_resource) == ("infeasible", None, "a")


def test_quantities(bound):
    problem = mkp.Problem([392, 1347], [[392, 1347]], [6000], min_copies=1, max_copies=[15, 4])
    result = mkp.solve(problem, bound)
    assert (result.value, result.x) == (5830, [8, 2])


def test_the_best_three_with_ties(bound):
    result = mkp.solve(mkp.Problem([6, 10, 12, 6, 5], [[1, 2, 3, 2, 2]], [5]), bound, top=3)
    found = {(best.value, tuple(j for j, taken in enumerate(best.x) if taken)) for best in result.solutions}
    assert found == {(22, (1, 2)), (22, (0, 1, 3)), (21, (0, 1, 4))}


@pytest.mark.parametrize("top", [1, 5])
def test_duplicates_make_no_large_tree(bound, top):
    columns = [(64, 11), (45, 30), (10, 70), (93, 5), (17, 52)] * 12
    problem = mkp.Problem([1] * 60, list(zip(*columns, strict=True)), [1000, 1000])
    result = mkp.solve(problem, bound, node_limit=2000, top=top)
    assert (result.status, [best.value for best in result.solutions]) == ("optimal", [27] * top)


def test_a_limit_before_any_solution(bound):
    problem = mkp.Problem([3, 4, 5], [[2, 3, 4], [1, 1, 1]], [7, 2], minimums=[5, 1])
    result = mkp.solve(problem, bound, node_limit=0)
    assert (result.status, result.stop_reason) == ("unknown", "node_limit")
    assert (result.value, result.x, result.solutions) == (None, None, [])
    assert result.upper_bound >= 9

"""Seeded random problems, and their answers by plain enumeration in Python's own integers."""

import itertools
import random

import mkp


def random_case(seed, max_items=9):
    """Arguments for a small problem that may use any part of the model."""
    rng = random.Random(seed)
    n, m = rng.randint(1, max_items), rng.randint(1, 4)
    signed = rng.random() < 0.3

    def row():
        size, style = (
            10 ** rng.choice([0, 1, 1, 2, 3, 6, 9, 12]),
            rng.choice(["even", "even", "near", "mixed"]),
        )
        draws = {
            "even": lambda: rng.randint(0, 3 * size),
            "near": lambda: size * rng.randint(1, 2) + rng.randint(0, 3),
            "mixed": lambda: rng.choice([rng.randint(0, 9), rng.randint(0, size)]),
        }
        return [draws[style]() * (-1 if signed and rng.random() < 0.3 else 1) for _ in range(n)]

    profits, weights = row(), [row() for _ in range(m)]
    if rng.random() < 0.15:
        profits = list(weights[0])
    for _ in range(rng.choice([0, 0, 1, 3])):
        source, twin = rng.randrange(n), rng.randrange(n)
        for line in (profits, *weights):
            line[twin] = line[source]
    lows, highs = [0] * n, [1] * n
    for item in rng.sample(range(n), min(n, rng.choice([0, 0, 1, 2]))):
        highs[item] = rng.randint(0, 5)
        lows[item] = rng.choice([0, 0, rng.randint(0, highs[item])])

    witness = [rng.randint(low, high) for low, high in zip(lows, highs, strict=True)]
    capacities, minimums = [], []
    for line in weights:
        used = dot(line, witness)
        leeway = rng.choice([0, 0, 1, -1, abs(rng.choice(line))])
        kind = rng.choice(["most"] * 5 + ["least", "both"])
        capacities.append(None if kind == "least" else used + leeway)
        minimums.append(None if kind == "most" else used - leeway)
    return {
        "profits": profits,
        "weights": weights,
        "capacities": capacities,
        "minimums": minimums,
        "min_copies": lows,
        "max_copies": highs,
    }


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def is_feasible(case, x):
    if not all(
        low <= k <= high for low, k, high in zip(case["min_copies"], x, case["max_copies"], strict=True)
    ):
        return False
    for line, low, high in zip(case["weights"], case["minimums"], case["capacities"], strict=True):
        used = dot(line, x)
        if (low is not None and used < low) or (high is not None and used > high):
            return False
    return True


def feasible_values(case):
    """The value of every feasible selection, best first."""
    ranges = [range(low, high + 1) for low, high in zip(case["min_copies"], case["max_copies"], strict=True)]
    values = (dot(case["profits"], x) for x in itertools.product(*ranges) if is_feasible(case, x))
    return sorted(values, reverse=True)


def assert_solves(case, values, top=1, **options):
    result = mkp.solve(mkp.Problem(**case), top=top, **options)
    assert result.status == ("optimal" if values else "infeasible"), (case, top, options)
    assert [solution.value for solution in result.solutions] == values[:top], (case, top, options)
    assert len({tuple(solution.x) for solution in result.solutions}) == len(result.solutions)
    for solution in result.solutions:
        assert is_feasible(case, solution.x)
        assert dot(case["profits"], solution.x) == solution.value
    assert result.upper_bound == result.value

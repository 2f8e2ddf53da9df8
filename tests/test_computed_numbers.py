"""The promise about computed numbers that docs/limits.md makes."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from computed import campaign

import mkp
from mkp.bnb import clash
from mkp.model import numbers
from mkp.model.decimals import EXACT, to_decimal
from mkp.model.verify import verify

GIGA = 10**9


def test_the_promise_holds_and_ordinary_numbers_are_never_refused(monkeypatch):
    monkeypatch.setattr(clash, "SECONDS", 0)
    outcomes = campaign([*range(400), 1966, 2867, 3230])  # the last are rare kinds
    assert not outcomes["ordinary", "refused"]
    assert min(outcomes[style, "solved"] for style in ("ordinary", "scaled", "mixed")) > 100


@pytest.mark.parametrize(
    ("profits", "weights", "capacity", "options", "x"),
    [
        ([1, 1], [1 / 30, 10**6], 1, {"max_copies": GIGA}, [30, 0]),
        ([1], [Fraction(2, 3)], 2, {"max_copies": GIGA}, [3]),
        ([1], [Fraction(2, 3)], 2, {"max_copies": GIGA, "minimums": [2]}, [3]),
        ([1 / 3, 10**6], [1, 100], 30, {"max_copies": GIGA}, [30, 0]),
        ([2 / 3, 2 + 1 / 3e6], [1, 3], 3, {"max_copies": GIGA}, [0, 1]),
        ([1, 1, 2, 1], [10**15, 1 / 3, 1 / 3, 1 / 3], 0.5, {}, [0, 0, 1, 0]),
        ([1] * 4, [2 / 3, 2 / 3, 2 / 3, 10**8], 2, {"minimums": [2]}, [1, 1, 1, 0]),
        ([1, 1], [1e6 / 3, 1e-6 / 3], 1, {"max_copies": [1, 10**7]}, [0, 3_000_000]),
        ([1] * 3, np.ones(3, np.float32) / 3, (np.ones(3, np.float32) / 3).sum(), {}, [1, 1, 1]),
        (np.float32([1.5, 1.2345678e-9]), [2, 1], 1, {}, [0, 1]),
        ([1e300, 1.5], [1e300, 0.25], 1, {"max_copies": GIGA}, [0, 4]),
        ([2**40, 1], [2, 1], 3, {"max_copies": 2**20}, [1, 1]),
        ([1], [Fraction(10**20 + 1, 10**20)], None, {"minimums": Fraction(10**20 + 1, 10**20)}, [1]),
        ([1, 1], [1e-9 / 3, 1e4 / 3], 0, {}, [0, 0]),
        ([-1], [1 / 3], None, {"minimums": 1e-30}, [1]),
        ([1e12 / 3, 2e-6 / 3, 1e-6 / 3], [1, 1, 1], None, {"minimums": 1, "minimize": True}, [0, 0, 1]),
    ],
)
def test_what_cannot_be_taken_costs_no_precision(profits, weights, capacity, options, x):
    result = mkp.solve(mkp.Problem(profits, [weights], [capacity], **options))
    assert (result.status, result.x) == ("optimal", x)
    value = sum(float(profit) * copies for profit, copies in zip(profits, x, strict=True))
    assert result.value == pytest.approx(value, rel=1e-6 if isinstance(profits, np.ndarray) else 1e-9, abs=0)


def test_an_item_that_cannot_fit_keeps_its_numbers():
    problem = mkp.Problem([1, 1], [[10**15, 1 / 3]], [0.5])
    assert problem.weights[0, 0] == verify(problem, [1, 0]).usage[0].used == 10**15
    assert mkp.solve(problem).used == {"resource 1": pytest.approx(1 / 3, rel=1e-9)}
    assert mkp.solve(problem, include=0).status == "infeasible"


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.float16])
def test_a_softmax_as_profits_and_as_weights(kind):
    scores = np.exp(np.random.default_rng(0).normal(0, 4, 1000))
    shares = (scores / scores.sum()).astype(kind)
    exact = np.sort(shares.astype(float))
    assert mkp.solve(mkp.Problem(shares, np.ones(1000), 10)).value == pytest.approx(
        exact[-10:].sum(), rel=1e-6
    )
    assert mkp.solve(mkp.Problem(np.ones(1000), shares, exact[:900].sum())).value == 900


def test_numbers_too_far_apart_are_named():
    with pytest.raises(
        mkp.InputError, match=r"too far apart.* 0\.333333 for 'item 1'.* 1,000,000,000 copies"
    ):
        mkp.solve(mkp.Problem([1 / 3], [], [], max_copies=GIGA))


def test_whole_arrays_are_read_as_single_numbers_are():
    rng = np.random.default_rng(0)
    typed = [float(f"{rng.integers(10 ** rng.integers(1, 17))}e{rng.integers(-25, 6)}") for _ in range(2000)]
    tens = 10.0 ** np.arange(-9, 17)
    doubles = np.concatenate(
        [typed, rng.lognormal(0, 12, 500), tens, tens * 0.999999999999999, -np.nextafter(tens, 0)]
    )
    mixed = np.array([*map(Decimal, map(str, typed[:300])), 7, True, np.float32(0.1), "1.50", 10**30], object)
    for given in (doubles, doubles[doubles < 1e15].astype(np.float32), mixed):
        found, units = numbers.read_numbers(given, str), numbers.read_numbers(given, str).units(3)
        for at, value in enumerate(given):
            number = to_decimal(value, "")
            assert found.is_noisy[at] == numbers.is_noisy(value, number), value
            assert found.is_noisy[at] or found.places[at] == numbers.places_of(number), value
            assert units[at] == round(number.scaleb(3, EXACT)), value


def test_typed_decimals_are_scaled_without_a_step_per_number(monkeypatch):
    singly = []
    monkeypatch.setattr(numbers, "to_decimal", lambda *given: singly.append(given) or to_decimal(*given))
    cents = np.random.default_rng(0).integers(1, 10**6, (4, 5000))
    problem = mkp.Problem(cents[0] / 100, cents[1:] / 100, [1000.5] * 3)
    result = mkp.solve(problem, include=[0], node_limit=0)
    assert (problem.weights == cents[1:] / 100).all() and not singly and not result.notes

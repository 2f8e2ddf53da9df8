"""The user's model: items, resources and rules, held exactly."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkp import limits
from mkp.errors import InputError, did_you_mean
from mkp.model.decimals import (
    Integers,
    Number,
    ScaledRow,
    from_units,
    plain,
    scale_limit,
    scale_row,
    to_decimal,
    to_number,
)


class Exact(NamedTuple):
    """A problem's numbers without rounding: a profit is `profits[j] / 10**profit_places`, and so on."""

    profits: Integers
    profit_places: int
    weights: Integers
    weight_places: tuple[int, ...]
    capacities: tuple[Decimal | None, ...]
    minimums: tuple[Decimal | None, ...]

    def profit_decimals(self) -> list[Decimal]:
        return [from_units(units, self.profit_places) for units in self.profits.tolist()]

    def weight_decimals(self) -> list[list[Decimal]]:
        rows = zip(self.weights.tolist(), self.weight_places, strict=True)
        return [[from_units(units, places) for units in row] for row, places in rows]


class Problem:
    """Maximise `profits @ x` with `minimums <= weights @ x <= capacities`, for whole numbers of copies x.

    `weights` has a row per resource and a column per item. A capacity or minimum of None means no limit.
    Copies are 0 to 1 unless given, for all items at once or per item. The arguments are copied, never
    changed, and anything unusable raises `InputError`.
    """

    def __init__(
        self,
        profits: Any,
        weights: Any,
        capacities: Any,
        *,
        minimums: Any = None,
        min_copies: Any = None,
        max_copies: Any = None,
        item_names: Any = None,
        resource_names: Any = None,
        name: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        profits, capacities = _sequence(profits, "profits"), _sequence(capacities, "capacities")
        self.n, self.m = len(profits), len(capacities)
        check_size(self.n, self.m)
        self.name = str(name)
        self.notes = tuple(map(str, _sequence(notes, "notes")))
        self.item_names = _names(item_names, self.n, "item")
        self.resource_names = _names(resource_names, self.m, "resource")
        self.min_copies = self._copies(min_copies, 0, "min_copies")
        self.max_copies = self._copies(max_copies, 1, "max_copies")
        self._check_copy_ranges()

        profit_row = self._scale(profits, "The profits", "The profit of {item}")
        rows = [
            self._scale(row, f"The weights in {resource!r}", "The weight of {item}", f" in {resource!r}")
            for row, resource in zip(self._weight_rows(weights), self.resource_names, strict=True)
        ]
        self._exact = Exact(
            profits=_frozen(profit_row.units),
            profit_places=profit_row.places,
            weights=_frozen(np.array([row.units for row in rows], np.int64).reshape(self.m, self.n)),
            weight_places=tuple(row.places for row in rows),
            capacities=self._limits(capacities, rows, "capacity"),
            minimums=self._limits([None] * self.m if minimums is None else minimums, rows, "minimum"),
        )

    @property
    def profits(self) -> NDArray[Any]:
        exact = self._exact
        return _frozen(exact.profits / 10.0**exact.profit_places) if exact.profit_places else exact.profits

    @property
    def weights(self) -> NDArray[Any]:
        exact = self._exact
        if not any(exact.weight_places):
            return exact.weights
        return _frozen(exact.weights / 10.0 ** np.array(exact.weight_places)[:, None])

    @property
    def capacities(self) -> list[Number | None]:
        return [None if limit is None else to_number(limit) for limit in self._exact.capacities]

    @property
    def minimums(self) -> list[Number | None]:
        return [None if limit is None else to_number(limit) for limit in self._exact.minimums]

    def __repr__(self) -> str:
        return f"<Problem {self.name + ': ' if self.name else ''}{self.n} items, {self.m} resources>"

    def _scale(self, values: Sequence[Any], title: str, cell: str, suffix: str = "") -> ScaledRow:
        def where(index: int) -> str:
            return cell.format(item=repr(self.item_names[index])) + suffix

        row = scale_row(values, self.max_copies, title, where)
        if row.rounded:
            self.notes += (f"{title} hold computed numbers and were rounded to {row.places} decimal places.",)
        return row

    def _weight_rows(self, weights: Any) -> list[Sequence[Any]]:
        rows = _sequence(weights, "weights")
        if self.m == 1 and len(rows) == self.n and not any(map(_is_sequence, rows)):
            return [rows]
        if len(rows) != self.m:
            transposed = len(rows) == self.n and all(_is_sequence(r) and len(r) == self.m for r in rows)
            raise InputError(
                f"weights has {len(rows)} rows for {self.m} capacities; it needs a row per resource "
                f"and a column per item ({self.m} x {self.n})." + " It looks transposed." * transposed
            )
        return [
            _sized(row, self.n, f"The row of weights for {resource!r}", "items")
            for row, resource in zip(rows, self.resource_names, strict=True)
        ]

    def _limits(self, values: Any, rows: list[ScaledRow], kind: str) -> tuple[Decimal | None, ...]:
        found: list[Decimal | None] = []
        side = 1 if kind == "capacity" else -1
        values = _sized(values, self.m, f"The {kind} list", "resources")
        for value, row, resource in zip(values, rows, self.resource_names, strict=True):
            where = f"The {kind} of {resource!r}"
            limit, rounded = (None, False) if value is None else scale_limit(value, row, side, where)
            if limit is not None and rounded:
                self.notes += (f"{where} is taken as {plain(limit)}, since computed numbers were rounded.",)
            found.append(limit)
        return tuple(found)

    def _copies(self, given: Any, default: int, what: str) -> Integers:
        if given is None:
            return _frozen(np.full(self.n, default, np.int64))
        counts = _sized(given, self.n, what, "items") if _is_sequence(given) else [given] * self.n
        is_whole = isinstance(counts, np.ndarray) and counts.ndim == 1 and counts.dtype.kind in "iu"
        if is_whole and np.min(counts, initial=0) >= 0 and np.max(counts, initial=0) <= limits.MAX_COPIES:
            return _frozen(np.array(counts, np.int64))
        names = self.item_names
        whole = [copy_count(count, f"{what} of {names[j]!r}") for j, count in enumerate(counts)]
        return _frozen(np.array(whole, np.int64))

    def _check_copy_ranges(self) -> None:
        for item in np.flatnonzero(self.min_copies > self.max_copies)[:1]:
            raise InputError(
                f"{self.item_names[item]!r} has min_copies {self.min_copies[item]} "
                f"above its max_copies {self.max_copies[item]}."
            )


def exact(problem: Problem) -> Exact:
    return problem._exact


def changed(problem: Problem, **changes: Any) -> Problem:
    """A copy of `problem` with some of the constructor's arguments replaced."""
    data = exact(problem)
    arguments: dict[str, Any] = {
        "profits": data.profit_decimals() if data.profit_places else data.profits,
        "weights": data.weight_decimals() if any(data.weight_places) else data.weights,
        "capacities": data.capacities,
        "minimums": data.minimums,
    }
    for field in ("min_copies", "max_copies", "item_names", "resource_names", "name", "notes"):
        arguments[field] = getattr(problem, field)
    return Problem(**(arguments | changes))


def forced(problem: Problem, include: Iterable[str | int], exclude: Iterable[str | int]) -> Problem:
    """The problem with at least one copy of each item in `include`, and none of those in `exclude`."""
    included, excluded = (
        [find_item(problem, item) for item in _listed(items)] for items in (include, exclude)
    )
    if not included and not excluded:
        return problem
    lows, highs = problem.min_copies.copy(), problem.max_copies.copy()
    lows[included] = np.maximum(lows[included], 1)
    highs[excluded] = 0
    for item in np.flatnonzero(lows > highs)[:1]:
        raise InputError(f"{problem.item_names[item]!r} is both required and ruled out.")
    return changed(problem, min_copies=lows, max_copies=highs)


def _listed(items: Any) -> Iterable[Any]:
    if items is None:
        return []
    return items if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def find_item(problem: Problem, item: str | int) -> int:
    """The index of an item given by its name (in any letter case, if that is clear) or by its index."""
    names = problem.item_names
    if isinstance(item, bool | np.bool_):
        raise InputError("Items are given by name or index, not as True or False.")
    if not isinstance(item, str):
        if not isinstance(item, int | np.integer) or not 0 <= item < problem.n:
            raise InputError(f"There is no item {item!r}: indices run from 0 to {problem.n - 1}.")
        return int(item)
    matches = [j for j, name in enumerate(names) if name == item]
    matches = matches or [j for j, name in enumerate(names) if name.casefold() == item.strip().casefold()]
    if len(matches) > 1:
        raise InputError(f"{len(matches)} items are named {item!r}. Give them names of their own.")
    if not matches:
        raise InputError(f"There is no item named {item!r}.{did_you_mean(item, names)}")
    return matches[0]


def selection_of(problem: Problem, given: Any) -> list[int]:
    """`given` as copies per item. Whether they keep to the rules is another matter."""
    counts = _sized(given, problem.n, "The solution", "items")
    return [
        copy_count(count, f"The count of {name!r}")
        for count, name in zip(counts, problem.item_names, strict=True)
    ]


def check_size(items: int, resources: int) -> None:
    """Refuse a problem beyond the stated limits. Readers call this before they allocate."""
    for count, limit, what in (
        (items, limits.MAX_ITEMS, "items"),
        (resources, limits.MAX_RESOURCES, "resources"),
        (items * resources, limits.MAX_CELLS, "weights"),
    ):
        if count > limit:
            raise InputError(f"The problem has {count:,} {what}; the limit is {limit:,}.")


def copy_count(value: Any, where: str) -> int:
    number = to_decimal(value, where)
    if not 0 <= number <= limits.MAX_COPIES or number != int(number):
        raise InputError(f"{where} is {value}; it must be a whole number from 0 to {limits.MAX_COPIES:,}.")
    return int(number)


def _is_sequence(values: Any) -> bool:
    is_scalar = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    return hasattr(values, "__len__") and not is_scalar


def _sequence(values: Any, what: str) -> Any:
    if not _is_sequence(values) or isinstance(values, Mapping | Set):
        raise InputError(f"{what} must be a list or an array, not {values!r:.40}.")
    if np.ma.is_masked(values):
        return values.astype(object).filled(np.nan)
    return np.asarray(values) if hasattr(values, "__array__") else values


def _sized(values: Any, size: int, what: str, counted: str) -> Sequence[Any]:
    values = _sequence(values, what)
    if len(values) != size:
        raise InputError(f"{what} has {len(values)} entries, but there are {size} {counted}.")
    return values


def _names(given: Any, size: int, kind: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{kind} {number}" for number in range(1, size + 1))
    names = tuple(map(str, _sized(given, size, f"{kind}_names", f"{kind}s")))
    if kind == "resource" and len(set(names)) < size:
        raise InputError(f"Two resources are named {Counter(names).most_common(1)[0][0]!r}.")
    return names


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array

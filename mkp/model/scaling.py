"""From the numbers as given to whole numbers."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.errors import InputError
from mkp.limits import MAX_COPIES, MAX_TOTAL
from mkp.model import copies
from mkp.model.decimals import EXACT, ScaledRow, plain, scale_limit, scale_row, to_decimal
from mkp.model.exact import Exact, Given, is_infinite
from mkp.model.sparse import NO_LIMIT, Integers, frozen

_WHOLE = ScaledRow(np.zeros(0, np.int64), 0)


def scaled(given: Given, wanted: int = 1) -> Exact:
    unlimited = np.isinf(given.max_copies)
    most = _finite_copies(given, unlimited, wanted) if unlimited.any() else given.max_copies
    notes: list[str] = []

    def scale(values: Any, counts: Integers, title: str, where: Callable[[int], str]) -> ScaledRow:
        row = scale_row(values, counts, title, where)
        if row.rounded:
            notes.append(f"{title} hold computed numbers and were rounded to {row.places} decimal places.")
        return row

    profits = scale(given.profits, most, "The costs" if given.minimize else "The profits", given.profit_name)
    rows, scales = given.rows, [_WHOLE] * given.rows.m
    units, is_whole = np.zeros(len(rows.item), np.int64), np.zeros(rows.m, np.bool_)
    if rows.weight.dtype.kind in "biu" or rows.weight.dtype == np.float64:
        floats = rows.weight.astype(np.float64)
        sizes = np.where(floats == np.rint(floats), np.abs(floats), np.inf) * np.maximum(most, 1)[rows.item]
        is_whole = rows.per_row(np.add, sizes) < MAX_TOTAL / 2
        units = np.where(is_whole.repeat(rows.lengths()), floats, 0).astype(np.int64)
    for r in np.flatnonzero(~is_whole).tolist():
        items, values = rows.row(r)
        first = rows.start[r]
        title = f"The weights in {given.resources[r]!r}"
        scales[r] = scale(values, most[items], title, lambda at: given.weight_name(first + at))  # noqa: B023
        units[first : first + len(items)] = scales[r].units

    def limits(values: list[Any], side: int) -> tuple[tuple[Decimal | None, ...], Integers]:
        found: list[Decimal | None] = []
        in_units = []
        for r, (value, row) in enumerate(zip(values, scales, strict=True)):
            if value is None or is_infinite(value, side):
                found.append(None)
                in_units.append(side * NO_LIMIT)
                continue
            where = f"The {'capacity' if side > 0 else 'minimum'} of {given.resources[r]!r}"
            limit, moved = scale_limit(value, row, side, where)
            if moved:
                notes.append(f"{where} is taken as {plain(limit)}, since computed numbers were rounded.")
            found.append(limit)
            whole = (math.floor if side > 0 else math.ceil)(limit.scaleb(row.places, EXACT))
            in_units.append(max(-NO_LIMIT, min(whole, NO_LIMIT)))
        return tuple(found), np.array(in_units, np.int64)

    capacities, high = limits(given.capacities, 1)
    minimums, low = limits(given.minimums, -1)
    return Exact(
        profits=frozen(profits.units),
        profit_places=profits.places,
        rows=rows._replace(weight=units).keeping(units != 0),
        weight_places=tuple(row.places for row in scales),
        capacities=capacities,
        minimums=minimums,
        low=low,
        high=high,
        most=most,
        unlimited=unlimited,
        notes=tuple(notes),
    )


def _finite_copies(given: Given, unlimited: NDArray[np.bool_], wanted: int) -> Integers:
    def floats(values: Any, where: Callable[[int], str]) -> NDArray[np.float64]:
        if values.dtype != object and np.isfinite(values).all():
            return values.astype(np.float64)
        return np.array([float(to_decimal(value, where(at))) for at, value in enumerate(values)])

    def ends(values: list[Any], side: int) -> NDArray[np.float64]:
        return np.array(
            [
                side * math.inf if v is None or is_infinite(v, side) else float(to_decimal(v, "A limit"))
                for v in values
            ]
        )

    rows = given.rows._replace(weight=floats(given.rows.weight, given.weight_name))
    sides = copies.upper_limits(
        rows.keeping(rows.weight != 0),
        ends(given.minimums, -1),
        ends(given.capacities, 1),
        np.full(rows.m, copies.MARGIN),
        given.groups,
    )
    gains = floats(given.profits, given.profit_name) * (-1 if given.minimize else 1)
    most = copies.most_that_matter(
        sides, given.requires, gains, given.min_copies.astype(np.float64), given.max_copies, wanted
    )
    for item in np.flatnonzero(most > MAX_COPIES)[:1]:
        raise InputError(f"{given.items[item]!r} could grow for ever: nothing limits its copies.")
    return np.where(unlimited, most, given.max_copies).astype(np.int64)

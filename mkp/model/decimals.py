"""Turns a row of the user's numbers into whole numbers and a count of decimal places."""

import math
from collections.abc import Callable, Sequence
from decimal import MAX_PREC, Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkp.errors import InputError
from mkp.limits import MAX_TOTAL

Number = int | float
Integers = NDArray[np.int64]

EXACT = Context(prec=MAX_PREC)  # the default context would round to 28 digits
FLOAT_DIGITS = 15  # a double that needs more was computed, not typed
TYPED_DIGITS = 9  # a number this short is never rounded, whatever shares its row
KEPT_DIGITS = 12  # what rounding leaves of the largest computed number in a row
MONEY_PLACES = 4  # a 15-digit number with this few places is a large amount, not a fraction
MAX_EXPONENT = 400
MOST_WIDENING = 1e-9  # of a limit, to make up for its row's rounding
LIMIT_NOISE = 0.25  # units by which a limit that was summed in floats may be off


class ScaledRow(NamedTuple):
    """The numbers `units / 10**places`."""

    units: Integers
    places: int
    rounded: bool = False
    raised: float = 0.0  # the units that rounding can add to a selection's total
    lowered: float = 0.0  # and take from it
    reach: float = 0.0  # the units of the largest number that was rounded


def to_decimal(value: Any, where: str) -> Decimal:
    """The number as it prints: the float 0.1 is one tenth."""
    if isinstance(value, Fraction):
        value = (
            value.numerator if value.denominator == 1 else Context(prec=17).divide(*value.as_integer_ratio())
        )
    if isinstance(value, np.floating) and abs(value) <= MAX_TOTAL and float(value).is_integer():
        value = int(value)  # a whole float32 may print as another number
    if isinstance(value, int | np.integer | np.bool_):
        number = Decimal(int(value))
    elif isinstance(value, float | np.floating | str | Decimal):
        try:
            number = Decimal(str(value))
        except InvalidOperation:
            raise InputError(f"{where} is {value!r:.40}, which is not a number.") from None
    else:
        raise InputError(f"{where} is {value!r:.40}, which is not a number.")
    if not number.is_finite():
        raise InputError(f"{where} is {value}; it must be a finite number.")
    if number and abs(number.adjusted()) > MAX_EXPONENT:
        raise InputError(f"{where} is {number:.3e}, far outside the limit of 2^53 on totals.")
    return number.normalize(EXACT)


def from_units(units: int, places: int) -> Decimal:
    return Decimal(units).scaleb(-places, EXACT)


def to_number(number: Decimal) -> Number:
    """An int where the number is whole, else the nearest float."""
    return int(number) if number == number.to_integral_value() else float(number)


def plain(number: Decimal) -> str:
    """The exact digits, without an exponent or trailing zeros."""
    return f"{number.normalize(EXACT):f}" if number else "0"


def scale_row(values: Sequence[Any], copies: Integers, title: str, where: Callable[[int], str]) -> ScaledRow:
    """Scale `values` exactly where that is possible, and round only computed numbers where it is not."""
    whole = _as_whole_array(values)
    if whole is not None and np.abs(whole.astype(np.float64)) @ np.maximum(copies, 1) < MAX_TOTAL / 2:
        return ScaledRow(whole.astype(np.int64), 0)

    numbers = [to_decimal(value, where(index)) for index, value in enumerate(values)]
    counts = np.maximum(copies, 1).tolist()
    needed = max(map(_places, numbers), default=0)
    if not any(map(_is_noisy_float, values, numbers)):
        units = _units_within_limit(numbers, counts, needed)
        if units is not None:
            return ScaledRow(units, needed)
    for places in _rounding_choices(numbers, needed):
        units = _units_within_limit(numbers, counts, places)
        if units is not None:
            return _rounded_row(numbers, counts, units, places)

    largest = max(range(len(numbers)), key=lambda index: abs(numbers[index]) * counts[index])
    unit = f", counted in steps of 1e-{needed}," if needed else ""
    raise InputError(
        f"{title}{unit} add up to more than the limit of 2^53 = {MAX_TOTAL}. "
        f"{where(largest)} is the largest share. Use a coarser unit."
    )


def scale_limit(value: Any, row: ScaledRow, side: int, where: str) -> tuple[Decimal, bool]:
    """A capacity (side 1) or minimum (side -1), and whether it had to be moved.

    Float noise is rounded away: 0.1 + 0.7 is meant as 0.8. The limit of a rounded row gives way by that
    rounding, so that three weights of 2/3 still fit in 2.
    """
    number = kept = to_decimal(value, where)
    if row.rounded:
        units = EXACT.multiply(side, number.scaleb(row.places, EXACT))
        error = min(
            row.raised if side > 0 else row.lowered, MOST_WIDENING * max(float(abs(units)), row.reach)
        )
        widened = math.floor(EXACT.add(units, Decimal(error + LIMIT_NOISE)))
        if widened > units or _is_computed(number):
            kept = from_units(side * widened, row.places)
    elif _is_noisy_float(value, number):
        places = max(row.places, KEPT_DIGITS - 1 - number.adjusted(), MONEY_PLACES)
        kept = from_units(_units(number, places), places)
    return kept, kept != number


def _rounded_row(numbers: list[Decimal], counts: list[int], units: Integers, places: int) -> ScaledRow:
    pairs = zip(units.tolist(), numbers, strict=True)
    errors = np.array([float(unit - number.scaleb(places, EXACT)) for unit, number in pairs])
    raised, lowered = (float(np.maximum(sign * errors, 0) @ counts) for sign in (1, -1))
    reach = float(np.abs(units[errors != 0]).max(initial=0))
    return ScaledRow(units, places, bool(errors.any()), raised, lowered, reach)


def _as_whole_array(values: Sequence[Any]) -> NDArray[Any] | None:
    if not isinstance(values, np.ndarray):
        if not all(type(value) is int and abs(value) <= MAX_TOTAL for value in values):
            return None
        return np.array(values, dtype=np.int64)
    if values.ndim != 1:
        return None
    if values.dtype.kind in "iub":
        return values
    is_whole = values.dtype == np.float64 and np.isfinite(values).all() and (values == np.rint(values)).all()
    return values if is_whole else None


def _rounding_choices(numbers: list[Decimal], needed: int) -> range:
    """The decimal places to try, finest first. Empty if no number looks computed."""
    computed = [number.adjusted() for number in numbers if _is_computed(number)]
    if not computed:
        return range(0)
    typed = max((_places(number) for number in numbers if _digits(number) <= TYPED_DIGITS), default=0)
    finest = min(needed, max(KEPT_DIGITS - 1 - max(computed), typed, MONEY_PLACES))
    return range(finest, typed - 1, -1)


def _units_within_limit(numbers: list[Decimal], counts: list[int], places: int) -> Integers | None:
    units = [_units(number, places) for number in numbers]
    total = sum(abs(unit) * count for unit, count in zip(units, counts, strict=True))
    return np.array(units, dtype=np.int64) if total <= MAX_TOTAL else None


def _units(number: Decimal, places: int) -> int:
    return round(number.scaleb(places, EXACT))


def _places(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))


def _digits(number: Decimal) -> int:
    return len(number.as_tuple().digits)


def _is_computed(number: Decimal) -> bool:
    digits, places = _digits(number), _places(number)
    return places > 0 and (digits > FLOAT_DIGITS or (digits == FLOAT_DIGITS and places > MONEY_PLACES))


def _is_noisy_float(value: Any, number: Decimal) -> bool:
    is_float = isinstance(value, float | np.floating | Fraction)
    return is_float and _digits(number) > FLOAT_DIGITS and _places(number) > 0

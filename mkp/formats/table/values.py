"""Takes the numbers out of a table's cells, and names the cell when it cannot."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mkp.errors import InputError
from mkp.formats.table import words
from mkp.formats.table.amounts import (
    COMMA,
    POINT,
    Amount,
    choose_mark,
    is_number,
    is_whole,
    named_mark,
    parse,
)
from mkp.formats.table.columns import Column
from mkp.formats.table.grid import BLANK, UNCALCULATED, text_of
from mkp.formats.table.resources import has_limit
from mkp.formats.table.rows import Line
from mkp.model.problem import copy_count


def decimal_mark(
    lines: list[Line], columns: list[Column], delimiter: str | None, given: str | None
) -> tuple[str, list[str]]:
    return (named_mark(given), []) if given else choose_mark(_punctuated(lines, columns), delimiter)


class Values:
    """Reads cells with one decimal mark, and sees that each column keeps to one unit."""

    def __init__(self, mark: str, blank_as_zero: bool) -> None:
        self._mark = mark
        self._blank_as_zero = blank_as_zero
        self._units: dict[Column, dict[str, Line]] = {}

    def profits(self, items: list[Line], column: Column) -> list[Any]:
        """Never blank: a row without a profit may be a row of limits under an unknown name."""
        return self._amounts(items, column, blank=partial(_refuse_missing_profit, column))

    def weights(self, items: list[Line], column: Column) -> list[Any]:
        return self._amounts(items, column, blank=partial(self._missing_weight, column))

    def copies(self, items: list[Line], column: Column | None, default: int) -> list[int] | None:
        if column is None:
            return None
        counts = self._amounts(items, column, blank=lambda _: default)
        return [copy_count(count, _where(line, column)) for count, line in zip(counts, items, strict=True)]

    def limit(self, line: Line | None, column: Column) -> Any:
        if line is None or not has_limit(line, column):
            return None
        is_open = text_of(line.row.cell(column.position)).casefold() in words.NO_LIMIT
        return None if is_open else self._amount(line, column)

    def _amounts(self, items: list[Line], column: Column, blank: Callable[[Line], int]) -> list[Any]:
        cells = [line.row.cell(column.position) for line in items]
        if all(map(is_whole, cells)):  # the usual case in big tables
            self._check_unit(Amount(0), items[0], column)
            return list(map(int, cells))
        pairs = zip(items, cells, strict=True)
        return [blank(line) if cell == BLANK else self._amount(line, column) for line, cell in pairs]

    def _missing_weight(self, column: Column, line: Line) -> int:
        if self._blank_as_zero:
            return 0
        raise InputError(
            f"{_where(line, column)} is empty. Fill it in, give --blank-as-zero, "
            f"or drop the row with --ignore {line.name!r}."
        )

    def _amount(self, line: Line, column: Column) -> Any:
        amount = parse(line.row.cell(column.position), self._mark)
        if amount is None:
            raise InputError(f"{_where(line, column)} {self._fault(line, column)}")
        if amount.value:
            self._check_unit(amount, line, column)
        return amount.value

    def _fault(self, line: Line, column: Column) -> str:
        cell = line.row.cell(column.position)
        if cell == UNCALCULATED:
            return "is a formula without a saved result. Open the workbook in a spreadsheet and save it."
        if is_number(cell):
            other = COMMA if self._mark == POINT else POINT
            return (
                f"is {cell!r:.40}, which needs a decimal {other}, while the table is read with a decimal "
                f"{self._mark}. Write all numbers one way, or see --decimal."
            )
        hint = "" if column.holds_numbers else f" If the column is text, give --ignore {column.title!r}."
        return f"is {cell!r:.40}, which is not a number.{hint}"

    def _check_unit(self, amount: Amount, line: Line, column: Column) -> None:
        """A bare number goes with any one currency, but 50 beside 50% could mean either."""
        seen = self._units.setdefault(column, {})
        if amount.unit in seen:
            return
        for unit, first in seen.items():
            if (unit and amount.unit) or "%" in (unit, amount.unit):
                raise InputError(
                    f"{_where(line, column)} is {line.row.cell(column.position)!r}, but cell "
                    f"{first.row.address(column.position)} is {first.row.cell(column.position)!r}. "
                    "Use one unit in a column."
                )
        seen[amount.unit] = line


def _refuse_missing_profit(column: Column, line: Line) -> int:
    raise InputError(
        f"{_where(line, column)} is empty. Fill it in, name the row 'capacity' or 'minimum' "
        f"if it holds limits, or drop it with --ignore {line.name!r}."
    )


def _where(line: Line, column: Column) -> str:
    return f"Cell {line.row.address(column.position)} ({column.title!r} of {line.name!r:.40})"


def _punctuated(lines: list[Line], columns: list[Column]) -> Iterator[tuple[str, str]]:
    for line in lines:
        for column in columns:
            cell = line.row.cell(column.position)
            if isinstance(cell, str) and ("." in cell or "," in cell):
                yield line.row.address(column.position), cell

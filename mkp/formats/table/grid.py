"""Cells in rows, before anything is known about what they mean."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from mkp import limits
from mkp.errors import InputError

Cell = str | int | float | Decimal
BLANK = ""
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its result


class Row(NamedTuple):
    number: int  # as a spreadsheet counts
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else BLANK

    def address(self, column: int) -> str:
        return f"{column_letters(column)}{self.number}"


class Grid(NamedTuple):
    """The rows that are not empty. `delimiter` is None unless they were cut from text."""

    rows: list[Row]
    delimiter: str | None = None


def collect(records: Iterable[Sequence[Cell]], first_number: int = 1) -> list[Row]:
    """Number the rows and drop the empty ones, stopping as soon as there are too many."""
    rows, cells = [], 0
    for number, record in enumerate(records, first_number):
        cells += len(record)
        check_extent(number, len(record), cells)
        if record.count(BLANK) < len(record):
            rows.append(Row(number, record))
    return rows


def check_extent(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    if rows > limits.MAX_TABLE_ROWS:
        raise _too_many(limits.MAX_TABLE_ROWS, "rows")
    if columns > limits.MAX_TABLE_COLUMNS:
        raise _too_many(limits.MAX_TABLE_COLUMNS, "columns")
    if cells > limits.MAX_TABLE_CELLS:
        raise _too_many(limits.MAX_TABLE_CELLS, "cells")


def to_cell(value: Any) -> Cell:
    """Numbers stay numbers. Dates, truth values and the like become text, so never count as amounts."""
    if value is None:
        return BLANK
    if isinstance(value, np.floating):
        return float(str(value))  # as it prints: a float32 0.1 is one tenth
    if isinstance(value, np.integer):
        return int(value)
    return value if type(value) in (int, float, Decimal) else trimmed(str(value))


def trimmed(text: str) -> str:
    return text.strip().strip("\u200b\ufeff")


def text_of(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def column_letters(column: int) -> str:
    higher, letter = divmod(column, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + letter)


def _too_many(limit: int, what: str) -> InputError:
    return InputError(f"The table has more than the limit of {limit:,} {what}.")

"""Sorts the rows under a header into items, limits, and rows that are neither."""

from functools import cache
from math import isclose
from typing import NamedTuple

from mkp.errors import InputError
from mkp.formats.options import ReadOptions
from mkp.formats.table import words
from mkp.formats.table.amounts import COMMA, DASHES, POINT, is_number, parse
from mkp.formats.table.columns import Column, Columns
from mkp.formats.table.grid import BLANK, Row, text_of

_DISPLAY_ERROR = 0.01  # a sheet saves its numbers rounded as shown, so their total is a little off


class Line(NamedTuple):
    """A row with the text that names it."""

    row: Row
    label: str
    is_item: bool  # by the user's word

    @property
    def name(self) -> str:
        return words.unescape(self.label) if self.label else f"row {self.row.number}"

    def __str__(self) -> str:
        return f"{self.row.number} ({self.name!r:.40})" if self.label else str(self.row.number)

    def question(self, doubt: str) -> InputError:
        return InputError(
            f"Row {self} {doubt}. If it is an item, give --keep {self.name!r}; "
            f"to leave it out, --ignore {self.name!r}."
        )


def label_rows(body: list[Row], columns: Columns, options: ReadOptions) -> tuple[list[Line], list[Line]]:
    """The rows to go on with, and those that the user said to ignore."""
    keep, ignore = ({name.casefold() for name in names} for names in (options.keep, options.ignore))
    lines: list[Line] = []
    ignored: list[Line] = []
    for row in body:
        line = Line(row, _label(row, columns.names), is_item=False)
        handles = (line.name.casefold(), f"row {row.number}")
        if not ignore.isdisjoint(handles):
            ignored.append(line)
        elif not keep.isdisjoint(handles) and row.cell(columns.profit.position) != BLANK:
            lines.append(line._replace(is_item=True))
        else:
            lines.append(line)
    return lines, ignored


def take_limits(lines: list[Line], columns: Columns) -> tuple[dict[str, Line], list[Line]]:
    """The `capacity` and `minimum` rows, and the remaining rows."""
    limits: dict[str, Line] = {}
    rest = []
    for line in lines:
        kind = _limit_kind(line, columns)
        if kind is None:
            rest.append(line)
        elif kind in limits:
            raise InputError(
                f"Rows {limits[kind]} and {line} both give the {kind}. "
                f"Leave one out, as with --ignore 'row {line.row.number}'."
            )
        else:
            _check_no_copies(line, columns)
            limits[kind] = line
    return limits, rest


def is_remark(line: Line, header: Row, amounts: list[Column]) -> bool:
    """A heading, a footnote, a comment, a row of units, or the header once more."""
    if line.is_item:
        return False
    if line.row.cells == header.cells:
        return True
    cells = [line.row.cell(column.position) for column in amounts]
    if any(map(is_number, cells)):
        return False
    first = text_of(line.row.cell(0))
    is_units = line.row.number == header.number + 1 and first.casefold() in ("", "unit", "units")
    return cells.count(BLANK) == len(cells) or first.startswith("#") or is_units


def take_totals(lines: list[Line], profit_column: Column, mark: str) -> tuple[list[Line], list[Line]]:
    """The rows that are named as totals and do add up others, and the items."""
    suspects = [not line.is_item and words.mentions_total(line.label) for line in lines]
    if not any(suspects):
        return [], lines
    profits = [_rough(line.row, profit_column, mark) for line in lines]
    sure = [profit or 0.0 for profit, suspect in zip(profits, suspects, strict=True) if not suspect]
    everything, largest = sum(sure), max(sure, default=0.0)
    totals: list[Line] = []
    items: list[Line] = []
    section = 0.0
    for line, profit, suspect in zip(lines, profits, suspects, strict=True):
        if suspect and _is_total(line, profit, (section, everything), largest):
            totals.append(line)
            section = 0.0
        else:
            items.append(line)
            section += profit or 0.0
    return totals, items


def unlabelled_total(items: list[Line], amounts: list[Column], mark: str) -> Line | None:
    """The first or last item, if each of its numbers is the sum of all the others in its column."""

    @cache
    def column_sum(column: Column) -> float:
        return sum(_rough(item.row, column, mark) or 0.0 for item in items)

    def is_half_of_column(line: Line, column: Column) -> bool:
        return isclose(2 * (_rough(line.row, column, mark) or 0.0), column_sum(column))

    for line in (items[-1], items[0]) if len(items) > 2 else ():
        is_open = not line.is_item and _rough(line.row, amounts[0], mark)
        if is_open and all(is_half_of_column(line, column) for column in amounts):
            return line
    return None


def _label(row: Row, names: Column | None) -> str:
    """The row's name. A row without one may carry `capacity` or `total` in any other cell."""
    if names is not None and row.cell(names.position) != BLANK:
        return text_of(row.cell(names.position))
    texts = (cell for cell in row.cells if isinstance(cell, str) and not cell.isdecimal())
    return next((text for text in texts if words.limit_kind(text) or words.key(text) in words.TOTAL), "")


def _limit_kind(line: Line, columns: Columns) -> str | None:
    kind = None if line.is_item else words.limit_kind(line.label)
    if kind is None:
        return None
    profit = line.row.cell(columns.profit.position)
    is_plain = words.key(line.label) in words.CAPACITY | words.MINIMUM
    is_zero = any((amount := parse(profit, mark)) and not amount.value for mark in (POINT, COMMA))
    if not is_number(profit) or (is_plain and is_zero):
        cells = (line.row.cell(column.position) for column in columns.others)
        return kind if any(cell not in (BLANK, line.label, *DASHES) for cell in cells) else None
    if is_plain or is_zero:
        address = line.row.address(columns.profit.position)
        raise line.question(f"reads as the {kind}, for which the profit in cell {address} must be empty")
    return None


def _check_no_copies(line: Line, columns: Columns) -> None:
    for column in filter(None, (columns.min_copies, columns.max_copies)):
        if _rough(line.row, column, POINT):
            raise InputError(
                f"Cell {line.row.address(column.position)} must be empty: {column.title!r} is no resource. "
                "To limit the number of items, add a column of ones."
            )


def _is_total(line: Line, profit: float | None, sums: tuple[float, float], largest: float) -> bool:
    if profit is None:
        return True
    if words.key(line.label) not in words.TOTAL and profit <= largest:
        return False  # such as "Total refit"
    if any(isclose(profit, total, rel_tol=_DISPLAY_ERROR) for total in sums):
        return True
    raise line.question("is named like a total, but its profit is not the sum of the others")


def _rough(row: Row, column: Column, mark: str) -> float | None:
    amount = parse(row.cell(column.position), mark)
    return None if amount is None else float(str(amount.value))

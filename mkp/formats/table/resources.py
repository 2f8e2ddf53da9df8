"""Decides which columns are resources: those with a limit. Other numbers are never dropped unasked."""

from itertools import pairwise

from mkp.errors import InputError
from mkp.formats.names import index_of
from mkp.formats.options import ReadOptions
from mkp.formats.table import words
from mkp.formats.table.amounts import DASHES
from mkp.formats.table.columns import Column, Columns
from mkp.formats.table.grid import BLANK, UNCALCULATED, Row, text_of
from mkp.formats.table.rows import Line


def find_resources(
    columns: Columns, body: list[Row], limits: dict[str, Line], options: ReadOptions
) -> list[Column]:
    titles = [column.title for column in columns.others]
    flagged = {index_of(name, titles, "resource") for name in (*options.capacities, *options.minimums)}
    resources = [
        column
        for index, column in enumerate(columns.others)
        if index in flagged or _is_resource(column, columns, body, limits)
    ]
    if not resources:
        raise InputError("The table has no resource: a column of numbers with a capacity or a minimum.")
    return resources


def has_limit(line: Line, column: Column) -> bool:
    return line.row.cell(column.position) not in (BLANK, line.label, *DASHES)


def _is_resource(column: Column, columns: Columns, body: list[Row], limits: dict[str, Line]) -> bool:
    limited = [line for line in limits.values() if has_limit(line, column)]
    is_identifier = words.is_identifier(column.heading) or column.key in words.NAME
    counts_rows = column.position == 0 and _counts_up(column, body)
    if not column.holds_numbers and not any(_may_be_amount(line.row, column) for line in limited):
        return False
    if (is_identifier and not limited) or (counts_rows and (is_identifier or not column.heading)):
        return False

    ways_out = f"--capacity {column.title + '=VALUE'!r}; if it is no resource, --ignore {column.title!r}"
    if not limited:
        place = (
            f"cell {limits['capacity'].row.address(column.position)} is empty"
            if "capacity" in limits
            else "no row is named 'capacity'"
        )
        raise InputError(
            f"The column {column.title!r} holds numbers but has no capacity: {place}. "
            f"Add it, or give {ways_out}."
        )
    if counts_rows or not column.heading or (is_identifier and _all_differ(column, body)):
        raise InputError(
            f"Cell {columns.header.address(column.position)}: the column {column.title!r} has a limit, "
            f"but does not look like a resource. If it is one, confirm with {ways_out}."
        )
    return True


def _may_be_amount(row: Row, column: Column) -> bool:
    text = text_of(row.cell(column.position))
    return text == UNCALCULATED or any(map(str.isdecimal, text))


def _all_differ(column: Column, body: list[Row]) -> bool:
    return len({row.cell(column.position) for row in body}) == len(body)


def _counts_up(column: Column, body: list[Row]) -> bool:
    texts = [text_of(row.cell(column.position)) for row in body]
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 20]
    return len(numbers) > 2 and all(b == a + 1 for a, b in pairwise(numbers))

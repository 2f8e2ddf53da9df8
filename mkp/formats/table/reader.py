"""From a grid of cells to a problem, with a note on every choice made along the way."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mkp.errors import InputError
from mkp.formats.names import listed, matching
from mkp.formats.options import ReadOptions
from mkp.formats.overrides import by_position
from mkp.formats.table import rows, words
from mkp.formats.table.amounts import is_number
from mkp.formats.table.columns import Column, Columns, assign_roles, find_header, missing_header
from mkp.formats.table.grid import BLANK, Grid, Row, text_of
from mkp.formats.table.resources import find_resources
from mkp.formats.table.rows import Line
from mkp.formats.table.values import Values, decimal_mark
from mkp.model.problem import Problem, check_size


def read_table(grid: Grid, options: ReadOptions, name: str, notes: Iterable[str] = ()) -> Problem:
    start = find_header(grid.rows, options.profit)
    if start is None:
        raise missing_header(grid.rows, options.profit)
    table = _Table(grid, start, options)
    columns, items, resources = table.columns, table.items, table.resources
    values = Values(table.mark, options.blank_as_zero)
    return Problem(
        values.profits(items, columns.profit),
        [values.weights(items, column) for column in resources],
        _limits(values, table.limits.get("capacity"), resources, options.capacities),
        minimums=_limits(values, table.limits.get("minimum"), resources, options.minimums),
        min_copies=values.copies(items, columns.min_copies, default=0),
        max_copies=values.copies(items, columns.max_copies, default=1),
        item_names=[line.name for line in items] if columns.names else None,
        resource_names=[column.title for column in resources],
        name=name,
        notes=[*notes, *table.describe()],
    )


class _Table:
    """A grid with its columns and rows sorted by meaning."""

    def __init__(self, grid: Grid, start: int, options: ReadOptions) -> None:
        above, header, body = grid.rows[:start], grid.rows[start], grid.rows[start + 1 :]
        _check_above(above, options)
        self.columns = assign_roles(header, body, options)
        lines, ignored = rows.label_rows(body, self.columns, options)
        _check_ignored(options, self.columns, above, ignored)
        self.limits, lines = rows.take_limits(lines, self.columns)
        if grid.delimiter:
            _check_lengths([*lines, *self.limits.values()], self.columns, grid.delimiter)
        self.resources = find_resources(self.columns, body, self.limits, options)
        check_size(0, len(self.resources))
        self._skipped: dict[str, list[Any]] = {
            "above the header": [str(row.number) for row in above],
            "ignored": ignored,
        }

        amounts = [self.columns.profit, *self.resources]
        lines = self._without_remarks(lines, amounts)
        self.mark, self._notes = decimal_mark(
            [*lines, *self.limits.values()], amounts, grid.delimiter, options.decimal
        )
        self.items = self._without_totals(lines, amounts)
        self._notes += (
            f"Row {line} has a profit, so it was read as an item."
            for line in self.items
            if not line.is_item and words.limit_kind(line.label)
        )
        if not self.items:
            raise InputError(f"There are no items under the header in row {header.number}.")

    def describe(self) -> list[str]:
        columns = self.columns
        roles: dict[str, Sequence[Column | None]] = {
            "names": [columns.names],
            "profit": [columns.profit],
            "resources": self.resources,
            "min copies": [columns.min_copies],
            "max copies": [columns.max_copies],
            "not used": [*columns.ignored, *(c for c in columns.others if c not in self.resources)],
        }
        titles = {role: [repr(column.title) for column in found if column] for role, found in roles.items()}
        used = {f"{kind} in row": [line.row.number] for kind, line in self.limits.items()}
        skipped = {f"skipped ({reason}): row": lines for reason, lines in self._skipped.items()}
        return [
            f"Columns: {'; '.join(_phrases(titles))}.",
            f"Rows: {'; '.join([f'{len(self.items):,} items', *_phrases(used | skipped)])}.",
            *self._notes,
        ]

    def _without_remarks(self, lines: list[Line], amounts: list[Column]) -> list[Line]:
        kept: list[Line] = []
        remarks: list[Line] = []
        for line in lines:
            (remarks if rows.is_remark(line, self.columns.header, amounts) else kept).append(line)
        self._skipped["text"] = remarks
        return kept

    def _without_totals(self, lines: list[Line], amounts: list[Column]) -> list[Line]:
        totals, items = rows.take_totals(lines, self.columns.profit, self.mark)
        self._skipped["totals"] = totals
        suspect = rows.unlabelled_total(items, amounts, self.mark)
        if suspect is None:
            return items
        if self.columns.names and not suspect.label:
            totals.append(suspect)
            return [line for line in items if line is not suspect]
        if len(items) > 3:
            raise suspect.question("is the sum of all other rows")
        # Among three rows this happens by chance all the time.
        self._notes.append(f"Row {suspect} is the sum of the other two, and was read as an item.")
        return items


def _limits(
    values: Values, line: Line | None, resources: list[Column], given: Mapping[str, Any]
) -> list[Any]:
    overrides = by_position(given, [column.title for column in resources])
    return [
        overrides[index] if index in overrides else values.limit(line, column)
        for index, column in enumerate(resources)
    ]


def _check_above(above: list[Row], options: ReadOptions) -> None:
    for row in above:
        is_limit = any(words.key(text_of(cell)) in words.CAPACITY | words.MINIMUM for cell in row.cells)
        if is_limit and any(map(is_number, row.cells)) and f"row {row.number}" not in options.ignore:
            raise InputError(
                f"Row {row.number} gives limits above the header. Move it below, "
                f"or leave it out with --ignore 'row {row.number}'."
            )


def _check_ignored(options: ReadOptions, columns: Columns, above: list[Row], lines: list[Line]) -> None:
    found = [column.title for column in columns.ignored] + [line.name for line in lines]
    found += [f"row {row.number}" for row in [*above, *(line.row for line in lines)]]
    for name in options.ignore:
        if not matching(name, found):
            raise InputError(f"--ignore names {name!r}, which is neither a column nor a row.")


def _check_lengths(lines: list[Line], columns: Columns, delimiter: str) -> None:
    """A delimiter inside a cell that has no quotes pushes the rest of its row one column on."""
    width = len(columns.header.cells)
    ends_in_text = any(c.position == width - 1 and not c.holds_numbers for c in columns.others)
    for line in lines:
        cells = line.row.cells
        if len(cells) <= width or not any(map(is_number, cells)):
            continue
        if any(cell != BLANK for cell in cells[width:]) or (ends_in_text and is_number(cells[width - 1])):
            raise InputError(
                f"Row {line} has {len(cells)} cells under a header of {width}. "
                f"Put quotes around any name or number that holds {delimiter!r}."
            )


def _phrases(parts: Mapping[str, Sequence[Any]]) -> list[str]:
    return [f"{role} {listed([*map(str, found)], most=12)}" for role, found in parts.items() if found]

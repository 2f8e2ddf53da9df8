"""Finds a table's header, and the columns that its titles give away."""

from dataclasses import dataclass
from typing import NamedTuple

from mkp.errors import InputError
from mkp.formats.names import index_of, listed, matching
from mkp.formats.options import ReadOptions
from mkp.formats.table import words
from mkp.formats.table.amounts import is_number
from mkp.formats.table.grid import BLANK, Row, check_extent, column_letters, text_of

_HEADER_WITHIN = 100  # rows
_SAMPLE = 200  # rows that show whether a column holds numbers


class Column(NamedTuple):
    position: int
    heading: str  # as it stands in the header
    holds_numbers: bool
    is_empty: bool

    @property
    def title(self) -> str:
        return words.unescape(self.heading) if self.heading else f"column {column_letters(self.position)}"

    @property
    def key(self) -> str:
        return words.key(self.heading)


@dataclass
class Columns:
    """A header's columns by their role. Which of the `others` are resources depends on the rows."""

    header: Row
    profit: Column
    names: Column | None
    min_copies: Column | None
    max_copies: Column | None
    others: list[Column]
    ignored: list[Column]


def find_header(rows: list[Row], profit_title: str | None) -> int | None:
    """The index of the first row that names a profit column and has numbers under that name."""
    candidates = []
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        titles = [text_of(cell) for cell in row.cells]
        if len(titles) - titles.count(BLANK) < 2:
            continue
        tiers = [matching(profit_title, titles)] if profit_title else _profit_tiers(titles)
        positions = [position for tier in tiers for position in tier]
        if any(is_number(below.cell(p)) for p in positions for below in rows[index + 1 : index + 2]):
            return index
        candidates += [(-len(titles) + titles.count(BLANK), index)] * bool(positions)
    return min(candidates)[1] if candidates else None


def missing_header(rows: list[Row], profit_title: str | None) -> InputError:
    if not rows:
        return InputError("The table is empty.")
    widest = max(rows[:_HEADER_WITHIN], key=lambda row: len(row.cells) - row.cells.count(BLANK))
    titles = listed([f"{text_of(cell)!r:.40}" for cell in widest.cells if cell != BLANK])
    wanted = repr(profit_title) if profit_title else "profit, value or benefit"
    return InputError(
        f"No header has a column named {wanted}; row {widest.number} holds {titles}. "
        "A table needs a header above its items. Name the profit column with --profit NAME."
    )


def assign_roles(header: Row, body: list[Row], options: ReadOptions) -> Columns:
    width = max(len(row.cells) for row in [header, *body])
    check_extent(cells=width * len(body))
    free = [_describe(position, header, body) for position in range(width)]
    free = [column for column in free if column.heading or not column.is_empty]
    titles = [column.title for column in free]
    ignored = [free[index] for name in options.ignore for index in matching(name, titles)]
    free = [column for column in free if column not in ignored]

    def take(column: Column | None) -> Column | None:
        if column is not None:
            free.remove(column)
        return column

    profit = _named(free, options.profit) if options.profit else _profit_column(free)
    if not profit.holds_numbers and all(is_number(cell) for cell in header.cells[1:] if cell != BLANK):
        raise InputError(f"Row {header.number} holds the profits. Turn the table: it needs a row per item.")
    take(profit)
    min_copies = take(_only([column for column in free if column.key in words.MIN_COPIES]))
    max_copies = take(_only([column for column in free if column.key in words.MAX_COPIES]))
    names = take(_named(free, options.names) if options.names else _name_column(free, body, profit))
    return Columns(header, profit, names, min_copies, max_copies, free, ignored)


def _describe(position: int, header: Row, body: list[Row]) -> Column:
    sample = [cell for row in body[:_SAMPLE] if (cell := row.cell(position)) != BLANK]
    holds_numbers = 2 * sum(map(is_number, sample)) >= max(len(sample), 1)
    is_empty = all(row.cell(position) == BLANK for row in body)
    return Column(position, text_of(header.cell(position)), holds_numbers, is_empty)


def _profit_tiers(titles: list[str]) -> list[list[int]]:
    """The positions of the titles that are `profit`, that are a synonym, and that contain one."""
    keys = list(enumerate(map(words.key, titles)))
    return [
        [position for position, key in keys if key == "profit"],
        [position for position, key in keys if key in words.PROFIT],
        [position for position, key in keys if not words.PROFIT.isdisjoint(key.split())],
    ]


def _profit_column(columns: list[Column]) -> Column:
    for tier in filter(None, _profit_tiers([column.heading for column in columns])):
        found = [columns[index] for index in tier]
        found = [column for column in found if column.holds_numbers] or found
        if len(found) > 1:
            titles = listed([repr(column.title) for column in found])
            raise InputError(f"Several columns could be the profit: {titles}. Choose with --profit NAME.")
        return found[0]
    raise InputError("No profit column is left. Name it with --profit NAME.")


def _name_column(columns: list[Column], body: list[Row], profit: Column) -> Column | None:
    texts = [column for column in columns if not column.holds_numbers and not column.is_empty]
    named = [column for column in texts if column.key in words.NAME]
    unpriced = [row for row in body[:2] + body[-4:] if not is_number(row.cell(profit.position))]
    labelled = [
        column
        for column in columns
        if any(words.limit_kind(text_of(row.cell(column.position))) for row in unpriced)
    ]
    numbered = [c for c in columns[:1] if c.key in words.NAME or words.is_identifier(c.heading)]
    return next(iter(named or labelled or texts or numbered), None)


def _named(columns: list[Column], title: str) -> Column:
    return columns[index_of(title, [column.title for column in columns], "column")]


def _only(columns: list[Column]) -> Column | None:
    if len(columns) > 1:
        raise InputError(f"The columns {columns[0].title!r} and {columns[1].title!r} say the same. Drop one.")
    return next(iter(columns), None)

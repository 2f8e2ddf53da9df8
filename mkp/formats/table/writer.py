"""From a problem to the rows of a table."""

from collections.abc import Sequence
from decimal import Decimal

from mkp.formats.table.grid import BLANK, Cell
from mkp.formats.table.words import escape_label, escape_title
from mkp.model.problem import Problem, exact


def problem_rows(problem: Problem) -> list[Sequence[Cell]]:
    data = exact(problem)
    columns: list[list[Cell]] = [
        ["item", *map(escape_label, problem.item_names)],
        ["profit", *data.profit_decimals()],
    ]
    for name, weights in zip(problem.resource_names, data.weight_decimals(), strict=True):
        columns.append([escape_title(name), *weights])
    if problem.min_copies.any():
        columns.append(["min copies", *problem.min_copies.tolist()])
    if (problem.max_copies != 1).any():
        columns.append(["max copies", *problem.max_copies.tolist()])

    def limit_row(label: str, limits: Sequence[Decimal | None], missing: str) -> list[Cell]:
        cells: list[Cell] = [label, BLANK, *(missing if limit is None else limit for limit in limits)]
        return cells + [BLANK] * (len(columns) - len(cells))

    rows: list[Sequence[Cell]] = [*zip(*columns, strict=True), limit_row("capacity", data.capacities, "none")]
    if any(minimum is not None for minimum in data.minimums):
        rows.append(limit_row("minimum", data.minimums, BLANK))
    return rows

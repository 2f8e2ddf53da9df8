"""Writes a problem and reads it back, to know for certain what a format loses."""

from pathlib import Path

import numpy as np

from mkp.errors import InputError
from mkp.formats import registry
from mkp.formats.options import ReadOptions
from mkp.formats.source import Source
from mkp.model.decimals import Integers
from mkp.model.problem import Problem, exact


def render(problem: Problem, path: Path, format: str | None) -> tuple[bytes, list[str]]:
    """The file's content, and notes on names that it cannot hold. Losing anything more is refused."""
    format, write = registry.writer_for(path, format)
    content = write(problem)
    if format == "json":
        return content, []
    try:
        options = ReadOptions(format=format, keep=problem.item_names[:1] + problem.item_names[-1:])
        copy = registry.read_members(Source(f"as {format}", content), options)[0].build()
    except InputError as error:
        raise InputError(f"This problem would not read back {error} JSON holds every problem.") from error
    if lost := lost_numbers(problem, copy):
        raise InputError(f"The {format} format would lose or change {' and '.join(lost)}. JSON keeps them.")
    return content, [
        f"The {format} file does not keep the {field.replace('_', ' ')} as they are."
        for field in ("item_names", "resource_names")
        if getattr(copy, field) != getattr(problem, field)
    ]


def lost_numbers(problem: Problem, copy: Problem) -> list[str]:
    """The parts in which two problems differ, names apart."""
    if (problem.n, problem.m) != (copy.n, copy.m):
        return ["items" if problem.n != copy.n else "resources"]
    one, other = exact(problem), exact(copy)
    kept = {
        "profits": _same_row(one.profits, one.profit_places, other.profits, other.profit_places),
        "weights": all(map(_same_row, one.weights, one.weight_places, other.weights, other.weight_places)),
        "capacities": one.capacities == other.capacities,
        "minimums": one.minimums == other.minimums,
        "copies": np.array_equal(
            [problem.min_copies, problem.max_copies], [copy.min_copies, copy.max_copies]
        ),
    }
    return [part for part, is_kept in kept.items() if not is_kept]


def _same_row(units: Integers, places: int, other_units: Integers, other_places: int) -> bool:
    if places == other_places:
        return np.array_equal(units, other_units)
    return np.array_equal(units.astype(object) * 10**other_places, other_units.astype(object) * 10**places)

"""Limits given beside a file, which replace those in it."""

from collections.abc import Mapping, Sequence
from typing import Any

from mkp.errors import InputError
from mkp.formats.names import index_of
from mkp.formats.options import ReadOptions
from mkp.model.problem import Problem, changed, exact


def by_position(given: Mapping[str, Any], resource_names: Sequence[str]) -> dict[int, Any]:
    return {index_of(name, resource_names, "resource"): limit for name, limit in given.items()}


def with_overrides(problem: Problem, options: ReadOptions) -> Problem:
    """For every source but a table, whose reader needs the limits early to know its resources."""
    if options.ignore:
        raise InputError("--ignore leaves out a column or row of a table, and this is not one.")
    if not options.capacities and not options.minimums:
        return problem

    def replaced(limits: Sequence[Any], given: Mapping[str, Any]) -> list[Any]:
        return list((dict(enumerate(limits)) | by_position(given, problem.resource_names)).values())

    data = exact(problem)
    return changed(
        problem,
        capacities=replaced(data.capacities, options.capacities),
        minimums=replaced(data.minimums, options.minimums),
    )

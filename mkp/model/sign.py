"""The search always maximises. This turns what it says into what the user asked about."""

from dataclasses import replace
from typing import Any, TypeVar

from mkp.model.problem import Problem
from mkp.model.result import Progress, Result, Solution

Report = TypeVar("Report", Progress, Result)


def in_users_sign(problem: Problem, report: Report) -> Report:
    """Fills in `lower_bound`. Under `minimize` the values become costs, and the bounds change places."""
    if not problem.minimize:
        return replace(report, lower_bound=report.value)
    cost = _opposite(report.value)
    changes = {"value": cost, "upper_bound": cost, "lower_bound": _opposite(report.upper_bound)}
    if isinstance(report, Result):
        changes["solutions"] = [Solution(-solution.value, solution.x) for solution in report.solutions]
        changes["root_bound"] = _opposite(report.root_bound)
    return replace(report, **changes)


def _opposite(value: Any) -> Any:
    return None if value is None else -value

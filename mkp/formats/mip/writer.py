"""From a problem to an MPS or LP file."""

from math import inf
from typing import NamedTuple

import numpy as np

from mkp.formats.mip import highs, labels
from mkp.model.problem import Problem


class _Constraint(NamedTuple):
    label: str
    resource: int
    lower: float
    upper: float


def write_mps(problem: Problem) -> bytes:
    return _write(problem, "mps")


def write_lp(problem: Problem) -> bytes:
    return _write(problem, "lp")


def _write(problem: Problem, format: str) -> bytes:
    highspy = highs.require()
    constraints = _constraints(problem)
    items = {labels.safe("x", number, name): name for number, name in enumerate(problem.item_names, 1)}

    lp = highspy.HighsLp()
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.num_col_, lp.col_names_ = problem.n, list(items)
    lp.col_cost_, lp.integrality_ = problem.profits.astype(float), [highspy.HighsVarType.kInteger] * problem.n
    lp.col_lower_, lp.col_upper_ = problem.min_copies.astype(float), problem.max_copies.astype(float)
    lp.num_row_, lp.row_names_ = len(constraints), [row.label for row in constraints]
    lp.row_lower_, lp.row_upper_ = [row.lower for row in constraints], [row.upper for row in constraints]

    weights = problem.weights[[row.resource for row in constraints]]
    rows, columns = np.nonzero(weights)
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.searchsorted(rows, np.arange(len(constraints) + 1)).tolist()
    lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.tolist(), weights[rows, columns].tolist()

    resources = {row.label: problem.resource_names[row.resource] for row in constraints}
    return (labels.to_comments(items | resources, format) + highs.write_model(lp, format)).encode()


def _constraints(problem: Problem) -> list[_Constraint]:
    """A range takes two rows: LP has no ranges, and MPS states them by a difference that floats blur."""
    constraints = []
    for index, (minimum, capacity) in enumerate(zip(problem.minimums, problem.capacities, strict=True)):
        label = labels.safe("r", index + 1, problem.resource_names[index])
        if capacity is not None:
            constraints.append(_Constraint(label, index, capacity if minimum == capacity else -inf, capacity))
        if minimum is not None and minimum != capacity:
            constraints.append(_Constraint(f"{label}_min", index, minimum, inf))
    return constraints

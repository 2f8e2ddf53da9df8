"""From an MPS or LP file to a problem, if the model is a bounded-integer knapsack."""

import re
from math import inf, isinf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkp.errors import InputError
from mkp.formats.mip import highs, labels
from mkp.formats.options import ReadOptions
from mkp.formats.source import Source, line_at
from mkp.formats.stream import NUMBER
from mkp.model.problem import Problem, check_size

_LAST_WORDS = {"mps": "ENDATA", "lp": "end"}
_MPS_VALUE_SECTIONS = ("COLUMNS", "RHS", "RANGES")


class _Resource(NamedTuple):
    weights: NDArray[np.float64]
    lower: float
    upper: float


def read_mps(source: Source, options: ReadOptions) -> Problem:
    _check_mps_values(source.text)
    return _read(source, "mps")


def read_lp(source: Source, options: ReadOptions) -> Problem:
    return _read(source, "lp")


def _read(source: Source, format: str) -> Problem:
    _check_complete(source.text, _LAST_WORDS[format])
    model, notes = highs.read_model(source.text, format)
    _check_knapsack(model)
    lp, originals = model.lp_, labels.from_comments(source.text)

    rank = {label: place for place, label in enumerate(originals)}
    columns = lp.col_names_
    order = np.argsort([rank.get(label, len(rank)) for label in columns], kind="stable")
    profits = np.array(lp.col_cost_)[order]
    if lp.sense_ == highs.require().ObjSense.kMinimize:
        profits = -profits
        notes.append("The model minimises. Its costs were negated, so values show with the opposite sign.")
    resources = _resources(lp, _dense(lp)[:, order], originals)
    return Problem(
        profits,
        [row.weights for row in resources.values()],
        [None if row.upper == inf else row.upper for row in resources.values()],
        minimums=[None if row.lower == -inf else row.lower for row in resources.values()],
        min_copies=np.ceil(lp.col_lower_)[order],
        max_copies=np.floor(lp.col_upper_)[order],
        item_names=[originals.get(columns[index], columns[index]) for index in order],
        resource_names=list(resources),
        name=source.stem,
        notes=[*source.notes, *notes],
    )


def _check_complete(text: str, last_word: str) -> None:
    if not re.search(rf"^[ \t]*{last_word}\b", text, re.IGNORECASE | re.MULTILINE):
        line = line_at(text, len(text.rstrip()))
        raise InputError(f"The file ends on line {line} without {last_word!r}. Is it cut off?")


def _check_mps_values(text: str) -> None:
    """HiGHS would read `1,5` as 1 and a word as 0, without a warning."""
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split()
        if not fields or fields[0].startswith("*") or "'MARKER'" in fields:
            continue
        if len(fields) == 1 or (not line[0].isspace() and fields[0] in ("NAME", "QSECTION", "QCMATRIX")):
            section = fields[0].upper()
            continue
        values = fields[:0:-2] if section in _MPS_VALUE_SECTIONS else fields[3:] * (section == "BOUNDS")
        for value in values:
            if not NUMBER.fullmatch(value) and value.lower().lstrip("+-") not in ("inf", "infinity"):
                raise InputError(f"Line {number}: {value!r:.40} is not a number.")


def _check_knapsack(model: Any) -> None:
    lp, highspy = model.lp_, highs.require()
    check_size(lp.num_col_, lp.num_row_)
    if len(lp.col_names_) != lp.num_col_ or len(lp.row_names_) != lp.num_row_:
        raise InputError("Two rows or two columns of the model have the same name.")
    if not lp.num_col_:
        raise _refusal("it has no variables")
    if model.hessian_.dim_:
        raise _refusal("its objective is quadratic")
    if lp.offset_:
        raise _refusal(f"its objective has the constant term {lp.offset_:g}")
    kinds = lp.integrality_ or [highspy.HighsVarType.kContinuous] * lp.num_col_
    for name, kind, lower, upper in zip(lp.col_names_, kinds, lp.col_lower_, lp.col_upper_, strict=True):
        if kind != highspy.HighsVarType.kInteger:
            raise _refusal(f"{name!r} is not a plain integer variable")
        if lower < 0:
            raise _refusal(f"{name!r} may be negative")
        if isinf(upper):
            raise _refusal(f"{name!r} has no upper bound")


def _refusal(reason: str) -> InputError:
    return InputError(f"The model is no bounded-integer knapsack: {reason}.")


def _dense(lp: Any) -> NDArray[np.float64]:
    matrix = lp.a_matrix_  # by columns, as HiGHS reads every file
    columns = np.repeat(np.arange(lp.num_col_), np.diff(matrix.start_))
    weights = np.zeros((lp.num_row_, lp.num_col_))
    weights[np.array(matrix.index_, dtype=np.int64), columns] = matrix.value_
    return weights


def _resources(lp: Any, weights: NDArray[np.float64], originals: dict[str, str]) -> dict[str, _Resource]:
    """The rows by name, with the two that `writer` made of a range joined again."""
    resources: dict[str, _Resource] = {}
    for label, row in zip(lp.row_names_, map(_Resource, weights, lp.row_lower_, lp.row_upper_), strict=True):
        name = originals.get(label, label)
        twin = resources.get(name)
        if twin is not None and np.array_equal(twin.weights, row.weights):
            resources[name] = _Resource(row.weights, max(row.lower, twin.lower), min(row.upper, twin.upper))
        else:
            resources[name if twin is None else f"{name} ({len(resources) + 1})"] = row
    return resources

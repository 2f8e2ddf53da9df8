"""A pandas DataFrame in the table layout, read without importing pandas."""

from typing import Any

import numpy as np

from mkp.formats.options import ReadOptions
from mkp.formats.table.grid import BLANK, Cell, Grid, check_extent, collect, to_cell
from mkp.formats.table.reader import read_table
from mkp.model.problem import Problem


def is_frame(source: Any) -> bool:
    return all(hasattr(source, name) for name in ("columns", "index", "items", "isna"))


def read(frame: Any, options: ReadOptions) -> Problem:
    check_extent(rows=len(frame), cells=frame.size)
    columns = [_column(title, values) for title, values in frame.items()]
    index = frame.index.to_flat_index()
    if index.name is not None or index.dtype.kind not in "iu":  # else it only numbers the rows
        columns.insert(0, _column(index.name, index))
    return read_table(Grid(collect(zip(*columns, strict=True))), options, name="")


def _column(title: Any, values: Any) -> list[Cell]:
    array = values.to_numpy()
    is_plain = array.dtype.kind in "iu" or array.dtype == np.float64
    cells = array.tolist() if is_plain else list(map(to_cell, array))
    for position in np.flatnonzero(values.isna()).tolist():
        cells[position] = BLANK
    return [to_cell(title), *cells]

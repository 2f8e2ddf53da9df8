"""The rows, groups and requirements of a problem that is still being put together."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.limits import MAX_TOTAL
from mkp.model.problem import check_size
from mkp.model.rules import Groups, Requires
from mkp.model.sparse import Integers, SparseRows, starts


class Draft:
    def __init__(self, max_copies: NDArray[Any]) -> None:
        self.max_copies = max_copies
        self.notes: list[str] = []
        self._rows: list[SparseRows] = []
        self.row_names: list[str] = []
        self._minimums: list[Any] = []
        self._capacities: list[Any] = []
        self._groups: list[Groups] = []
        self._requires: list[Requires] = []
        self._count = self._nonzeros = 0

    def add_rows(
        self, rows: SparseRows, names: Sequence[str], lows: Sequence[Any], highs: Sequence[Any]
    ) -> None:
        self._grow(rows.m, len(rows.item))
        self._rows.append(rows)
        self.row_names += names
        self._minimums += lows
        self._capacities += highs

    def add_groups(self, groups: Groups) -> None:
        self._grow(len(groups), len(groups.item))
        self._groups.append(groups)

    def add_requires(self, requires: Requires) -> None:
        self._grow(len(requires), 2 * len(requires))
        self._requires.append(requires)

    def set_apart_names(self, first: int) -> None:
        """Numbers each row from `first` on whose name is taken, as when a rule is given once more."""
        taken = set(self.row_names[:first])
        for index, name in enumerate(self.row_names[first:], first):
            if name in taken:
                self.row_names[index] = f"{name} ({index + 1})"
            taken.add(self.row_names[index])

    def arguments(self) -> dict[str, Any]:
        """For `Problem`."""
        rows, groups, requires = self._rows, self._groups, self._requires
        return {
            "weights": SparseRows(
                starts(_joined([part.lengths() for part in rows])),
                _joined([part.item for part in rows]),
                _joined_numbers([part.weight for part in rows]),
            ),
            "capacities": self._capacities,
            "minimums": self._minimums,
            "resource_names": self.row_names,
            "max_copies": self.max_copies,
            "groups": Groups(
                starts(_joined([np.diff(part.start) for part in groups])),
                _joined([part.item for part in groups]),
                _joined([part.at_least for part in groups]),
                _joined([part.at_most for part in groups]),
                _names(groups),
            ),
            "requires": Requires(_joined([part.pairs.ravel() for part in requires]), _names(requires)),
        }

    def _grow(self, count: int, nonzeros: int) -> None:
        self._count += count
        self._nonzeros += nonzeros
        check_size(len(self.max_copies), self._count, self._nonzeros)


def _joined(parts: list[Integers]) -> Integers:
    return np.concatenate(parts) if parts else np.zeros(0, np.int64)


def _joined_numbers(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Left to itself, NumPy would round long integers and pass off a float32 as a double."""

    def fits_double(part: NDArray[Any]) -> bool:
        return part.dtype == np.float64 or (part.dtype.kind in "biu" and (np.abs(part) < MAX_TOTAL).all())

    if len({part.dtype for part in parts}) <= 1 or all(map(fits_double, parts)):
        return _joined(parts)
    numbers = chain.from_iterable(part.tolist() if fits_double(part) else part for part in parts)
    return np.fromiter(numbers, object, sum(map(len, parts)))


def _names(parts: Sequence[Groups | Requires]) -> list[str] | None:
    if not any(part.names for part in parts):
        return None
    return [name for part in parts for name in part.names or [""] * len(part)]

"""The binary problem that the search works on, and the way back to the user's items."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mkp.model.decimals import Integers

Bits = NDArray[np.int8]


@dataclass(frozen=True)
class Reduction:
    """Each item starts at `base` copies and may move up to `room` steps in its `direction` (1 or -1).

    Identical items form a group, named after its first item. Taking column j moves `size[j]` steps in the
    group `owner[j]`.
    """

    base: Integers
    direction: Integers
    room: Integers
    groups: dict[int, list[int]]  # only those of several items
    owner: Integers
    size: Integers

    def selections(self, bits: Bits, limit: int) -> Iterator[Integers]:
        """Up to `limit` different selections of the user's items that `bits` stands for."""
        steps = np.zeros(len(self.base), np.int64)
        np.add.at(steps, self.owner, self.size * bits)
        groups = list(self.groups.values())
        for members in groups:
            steps[members] = _packed(int(steps[members[0]]), self.room[members])

        def all_ways() -> Iterator[Integers]:
            while True:
                yield self.base + self.direction * steps
                if not any(self._reshuffle(steps, members) for members in groups):
                    return

        return islice(all_ways(), limit)

    def _reshuffle(self, steps: Integers, members: list[int]) -> bool:
        """Move to the group's next way of sharing its steps. After the last, start over and return False."""
        shares, room = steps[members], self.room[members]
        spare_behind = (room - shares).sum() - np.cumsum(room - shares)
        givers = np.flatnonzero((shares > 0) & (spare_behind > 0))
        if not len(givers):
            steps[members] = _packed(int(shares.sum()), room)
            return False
        behind = givers[-1] + 1
        shares[behind - 1] -= 1
        shares[behind:] = _packed(int(shares[behind:].sum()) + 1, room[behind:])
        steps[members] = shares
        return True


def _packed(steps: int, room: Integers) -> Integers:
    """Give the steps to the first items."""
    return np.clip(steps - (np.cumsum(room) - room), 0, room)


@dataclass(frozen=True)
class Model:
    """`max c·x` with `Ax <= b`, x binary and c >= 0, in the lanes that bounds/node.py describes."""

    m: int
    columns: NDArray[np.float64]
    totals: NDArray[np.float64]
    limits: NDArray[np.float64]
    offset: int  # a value v here is `offset + unit * v` in the user's scaled profits
    unit: int
    reduction: Reduction
    keeps_ties: bool  # every solution is still there, not only some optimal one

    @property
    def n(self) -> int:
        return len(self.columns)

    @property
    def profits(self) -> NDArray[np.float64]:
        return self.columns[:, self.m + 1]

    @property
    def copies(self) -> NDArray[np.float64]:
        return self.columns[:, self.m]

    @property
    def total_profit(self) -> float:
        return float(self.totals[self.m + 1])

    @property
    def total_copies(self) -> int:
        return int(self.totals[self.m])

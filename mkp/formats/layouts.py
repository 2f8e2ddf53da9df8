"""The orders in which benchmark files list the numbers of a problem."""

from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple

from numpy.typing import NDArray

from mkp import limits
from mkp.errors import InputError
from mkp.formats.source import blaming
from mkp.formats.stream import Stream
from mkp.model.problem import Problem, check_size


class Layout(NamedTuple):
    """The header's fields and the parts after it. A stated optimum is passed over, never looked at."""

    format: str
    header: tuple[str, ...]
    body: tuple[str, ...]
    counted: bool = False  # the file begins with the number of its problems


ORLIB = Layout("orlib", ("items", "resources", "optimum"), ("profits", "weights", "capacities"))
ORLIB_COUNTED = ORLIB._replace(counted=True)
ORLIB_MN = Layout("orlib-mn", ("resources", "items", "optimum"), ORLIB.body)
MKNAP2 = Layout("mknap2", ("resources", "items"), ("profits", "capacities", "weights", "optimum"))
KP = Layout("kp", ("items", "capacities"), ("pairs",))
LAYOUTS = (ORLIB_COUNTED, ORLIB, ORLIB_MN, MKNAP2, KP)


class Block:
    """One problem's stretch of a stream under one layout."""

    def __init__(self, stream: Stream, layout: Layout, start: int) -> None:
        self.stream, self.layout = stream, layout
        self.n = stream.size_at(start + layout.header.index("items"), "items")
        self.m = 1 if layout is KP else stream.size_at(start + layout.header.index("resources"), "resources")
        with blaming(f"Line {stream.line_of(start)}"):
            check_size(self.n, self.m)

        sizes = {"profits": self.n, "weights": self.n * self.m, "capacities": self.m, "pairs": 2 * self.n}
        parts = layout.header + layout.body
        edges = list(accumulate((sizes.get(part, 1) for part in parts), initial=start))
        self._spans = dict(zip(parts, map(slice, edges, edges[1:]), strict=True))
        self.header_end, self.end = edges[len(layout.header)], edges[-1]
        if self.end > len(stream):
            part = next(part for part, span in self._spans.items() if span.stop > len(stream))
            raise InputError(
                f"The numbers end on line {stream.line_of(self.end)}, {self.end - len(stream):,} too soon, "
                f"in the {part} of the problem that begins on line {stream.line_of(start)} ({self.shape}). "
                "Is the file cut off?"
            )

    @property
    def shape(self) -> str:
        return f"{self.n:,} items, {self.m:,} resources"

    @property
    def profits(self) -> NDArray[Any]:
        return self._part("pairs")[::2] if self.layout is KP else self._part("profits")

    @property
    def weights(self) -> NDArray[Any]:
        weights = self._part("pairs")[1::2] if self.layout is KP else self._part("weights")
        return weights.reshape(self.m, self.n)

    @property
    def capacities(self) -> NDArray[Any]:
        return self._part("capacities")

    def row_ends(self) -> list[int]:
        """Where a writer of this layout would have ended a line."""
        ends = [self.header_end, *(self._spans[part].stop for part in self.layout.body)]
        rows, length = (self._spans["pairs"], 2) if self.layout is KP else (self._spans["weights"], self.n)
        return [*ends, *range(rows.start, rows.stop, max(length, 1))]

    def problem(self, name: str, notes: Iterable[str] = ()) -> Problem:
        return Problem(self.profits, self.weights, self.capacities, name=name, notes=list(notes))

    def _part(self, part: str) -> NDArray[Any]:
        return self.stream.numbers[self._spans[part]]


def split(stream: Stream, layout: Layout) -> list[Block]:
    """The problems that use up the stream exactly, or an error that says where it stops fitting."""
    count = stream.size_at(0, "problems") if layout.counted else 1
    if not 1 <= count <= limits.MAX_PROBLEMS_PER_FILE:
        raise InputError(
            f"Line {stream.line_of(0)}: the file claims {count:,} problems; "
            f"it may hold 1 to {limits.MAX_PROBLEMS_PER_FILE:,}."
        )
    blocks = [Block(stream, layout, start=int(layout.counted))]
    while len(blocks) < count:
        if blocks[-1].end == len(stream):
            raise InputError(
                f"The numbers end on line {stream.line_of(len(stream))}, after {len(blocks):,} "
                f"of {count:,} problems. Is the file cut off?"
            )
        blocks.append(Block(stream, layout, start=blocks[-1].end))
    if extra := len(stream) - blocks[-1].end:
        raise InputError(
            f"Line {stream.line_of(blocks[-1].end)}: the last problem ({blocks[-1].shape}) is complete, "
            f"with {extra:,} of the numbers left over."
        )
    return blocks

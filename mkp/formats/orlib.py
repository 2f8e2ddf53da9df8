"""Benchmark files that are streams of numbers: OR-Library's layouts and their relatives."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from mkp.errors import InputError
from mkp.formats.layout_choice import choose
from mkp.formats.layouts import LAYOUTS, MKNAP2, Block, split
from mkp.formats.source import Source, line_at
from mkp.formats.stream import Stream
from mkp.model.decimals import plain
from mkp.model.problem import Problem, exact

HEADING = re.compile(r"^[ \t]*problem[ \t]+(\S+?)(?:\.dat)?\s+\+{3,}", re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r"\+{3,}")


class Member(NamedTuple):
    """One problem of a file, built only when it is wanted."""

    name: str
    build: Callable[[], Problem]


def read_members(source: Source, format: str | None) -> list[Member]:
    """The problems of a file in the layout `format`, or in whichever it turns out to have."""
    if format in (None, MKNAP2.format) and has_headings(source.text):
        return [Member(name, partial(block.problem, name)) for name, block in _named_blocks(source.text)]
    blocks, notes = choose(Stream(source.text), [one for one in LAYOUTS if format in (None, one.format)])
    numbered = [f"{source.stem}#{number}" for number in range(1, len(blocks) + 1)]
    names = numbered if len(blocks) > 1 else [source.stem]
    return [
        Member(name, partial(block.problem, name, notes)) for name, block in zip(names, blocks, strict=True)
    ]


def has_headings(text: str) -> bool:
    return "+++" in text and HEADING.search(text) is not None


def write_orlib(problem: Problem) -> bytes:
    """With the leading count, since that layout can be mistaken for no other."""
    data = exact(problem)
    rows = [data.profit_decimals(), *data.weight_decimals(), _capacities(problem)]
    return _lines(["1", f"{problem.n} {problem.m} 0", *map(_row, rows)])


def write_kp(problem: Problem) -> bytes:
    if problem.m != 1:
        raise InputError(f"A .kp file holds one resource, and this problem has {problem.m}.")
    data = exact(problem)
    pairs = zip(data.profit_decimals(), data.weight_decimals()[0], strict=True)
    return _lines([str(problem.n), _row(_capacities(problem)), "", *map(_row, pairs)])


def _named_blocks(text: str) -> list[tuple[str, Block]]:
    """The problems under their headings. What stands before the first heading is prose."""
    headings = list(HEADING.finditer(text))
    ends = [heading.start() for heading in headings[1:]] + [len(text)]
    blocks = []
    for heading, end in zip(headings, ends, strict=True):
        stream = Stream(_RULE.sub("", text[heading.end() : end]), line_at(text, heading.end()))
        blocks.append((heading[1], split(stream, MKNAP2)[0]))
    return blocks


def _capacities(problem: Problem) -> list[Decimal]:
    capacities = [capacity for capacity in exact(problem).capacities if capacity is not None]
    if len(capacities) < problem.m:
        raise InputError("This format cannot hold a resource without a capacity. JSON can.")
    return capacities


def _row(numbers: Iterable[Decimal]) -> str:
    return " ".join(map(plain, numbers))


def _lines(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode()

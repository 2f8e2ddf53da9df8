"""What the commands share in speaking to the user: results go to stdout, notes to stderr."""

import sys
from collections.abc import Iterable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from mkp.errors import InputError
from mkp.formats.names import printable

if TYPE_CHECKING:
    from mkp.model.problem import Problem

STDOUT = Path("-")


class ExitStatus(IntEnum):
    NO = 1  # infeasible, or a failed check
    BAD_INPUT = 2
    FAULT = 70  # in mkp or in a user's bound, or no memory left
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def note(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)


def print_columns(rows: Iterable[Sequence[str]], alignments: str) -> None:
    """Plain aligned columns, each `<` or `>`. Nothing is wrapped or cut, so the lines suit grep."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True))
        print("  ".join(padded).rstrip())


def deliver(problem: "Problem", path: Path, format: str | None) -> None:
    """Write a problem to a file, or to standard output for `-`."""
    from mkp.cli.views.wording import described
    from mkp.formats.export import render
    from mkp.formats.loading import save

    if path != STDOUT:
        note(*save(problem, path, format=format), f"Wrote {described(problem, str(path))}.")
        return
    if str(format).lower() == "xlsx" and sys.stdout.isatty():
        raise InputError("A workbook cannot be shown in a terminal. Name a file.")
    content, notes = render(problem, path, format or "json")
    note(*notes)
    if not sys.stdout.isatty():
        sys.stdout.buffer.write(content)
        return
    for line in content.decode("utf-8-sig").splitlines():
        print(printable(line, keep="\t"))

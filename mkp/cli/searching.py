"""The flags that `solve`, `compare` and `bounds` share, and their care for the user's files."""

import atexit
import gc
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

import typer

from mkp.errors import InputError

Bounds = Annotated[
    list[str] | None,
    typer.Option("--bound", "-b", metavar="NAME", help="A bound from mkp bounds --list. Repeat it for more."),
]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop a search after this long.")
]
NodeLimit = Annotated[
    int | None, typer.Option("--node-limit", metavar="N", help="Stop a search after this many nodes.")
]
Config = Annotated[
    str | None,
    typer.Option(
        "--config", metavar="NAME_OR_FILE", help="A TOML file, or default, controlled or paper. Flags win."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Spread the work over this Dask scheduler's workers."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def calm_garbage_collector() -> None:
    """It would spend over half a second on Numba's objects, while they are imported and again at exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def known_bounds(names: Iterable[str]) -> list[str]:
    """The bounds' own names, each once. An unknown one is refused before any work is done."""
    from mkp.bounds.registry import canonical_name, find_bound

    bounds = list(dict.fromkeys(map(canonical_name, names)))
    for bound in bounds:
        find_bound(bound)
    return bounds


def refuse_overwriting(inputs: Iterable[str | None], outputs: Mapping[str, Path | None]) -> None:
    """No flag's file may be one that the command reads, or another flag's."""
    files = (file for name in inputs if name for file in (name, name.rpartition("#")[0]))
    taken = {_identity(file): "a file that this command reads" for file in files if os.path.isfile(file)}  # noqa: PTH113
    for flag, path in outputs.items():
        if path is None:
            continue
        if owner := taken.get(_identity(path)):
            raise InputError(f"{flag} {path} would overwrite {owner}. Choose another name.")
        taken[_identity(path)] = f"the file of {flag}"


def _identity(path: str | Path) -> tuple[int, int] | str:
    """The same for every spelling of a file, and for links to it."""
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino

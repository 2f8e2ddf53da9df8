"""What a user can say about how a file is to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `mkp.load`, which documents them."""

    format: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    profit: str | None = None
    names: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    blank_as_zero: bool = False
    capacities: Mapping[str, Any] = field(default_factory=dict)
    minimums: Mapping[str, Any] = field(default_factory=dict)


DEFAULTS = ReadOptions()

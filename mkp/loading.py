"""From whatever names a problem (a file, a catalog name, a DataFrame) to a `Problem`, and back to a file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mkp import catalog
from mkp.catalog import store
from mkp.errors import InputError, did_you_mean
from mkp.formats import registry
from mkp.formats.options import DEFAULTS, ReadOptions
from mkp.formats.orlib import Member
from mkp.formats.source import STDIN, open_source
from mkp.problem import Problem


def load(source: Any, *, format: str | None = None) -> Problem:
    (problem,) = load_all([source], ReadOptions(format=format))
    return problem


def load_all(sources: Iterable[Any], options: ReadOptions = DEFAULTS) -> list[Problem]:
    problems = []
    for source in map(str, sources):
        file, _, part = source.partition("#")
        if Path(file).is_file():
            members = registry.read_members(open_source(file), options)
            problems += [m.build() for k, m in enumerate(members, 1) if part in ("", str(k), m.name)]
        else:
            problems += store.load_entries(catalog.select(source))
    return problems

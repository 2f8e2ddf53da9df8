"""mkp's own JSON, which holds every problem without loss."""

import json
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from mkp.errors import InputError, did_you_mean
from mkp.formats.options import ReadOptions
from mkp.formats.source import Source
from mkp.model.decimals import plain
from mkp.model.problem import Problem, exact

VERSION = 1
_KIND = "mkp-problem"
_REQUIRED = ("profits", "weights", "capacities")
_OPTIONAL = ("minimums", "min_copies", "max_copies", "item_names", "resource_names", "name")


def read(source: Source, options: ReadOptions) -> Problem:
    fields = read_document(source, _KIND)
    for key in sorted(fields.keys() - {*_REQUIRED, *_OPTIONAL}):
        raise InputError(f"A problem has no key {key!r:.40}.{did_you_mean(key, _REQUIRED + _OPTIONAL)}")
    for key in _REQUIRED:
        if key not in fields:
            raise InputError(f"The key {key!r} is missing.")
    fields["name"] = str(fields.get("name") or source.stem)
    return Problem(**fields, notes=source.notes)


def write(problem: Problem) -> bytes:
    """Put together by hand, since `json` would pass the decimals through floats."""
    data = exact(problem)
    weights = ",".join(f"\n    {_numbers(row)}" for row in data.weight_decimals())
    fields = {
        "format": json.dumps(_KIND),
        "version": VERSION,
        "name": dumps(problem.name),
        "item_names": dumps(problem.item_names),
        "resource_names": dumps(problem.resource_names),
        "profits": _numbers(data.profit_decimals()),
        "weights": f"[{weights}\n  ]",
        "capacities": _numbers(data.capacities),
    }
    if any(minimum is not None for minimum in data.minimums):
        fields["minimums"] = _numbers(data.minimums)
    if problem.min_copies.any() or (problem.max_copies != 1).any():
        fields |= {"min_copies": problem.min_copies.tolist(), "max_copies": problem.max_copies.tolist()}
    return write_document(fields)


def read_document(source: Source, kind: str) -> dict[str, Any]:
    """The keys of a JSON object other than `format` and `version`, which are checked if they are there."""
    document = parse(source.text)
    if not isinstance(document, dict):
        raise InputError("The file must hold one JSON object, in braces.")
    if (found := document.pop("format", kind)) != kind:
        raise InputError(f"The file's format is {found!r:.40}, where {kind!r} is needed.")
    if str(version := document.pop("version", VERSION)) not in (f"{VERSION}", f"{VERSION}.0"):
        raise InputError(f"The file has version {version!s:.20}, and this mkp reads version {VERSION}.")
    return document


def write_document(fields: dict[str, Any]) -> bytes:
    """An object with a key per line, from values that are JSON text already."""
    lines = ",\n".join(f'  "{key}": {value}' for key, value in fields.items())
    return f"{{\n{lines}\n}}\n".encode("utf-8", "backslashreplace")


def parse(text: str) -> Any:
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at")
        raise InputError(f"Line {error.lineno}, column {error.colno} is not valid JSON: {cause}.") from None
    except (ValueError, ArithmeticError):
        raise InputError("A number in the file is too long to read.") from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"The key {key!r:.40} appears {count} times.")
    return dict(pairs)


def dumps(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _numbers(numbers: Iterable[Decimal | None]) -> str:
    return f"[{', '.join('null' if number is None else plain(number) for number in numbers)}]"

"""Solutions as JSON: the fields of a `Result`, with a version and the names of the chosen items."""

import re
from typing import Any

from mkp.errors import InputError
from mkp.formats import json_file
from mkp.formats.solutions.claim import Claim, vector
from mkp.formats.source import Source
from mkp.model.decimals import to_decimal
from mkp.model.problem import Problem
from mkp.model.result import Result

_KIND = "mkp-solution"


def write(problem: Problem, result: Result) -> bytes:
    chosen = [
        {"number": index + 1, "item": problem.item_names[index], "copies": copies}
        for index, copies in enumerate(result.x or [])
        if copies
    ]
    fields = {"format": _KIND, "version": 1, "problem": problem.name}
    fields |= result.to_dict() | {"chosen": chosen}
    return json_file.write_document({key: json_file.dumps(value) for key, value in fields.items()})


def looks_like_json(text: str) -> bool:
    return re.match(r'\s*(\{\s*"|\[\s*\d+\s*[],])', text) is not None


def read(source: Source, problem: Problem) -> list[Claim]:
    if source.text.lstrip().startswith("["):
        return [_claim({"x": json_file.parse(source.text)}, problem)]
    fields = json_file.read_document(source, _KIND)
    if "x" in fields and fields["x"] is None:
        raise InputError("The file holds no solution: its 'x' is null.")
    best, listed = _claim(fields, problem), fields.get("solutions") or []
    if not isinstance(listed, list):
        raise InputError("'solutions' must be a list.")
    others = (_claim(solution, problem) for solution in listed)
    return [best, *(claim for claim in others if claim != best)]


def _claim(fields: Any, problem: Problem) -> Claim:
    if not isinstance(fields, dict) or not isinstance(fields.get("x"), list):
        raise InputError("A solution needs the key 'x', with a list of the copies of each item.")
    value = fields.get("value")
    return Claim(vector(fields["x"], problem), () if value is None else (to_decimal(value, "The value"),))

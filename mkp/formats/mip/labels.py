"""Names that every solver accepts, with the user's own kept in comments."""

import json
import re
from contextlib import suppress

ITEM, RESOURCE, GROUP, REQUIREMENT = "xrgq"  # how labels begin
MINIMUM = "_min"  # ends the label of a row that holds a minimum

_COMMENT_MARKS = {"mps": "*", "lp": "\\"}
_COMMENT = re.compile(r'^[*\\] mkp: (\w+) is (".*")[ \t]*$', re.MULTILINE)


def safe(prefix: str, number: int, name: str) -> str:
    """Unique, short, plain ASCII, and no keyword: `x3_New_bridge`."""
    return "_".join([f"{prefix}{number}", *re.findall("[A-Za-z0-9]+", name[:40])])


def to_comments(originals: dict[str, str], format: str) -> str:
    mark = _COMMENT_MARKS[format]
    return "".join(f"{mark} mkp: {label} is {json.dumps(name)}\n" for label, name in originals.items())


def from_comments(text: str) -> dict[str, str]:
    """The original name for each label, in the original order."""
    originals = {}
    for label, quoted in _COMMENT.findall(text):
        with suppress(ValueError):
            originals[label] = json.loads(quoted) if "\\" in quoted else quoted[1:-1]
    return originals

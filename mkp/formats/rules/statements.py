"""The text of rules, from flags, files and worksheets, each with the place where it was written."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from mkp.errors import InputError
from mkp.formats.names import simplified
from mkp.formats.source import Source, blaming, open_source

if TYPE_CHECKING:
    from mkp.formats.table.grid import Grid

_HEADINGS = ("rule", "rules", "constraint", "constraints")
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "description", "reason", "why")


class Statement(NamedTuple):
    text: str
    origin: str = ""  # such as "rules.txt, line 3"
    advice: str = ""  # to end the message about a mistake
    is_meant: bool = False  # as a rule, whatever it starts with

    @property
    def looks_like_comment(self) -> bool:
        return self.text.startswith("#") and not self.is_meant

    def mistake(self, position: int, message: str) -> InputError:
        origin = f" ({self.origin})" if self.origin else ""
        place = f"character {position + 1}" if position < len(self.text) else "its end"
        text = self.text if len(self.text) <= 200 else self.text[:200] + "..."
        return InputError(f"In the rule `{text}`{origin}, at {place}: {message}{self.advice}")


def from_argument(given: Any, encoding: str | None = None) -> list[Statement]:
    """`rules=` of `mkp.load`: a text with a rule per line, a path, or several of either."""
    if given is None:
        return []
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    statements = []
    for one in given if is_several else [given]:
        if isinstance(one, os.PathLike):
            statements += from_file(os.fsdecode(one), encoding)
        elif isinstance(one, str):
            statements += from_text(one)
        else:
            raise InputError(f"A rule is a text such as 'price <= 100', not {one!r:.40}.")
    return statements


def from_flags(texts: Iterable[str]) -> list[Statement]:
    """An empty one is a slip, such as a shell variable that was not set."""
    found = [from_text(text) for text in texts]
    if not all(found):
        raise InputError("A --rule is empty. It takes a text such as 'price <= 100'.")
    return [line._replace(is_meant=len(lines) == 1) for lines in found for line in lines]


def from_text(text: str, file: str = "") -> list[Statement]:
    lines = ((number, _bare(line)) for number, line in enumerate(text.splitlines(), 1))
    found = [Statement(line, file and f"{file}, line {number}") for number, line in lines if line]
    return found[1:] if file and found and found[0].text.rstrip(":").casefold() in _HEADINGS else found


def from_file(path: str, encoding: str | None = None) -> list[Statement]:
    """`encoding` is the table's. It counts only for a file that is not Unicode."""
    if any(sign in path for sign in "<>=") and not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"There is no file {path!r:.60}. For a rule itself, give --rule without the s.")
    source = open_source(path)
    with blaming(source.label):
        if source.is_zip:
            from mkp.formats import xlsx

            return xlsx.read_rules(source)
        text = source.text
        if source.notes and encoding:
            text = Source(source.label, source.content, encoding).text
        statements = from_text(text, source.label)
        if not statements:
            raise InputError("The file holds no rule.")
    return statements


def from_sheet(grid: "Grid", label: str) -> list[Statement]:
    """A rule per row, in one cell or spread over several. Under a header, columns of remarks are left out."""
    from mkp.formats.table.grid import BLANK, UNCALCULATED, text_of

    rows = grid.rows
    titles = [simplified(text_of(cell)) for row in rows[:1] for cell in row.cells]
    has_header = any(title in _HEADINGS for title in titles) and not titles[-1][:1].isdecimal()
    remarks = {position for position, title in enumerate(titles) if has_header and title in _REMARKS}
    statements: list[Statement] = []
    for row in rows[has_header:]:
        cells = [text_of(cell) for at, cell in enumerate(row.cells) if cell != BLANK and at not in remarks]
        origin = f"{label}, row {row.number}"
        for cell in cells:
            if cell == UNCALCULATED or _is_formula_error(cell):
                raise InputError(f"A formula has no result ({origin}). Mend it in a spreadsheet, and save.")
        statements += (line._replace(origin=origin) for line in from_text(" ".join(cells)))
    return statements


def _is_formula_error(cell: str) -> bool:
    return cell in ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!")


def _bare(line: str) -> str:
    """Without what a spreadsheet adds in saving a column as CSV: empty cells, and quotes around it all."""
    line = line.replace("\u200b", "").replace("\ufeff", "").strip().rstrip(",;\t ")
    inner = line[1:-1]
    is_wrapped = len(line) > 1 and line[0] == line[-1] == '"' and '"' not in inner.replace('""', "")
    return inner.replace('""', '"').strip() if is_wrapped else line

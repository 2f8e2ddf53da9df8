"""Runs HiGHS's own file reader and writer, silently, and turns its log into messages."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from mkp.errors import InputError, import_extra

_OPTIONS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e300}
_COMPLAINT = re.compile(r"^(ERROR|WARNING): +(.+)(?:\n *--> .*:(\d+):\d+$)?", re.MULTILINE)


def require() -> ModuleType:
    return import_extra("highspy", "mps", "An MPS or LP file")


def read_model(text: str, format: str) -> tuple[Any, list[str]]:
    """The model and HiGHS's warnings. A model of which it ignored any part is refused."""
    with _workspace(format) as (highs, path, log):
        path.write_text(text, encoding="utf-8", errors="replace")
        failed = highs.readModel(str(path)) == require().HighsStatus.kError
        complaints = _COMPLAINT.findall(log.read_text(errors="replace").replace(str(path), "the file"))
    warnings = []
    for level, cause, line in complaints:
        sentence = f"Line {line}: {cause.rstrip('.'):.200}." if line else f"{cause.rstrip('.'):.200}."
        if level == "ERROR" or re.search("ignor|fixed format", cause):
            raise InputError(f"HiGHS cannot read this as {format.upper()} in full. {sentence}")
        warnings.append(f"HiGHS warns: {sentence}")
    if failed:
        raise InputError(f"HiGHS cannot read this as {format.upper()}.")
    return highs.getModel(), warnings[:5]


def write_model(lp: Any, format: str) -> str:
    with _workspace(format) as (highs, path, _):
        if require().HighsStatus.kError in (highs.passModel(lp), highs.writeModel(str(path))):
            raise InputError(f"HiGHS cannot write this problem as {format.upper()}.")
        return path.read_text(encoding="utf-8")


@contextmanager
def _workspace(format: str) -> Iterator[tuple[Any, Path, Path]]:
    """A solver, and paths for its model and its log: HiGHS works on files alone, and goes by their suffix."""
    highs = require().Highs()
    with TemporaryDirectory(prefix="mkp-") as folder:
        log = Path(folder, "log")
        for option, value in (_OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(option, value)
        try:
            yield highs, Path(folder, f"model.{format}"), log
        finally:
            highs.setOptionValue("log_file", "")  # closes it

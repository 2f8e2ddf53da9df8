"""Runs HiGHS's LP reader and its writer, silently, and turns its log into messages."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from mkp.errors import InputError, import_extra

_OPTIONS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e300}
_COMPLAINT = re.compile(r"^(?:ERROR|WARNING): +(.+)(?:\n *--> .*:(\d+):\d+$)?", re.MULTILINE)
_HARMLESS = re.compile("appears more than once")  # the terms are added up
_OLDEST = (1, 16, 1)  # earlier versions drop parts of an LP file in silence


def require() -> ModuleType:
    highspy = import_extra("highspy", "mps", "Reading LP, or writing MPS or LP,")
    version = tuple(getattr(highspy, f"HIGHS_VERSION_{part}", 0) for part in ("MAJOR", "MINOR", "PATCH"))
    if version < _OLDEST:
        found, needed = (".".join(map(str, numbers)) for numbers in (version, _OLDEST))
        raise InputError(
            f"highspy {found} misreads some models in silence, so mkp needs {needed} or later: "
            f'pip install "highspy>={needed}"'
        )
    return highspy


def read_lp(text: str) -> Any:
    """The model. One of which HiGHS ignored or changed any part is refused."""
    with _workspace("lp") as (highs, path, log):
        path.write_text(text, encoding="utf-8", errors="replace")
        failed = highs.readModel(str(path)) == require().HighsStatus.kError
        complaints = _COMPLAINT.findall(log.read_text(errors="replace").replace(str(path), "the file"))
    for cause, line in complaints:
        if "more warnings" in cause:
            raise InputError(
                f"Line {complaints[0][1]} and many others have a variable twice, and HiGHS hides what else "
                "it finds. Add up the repeated terms, or use MPS."
            )
        if not _HARMLESS.search(cause):
            place = f"Line {line}: " if line else ""
            raise InputError(f"HiGHS cannot read this as LP in full. {place}{cause.rstrip('.'):.200}.")
    if failed:
        raise InputError("HiGHS cannot read this as LP.")
    return highs.getModel()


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

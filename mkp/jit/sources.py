"""Which source files a kernel's machine code depends on."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

ENGINE_PACKAGES = ("jit", "knapsack", "bounds", "bnb")

_PACKAGE = Path(__file__).parent.parent
_COMPILER = _PACKAGE / "jit/compiler.py"
_RUNNER = _PACKAGE / "jit/kernels.py"  # it and what it imports run code, but do not shape it
_IMPORT = re.compile(rb"^ *from mkp\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def sources_of(file: Path) -> list[bytes]:
    """The file, all that it imports from the engine, and the compiler."""
    found, waiting = set(), [file, _COMPILER]
    while waiting:
        source = waiting.pop()
        if source not in found and source != _RUNNER:
            found.add(source)
            waiting += _imports(source)
    return sorted(map(_read, found))


@cache
def engine_digest() -> str:
    return digest(sorted(map(_read, engine_files())))


def engine_files() -> list[Path]:
    return sorted(file for name in ENGINE_PACKAGES for file in (_PACKAGE / name).rglob("*.py"))


def engine_modules() -> list[str]:
    paths = (file.relative_to(_PACKAGE.parent).with_suffix("") for file in engine_files())
    return [".".join(path.parts).removesuffix(".__init__") for path in paths]


def digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


@cache
def _imports(source: Path) -> list[Path]:
    return [file for file in _named_files(source) if file.is_file()]


def _named_files(source: Path) -> Iterator[Path]:
    for module, names in _IMPORT.findall(_read(source)):
        parts = module.decode().split(".")
        if parts[0] in ENGINE_PACKAGES:
            path = _PACKAGE.joinpath(*parts)
            if path.is_dir():
                yield from (path / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names.decode())))
            else:
                yield path.with_suffix(".py")


@cache
def _read(source: Path) -> bytes:
    return source.read_bytes().replace(b"\r\n", b"\n")

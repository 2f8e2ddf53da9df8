"""The folders that hold compiled kernels.

Numba watches only the file that defines a kernel, so the folder is named after a digest of that file and
of all that it imports from mkp. Cached files are pickles and machine code: they are read only from a folder
that nobody else can write, and only if they match the checksum taken when they were written.
"""

import hashlib
import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from mkp.files import cache_folder

_KERNEL_PACKAGES = ("jit", "knapsack", "bounds", "bnb")
_SEAL = "checksum"
_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (mkp[\w.]*) import", re.MULTILINE)


def verified_folder(module: str, name: str) -> Path | None:
    """The kernel's folder, emptied if it is damaged. None if there is no safe place to write."""
    try:
        root = cache_folder() / "kernels"
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(root):
            return None
        folder = (
            root / f"numba{numba.__version__}-{sys.implementation.cache_tag}" / f"{name}-{_digest(module)}"
        )
        folder.mkdir(parents=True, exist_ok=True)
        places = [folder, *filter(Path.is_dir, folder.iterdir())]
        if not all(os.access(place, os.W_OK) for place in places):
            return None  # Numba would fall back to a cache of its own, which can go stale
        if not _is_intact(folder):
            clear(folder)
        return None if _cached_files(folder) and not _is_intact(folder) else folder
    except OSError:
        return None


def seal(folder: Path) -> None:
    with suppress(OSError):
        (folder / _SEAL).write_bytes(_checksum(folder))


def clear(folder: Path) -> None:
    with suppress(OSError):
        for file in _cached_files(folder):
            file.unlink()


def _is_private(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    status = folder.stat()
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _is_intact(folder: Path) -> bool:
    return (folder / _SEAL).is_file() and (folder / _SEAL).read_bytes() == _checksum(folder)


def _cached_files(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.nb[ic]"))


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in _cached_files(folder))).digest()


@cache
def source_digest() -> str:
    """Of the whole engine."""
    return _digest_of(source for name in _KERNEL_PACKAGES for source in (_PACKAGE / name).rglob("*.py"))


def _digest(module: str) -> str:
    sources, waiting = set(), [module]
    while waiting:
        source = _PACKAGE.parent.joinpath(*waiting.pop().split(".")).with_suffix(".py")
        if source not in sources and source.is_file():
            sources.add(source)
            imported = (name.decode() for name in _IMPORT.findall(_read(source)))
            waiting += (name for name in imported if _is_engine(name))
    return _digest_of(sources) if sources else source_digest()


def _is_engine(module: str) -> bool:
    return module.removeprefix("mkp.").split(".")[0] in _KERNEL_PACKAGES


def _digest_of(sources: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(map(_read, sorted(sources)))).hexdigest()[:16]


@cache
def _read(source: Path) -> bytes:
    return source.read_bytes().replace(b"\r\n", b"\n")

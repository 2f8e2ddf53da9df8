"""Where mkp keeps things on disk, and how it writes them."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from mkp.errors import InputError


def data_folder(name: str) -> Path:
    """A folder that ships with mkp: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parent
    packaged = package / "data" / name
    return packaged if packaged.is_dir() else package.parent / name


def cache_folder() -> Path:
    """The user's own cache, for compiled kernels and fetched instances. It may not exist yet."""
    return Path(os.environ.get("MKP_CACHE") or user_cache_path("mkp", appauthor=False))


def check_writable(path: Path) -> None:
    """Fail now, rather than after a long solve, if `path` cannot be written."""
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only.")
        if not _is_stream(path):
            probe = _draft_for(path.resolve())
            probe.touch()
            probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft with the same suffix that replaces `path` once the block has written it whole."""
    if _is_stream(path):
        yield path
        return
    target = path.resolve()
    draft = _draft_for(target)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    try:
        with replacing(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def _is_stream(path: Path) -> bool:
    """Devices and pipes are written in place: a rename would destroy them."""
    return path.is_char_device() or path.is_fifo()


def _draft_for(path: Path) -> Path:
    return path.with_name(f".mkp-{secrets.token_hex(6)}{path.suffix}")

"""Compiled kernels on disk.

A file is named after all that its code depends on, and appears whole or not at all, so that any number of
processes, versions and processors can share the folder. It holds a pickle and machine code: it is read only
if no other user could have written it, and only if it matches its checksum.
"""

import hashlib
import logging
import os
import stat
import sys
from functools import cache
from pathlib import Path

from mkp.files import cache_folder, replacing

_CHECKSUM_SIZE = hashlib.sha256().digest_size
_ELSEWHERE = "set MKP_CACHE to a folder of your own"

logger = logging.getLogger("mkp")


def folder() -> Path:
    return cache_folder() / "kernels"


def read(key: str) -> bytes | None:
    try:
        if risk := _risk(folder()):
            _warn_once(risk)
            return None
        if _risk(_file(key)):
            return None
        content = _file(key).read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM_SIZE:]
    return code if content.startswith(_checksum(key, code)) else None


def write(key: str, code: bytes) -> None:
    """A failure costs the next process time, and this one nothing."""
    if problem := obstacle():
        return _warn_once(problem)
    try:
        _file(key).unlink(missing_ok=True)  # its permissions may be what was wrong with it
        with replacing(_file(key)) as draft:
            draft.touch(0o644)
            draft.write_bytes(_checksum(key, code) + code)
    except OSError as error:
        _warn_once(_unwritable(error.strerror))


def obstacle() -> str | None:
    """Why kernels cannot be kept, and the cure."""
    try:
        folder().mkdir(mode=0o755, parents=True, exist_ok=True)
        return _risk(folder()) or (None if os.access(folder(), os.W_OK) else _unwritable("it is read-only"))
    except OSError as error:
        return _unwritable(error.strerror)


def _file(key: str) -> Path:
    return folder() / f"{key}.nbc"


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _risk(path: Path) -> str | None:
    if sys.platform == "win32":
        return None
    status = path.stat()
    if status.st_uid not in (0, os.geteuid()):
        return (
            f"The kernel cache {path} is not used, as it belongs to another user. To mend it, {_ELSEWHERE}."
        )
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return (
            f"The kernel cache {path} is not used, as it is writable by its group or by others, "
            f"who could put code there. Run chmod go-w on it, or {_ELSEWHERE}."
        )
    return None


def _unwritable(reason: str | None) -> str:
    return f"Cannot keep compiled kernels in {folder()}: {reason}. To compile only once, {_ELSEWHERE}."


@cache
def _warn_once(message: str) -> None:
    logger.warning(message)

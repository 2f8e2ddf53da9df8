"""The one error type for bad input, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A problem, file or setting that mkp cannot use. The message names the cause."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the names nearest to `word`; empty if none is near."""
    by_lower = {name.lower(): name for name in known}
    matches = [by_lower[match] for match in get_close_matches(word.lower(), by_lower, n=3, cutoff=0.5)]
    return f" Did you mean {' or '.join(matches)}?" if matches else ""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'Install it from a clone of mkp with: pip install ".[{extra}]"'
        ) from error

"""Decorators for compiled code. A kernel is an entry point; routines and inlined steps are its parts."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from mkp.jit import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_PART_OPTIONS = _OPTIONS | {"no_cfunc_wrapper": True}
_loading = threading.RLock()

compile_listeners: list[Callable[[], None]] = []  # told whenever a kernel is not in the cache


def inlined(function: Function) -> Function:
    """A small step that is compiled into its callers. It still runs as plain Python."""
    return register_jitable(forceinline=True, **_PART_OPTIONS)(function)


def routine(function: Function) -> Function:
    """A large or rarely taken step that stays a call. It still runs as plain Python."""
    return register_jitable(forceinline=False, **_PART_OPTIONS)(function)


class Kernel:
    """A function of one fixed signature, compiled or read from the disk cache when first needed."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self.python = function
        self._signature = signature
        self._as_argument: Any = None
        self._entry: Any = None

    def load(self) -> Any:
        """The kernel as an argument for other kernels."""
        with _loading:
            if self._entry is None:
                compiled = self._load_through_cache().overloads[self._signature.args]
                # A dispatcher would do, but Numba looks its address up anew in every call, for 0.1 ms.
                self._as_argument = numba.types.CompileResultWAP(compiled)
                self._entry = compiled.entry_point
        return self._as_argument

    def __call__(self, *arguments: Any) -> Any:
        """Call without checking types, which would take longer than many a kernel runs."""
        if self._entry is None:
            self.load()
        return self._entry(*arguments)

    def _load_through_cache(self) -> Any:
        folder = cache.verified_folder(self.python.__module__, self.python.__name__)
        if folder is None:
            return self._compile(None)
        try:
            compiled = self._compile(folder)
        except Exception:
            # A full disk or a bad pickle can raise anything; a fault of ours raises again below.
            cache.clear(folder)
            return self._compile(None)
        if compiled.stats.cache_misses:
            cache.seal(folder)
        return compiled

    def _compile(self, folder: Path | None) -> Any:
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or users_folder)
        try:
            with event.install_listener("numba:compile", _Announcer()):
                return numba.njit(self._signature, cache=bool(folder), nogil=True, **_OPTIONS)(self.python)
        finally:
            numba.config.CACHE_DIR = users_folder


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            for listener in compile_listeners:
                listener()

    def on_end(self, _: Any) -> None:
        pass

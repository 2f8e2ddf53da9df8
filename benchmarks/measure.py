"""What the suites share: timing mkp, checking values, and printing Markdown tables as they fill."""

import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import mkp
from benchmarks.peers import Run

CHECKOUT = Path(__file__).parents[1]
MKP = [sys.executable, "-m", "mkp"]
REPEATS = 5
REPEAT_SECONDS = 1.0
COMPILING_SECONDS = 0.3  # a call with this much off its own clock has compiled a late kernel, and is repeated


def run_mkp(
    problem: mkp.Problem, bound: str = "auto", threads: int = 1, clock: str = "perf_counter", **options: Any
) -> Run:
    """The time of the whole call with its kernels loaded; the median of a few calls if it is short."""
    mkp.solve(problem, bound, threads=1, node_limit=0)
    times: list[float] = []
    has_compiled = False
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
        wall, started = time.perf_counter(), getattr(time, clock)()
        result = mkp.solve(problem, bound, threads=threads, **options)
        seconds = getattr(time, clock)() - started
        if has_compiled or time.perf_counter() - wall < result.seconds + COMPILING_SECONDS:
            times.append(seconds)
        else:
            has_compiled = True
    return Run(statistics.median(times), result.value, result.status == mkp.Status.OPTIMAL)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """What the function returns, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    return function(*arguments), megabytes(resource.getrusage(resource.RUSAGE_SELF))


def megabytes(usage: resource.struct_rusage) -> int:
    return usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def command_seconds(arguments: str, cache: str, checkout: Path = CHECKOUT) -> float:
    """The wall time of a whole `mkp` process as users run it, with this folder as its cache."""
    environment = os.environ | {"MKP_CACHE": cache, "PYTHONPATH": str(checkout)}
    environment.pop("MKP_COMPILE", None)
    started = time.perf_counter()
    subprocess.run([*MKP, *arguments.split()], cwd=checkout, env=environment, capture_output=True, check=True)
    return time.perf_counter() - started


def require_agreement(name: str, *runs: Run) -> None:
    """No run may beat a proved value."""
    proved = [run.value for run in runs if run.proved and run.value is not None]
    if proved and any(run.value is not None and run.value > min(proved) for run in runs):
        raise SystemExit(f"{name}: the solvers disagree: {runs}")


def shown(run: Run) -> str:
    return duration(run.seconds) if run.proved else f"over {duration(run.seconds)}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.{2 if seconds < 0.002 else 1}f} ms" if seconds < 0.1 else f"{seconds:.2f} s"


def header(*titles: str) -> None:
    print()
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)

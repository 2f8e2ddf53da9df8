"""What the suites share: timing mkp, checking values, and printing Markdown tables as they fill."""

import statistics
import time
from typing import Any

import mkp
from benchmarks.peers import Run

REPEATS = 5
REPEAT_SECONDS = 1.0


def run_mkp(problem: mkp.Problem, bound: str = "auto", threads: int = 1, **options: Any) -> Run:
    """The wall time of the whole call with its kernels loaded; the median of a few calls if it is short."""
    mkp.solve(problem, bound, threads=1, node_limit=0)
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
        started = time.perf_counter()
        result = mkp.solve(problem, bound, threads=threads, **options)
        times.append(time.perf_counter() - started)
    return Run(statistics.median(times), result.value, result.status == mkp.Status.OPTIMAL)


def require_agreement(name: str, *runs: Run) -> None:
    """No run may beat a proved value."""
    proved = [run.value for run in runs if run.proved and run.value is not None]
    if proved and any(run.value is not None and run.value > min(proved) for run in runs):
        raise SystemExit(f"{name}: the solvers disagree: {runs}")


def shown(run: Run) -> str:
    return duration(run.seconds) if run.proved else f"over {duration(run.seconds)}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds:.2f} s"


def header(*titles: str) -> None:
    print()
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)

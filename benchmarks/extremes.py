"""Very large and awkward inputs. Each runs in a new process, with its kernels loaded."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mkp
from benchmarks.measure import duration, header, in_new_process, row
from mkp.generator import family_problem

Case = tuple[mkp.Problem, dict[str, Any]]  # and the arguments of its solve
Names = Annotated[list[str] | None, typer.Argument(help="Only these inputs.")]


def _many_ties() -> Case:
    kinds = mkp.generate(10, 1000)
    weights = kinds.weights.repeat(100, axis=1)
    return mkp.Problem(kinds.profits.repeat(100), weights, weights.sum(axis=1) // 2), {"top": 10_000}


def _million_items() -> Case:
    profits, weights = np.random.default_rng(0).integers(1, 1000, (2, 1_000_000))
    return mkp.Problem(profits, [weights], [weights.sum() // 2]), {}


def _included_decimals() -> Case:
    whole = mkp.generate(100_000, 10)
    return mkp.Problem(whole.profits / 100, whole.weights / 100, np.divide(whole.capacities, 100)), {
        "include": [0]
    }


def _threads_on_one_core() -> Case:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    return mkp.generate(250, 30), {"threads": 1024}


def _two_copies() -> Case:
    profits = [profit for pair in range(16) for profit in (100 + pair, 250 + 2 * pair)]
    return mkp.Problem(profits, np.kron(np.eye(16, dtype=int), [1, 2]), [3] * 16, max_copies=2), {"top": 2}


AWKWARD: dict[str, tuple[str, Callable[[], Case]]] = {
    "ties": ("`top=10000`; 1,000 rows; 10 kinds of item, 100 of each", _many_ties),
    "million": ("one row; a million items, many equal", _million_items),
    "include": ("`include=[0]`; 100,000 items; 10 rows of decimals", _included_decimals),
    "resume": ("resuming 100,000 items and 5 rows", lambda: (mkp.generate(100_000, 5), {})),
    "threads": ("`threads=1024` on one core", _threads_on_one_core),
    "rows": ("20,000 items and 1,000 rows", lambda: (mkp.generate(20_000, 1000), {})),
    "copies": ("`top=2`; 32 items of two copies", _two_copies),
}


def limits(names: Names = None, seconds: float = 1.0) -> None:
    """How well awkward inputs keep a time limit: ties, million, include, resume, threads, rows, copies."""
    header("input", "the call took", "its `seconds`", "status", "new nodes", "peak memory")
    for name in names or AWKWARD:
        if name not in AWKWARD:
            raise SystemExit(f"The inputs are {', '.join(AWKWARD)}.")
        cells, peak = in_new_process(_at_limit, name, seconds)
        row(AWKWARD[name][0], *cells, f"{peak} MB")


def _at_limit(name: str, seconds: float) -> list[object]:
    _load_kernels()
    (problem, arguments), nodes = AWKWARD[name][1](), 0
    with tempfile.TemporaryDirectory() as folder:
        if name == "resume":
            arguments["checkpoint"] = Path(folder, "checkpoint")
            nodes = mkp.solve(problem, time_limit=2 * seconds, **arguments).nodes
        started = time.perf_counter()
        result = mkp.solve(problem, time_limit=seconds, **arguments)
        took = time.perf_counter() - started
    return [duration(took), duration(result.seconds), result.status, f"{result.nodes - nodes:,}"]


def scale(groups: int = 20_000, conflicts: int = 100_000, seconds: float = 10.0) -> None:
    """Many one-of groups, a tenth as many, and many conflicts: time and peak memory, building included."""
    header("problem", "built and solved", "status", "value", "upper bound", "peak memory")
    names = [f"choice:1:{count}:4:1" for count in (groups // 10, groups)]
    times = []
    for name in (*names, f"conflicts:1:{max(conflicts // 20, 2)}:{conflicts}"):
        (took, *cells), peak = in_new_process(_built_and_solved, name, seconds)
        times.append(took)
        row(name, duration(took), *cells, f"{peak} MB")
    print(f"\nTen times the groups take {times[1] / times[0]:.1f} times as long. The limit is {seconds:g} s.")


def _built_and_solved(name: str, seconds: float) -> tuple[Any, ...]:
    _load_kernels()
    started = time.perf_counter()
    result = mkp.solve(family_problem(name), time_limit=seconds, threads=1)
    return time.perf_counter() - started, result.status, result.value, result.upper_bound


def _load_kernels() -> None:
    families = map(family_problem, ("choice:1:200:4:1", "conflicts:1"))
    for problem in (mkp.generate(100, 1), mkp.generate(100, 10), *families):
        mkp.solve(problem, time_limit=0.1, threads=1)

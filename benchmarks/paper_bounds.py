"""The paper's bounds against the LP, each with everything that `mkp solve` gives it."""

from statistics import geometric_mean
from typing import Annotated

import numpy as np
import typer

import mkp
from benchmarks.measure import duration, header, require_agreement, row, run_mkp, shown
from mkp.formats import catalog

BOUNDS = ["lp", "lagrangian", "lagrangian-knapsack", "surrogate-lp", "surrogate-qs3", "surrogate-h4"]
BOUNDS += ["surrogate-exact"]
CHU_BEASLEY = ["CB5x100-11", "CB5x100-21", "CB5x100-22"]


def paper_bounds(
    cap: Annotated[float, typer.Option(help="Seconds, where one row binds.")] = 5.0,
    clock: Annotated[str, typer.Option(help="process_time on a busy machine.")] = "perf_counter",
) -> None:
    """Nodes and time of the paper's bounds with the extras on, and problems on which they win."""
    suites = [[mkp.load(entry.name) for entry in catalog.suite("paper")], list(map(mkp.load, CHU_BEASLEY))]
    header("bound", "`paper`: nodes", "against `lp`", "time", "Chu-Beasley: nodes", "against `lp`", "time")
    lp_nodes = [_nodes(suite, "lp") for suite in suites]
    for bound in BOUNDS:
        cells = []
        for suite, of_lp in zip(suites, lp_nodes, strict=True):
            nodes = _nodes(suite, bound)
            seconds = geometric_mean(run_mkp(problem, bound, clock=clock).seconds for problem in suite)
            cells += [f"{nodes:,.0f}", f"{nodes / of_lp:.2f}", duration(seconds)]
        row(f"`{bound}`", *cells)

    bounds = ("lp", "surrogate-qs3", "auto")
    header("the row that binds", *(f"`{bound}`" for bound in bounds))
    for name, problem in _one_binding_row(500).items():
        runs = [run_mkp(problem, bound, clock=clock, time_limit=cap) for bound in bounds]
        require_agreement(name, *runs)
        row(name, *map(shown, runs))


def _nodes(problems: list[mkp.Problem], bound: str) -> float:
    return geometric_mean(max(1, mkp.solve(problem, bound, threads=1).nodes) for problem in problems)


def _one_binding_row(n: int) -> dict[str, mkp.Problem]:
    """A hard knapsack of one of Pisinger's classes, and two random rows with room to spare."""
    rng = np.random.default_rng(0)
    plain, *loose = rng.integers(1, 1000, (3, n))
    multiples = rng.integers(1, 20, n)
    spanned = rng.choice([37, 53], n) * multiples
    kinds = {
        "strongly correlated": (plain + 100, plain),
        "circle": (np.sqrt(4e6 - (plain - 2000) ** 2).astype(int), plain),
        "spanner": (spanned + 100 * multiples, spanned),
    }
    return {
        name: mkp.Problem(
            profits, [tight, *loose], [tight.sum() * 3 // 10, *(a.sum() * 6 // 10 for a in loose)]
        )
        for name, (profits, tight) in kinds.items()
    }

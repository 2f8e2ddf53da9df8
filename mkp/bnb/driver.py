"""What `mkp.solve` and `mkp solve` run: one search, or several for varied answers or to explain a clash."""

from dataclasses import replace
from numbers import Integral

from mkp.bnb.clash import with_clash
from mkp.bnb.clock import Clock
from mkp.bnb.diverse import varied_solutions
from mkp.bnb.solver import SolveInputs, Solver
from mkp.errors import InputError
from mkp.limits import MAX_COPIES, MAX_TOP, MAX_TOP_CELLS
from mkp.model.problem import Problem
from mkp.model.result import Result, Status
from mkp.settings import Settings


def run(problem: Problem, settings: Settings, inputs: SolveInputs, differ: int | None = None) -> Result:
    if inputs.clock is None:
        inputs = replace(inputs, clock=Clock())
    assert inputs.clock is not None
    if differ is not None:
        _check_differ(differ, settings, inputs)
    if differ:
        result = varied_solutions(problem, settings, inputs, int(differ))
    elif inputs.ties:
        result = _all_ties(problem, settings, inputs)
    else:
        result = Solver(problem, settings, inputs).solve()
    return (
        with_clash(problem, result, settings, inputs.clock) if result.status is Status.INFEASIBLE else result
    )


def _check_differ(differ: object, settings: Settings, inputs: SolveInputs) -> None:
    if isinstance(differ, bool) or not isinstance(differ, Integral) or not 0 <= int(differ) <= MAX_COPIES:
        raise InputError(f"differ is {differ!r:.40}; it must be a whole number from 0 to {MAX_COPIES:,}.")
    if differ and settings.top == 1:
        raise InputError("differ needs top: the number of varied solutions to find.")
    if differ and inputs.ties:
        raise InputError("Ask for ties or for solutions that differ, not for both.")
    if differ and inputs.checkpoint:
        raise InputError("A checkpoint holds one search, and differ runs one for each solution.")


def _all_ties(problem: Problem, settings: Settings, inputs: SolveInputs) -> Result:
    if inputs.checkpoint:
        raise InputError("A checkpoint cannot hold a search for ties. Use top in its place.")
    if settings.gap:
        raise InputError("Ties are those of the optimum, so they cannot be listed with a gap.")
    most = settings.top if settings.top > 1 else min(MAX_TOP, MAX_TOP_CELLS // max(problem.n, 1))
    result = Solver(problem, replace(settings, top=most), inputs).solve()
    if result.status is Status.OPTIMAL:
        count = len(result.solutions)
        if count == most:
            result.notes.append(f"The list stops at {most:,} optimal selections; there may be more.")
        else:
            result.notes.append(
                f"These are all {count:,} optimal selections."
                if count > 1
                else "No other selection is optimal."
            )
    return result

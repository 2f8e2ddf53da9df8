"""Other solvers, at zero gap. Each runs in a process of its own, and only its solve call is timed."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

Data = dict[str, Any]
Prepared = tuple[Callable[[], Any], Callable[[], tuple[list[int] | None, bool]]]  # solve; read x and proof

MIP_PEERS = ("HiGHS", "SCIP", "CP-SAT")
GRACE_SECONDS = 20  # a peer that overruns its cap by this much is ended


class Run(NamedTuple):
    seconds: float
    value: float | None
    proved: bool


def run_peer(peer: str, problem: Any, cap: float, threads: int = 1) -> Run:
    """A peer that reaches its cap counts as the cap. Its selection is checked, not its claim."""
    from mkp.model.verify import verify

    data = {"p": problem.profits.tolist(), "w": problem.weights.tolist(), "c": problem.capacities}
    command = [sys.executable, __file__, peer, str(cap), str(threads)]
    try:
        done = subprocess.run(
            command, input=json.dumps(data), capture_output=True, text=True, timeout=cap + GRACE_SECONDS
        )
    except subprocess.TimeoutExpired:
        return Run(cap, None, False)
    if done.returncode:
        raise SystemExit(
            f'{peer} failed. Is the bench extra installed (pip install ".[bench]")?\n{done.stderr}'
        )
    seconds, x, proved = json.loads(done.stdout.splitlines()[-1])
    verdict = None if x is None else verify(problem, x)
    if verdict is None or verdict.violations:
        return Run(cap, None, False)
    return Run(min(seconds, cap) if proved else cap, float(verdict.value), proved)


def _highs(data: Data, cap: float, threads: int) -> Prepared:
    import highspy

    model, n = highspy.Highs(), len(data["p"])
    options = {
        "output_flag": False,
        "threads": threads,
        "time_limit": cap,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
    }
    for option, value in options.items():
        model.setOptionValue(option, value)
    model.addVars(n, [0] * n, [1] * n)
    model.changeColsCost(n, range(n), data["p"])
    model.changeColsIntegrality(n, range(n), [highspy.HighsVarType.kInteger] * n)
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for row, capacity in zip(data["w"], data["c"], strict=True):
        model.addRow(-highspy.kHighsInf, capacity, n, range(n), row)

    def read() -> tuple[list[int] | None, bool]:
        solution = model.getSolution()
        x = [round(share) for share in solution.col_value] if solution.value_valid else None
        return x, model.getModelStatus() == highspy.HighsModelStatus.kOptimal

    return model.run, read


def _scip(data: Data, cap: float, threads: int) -> Prepared:
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": cap, "limits/gap": 0.0, "parallel/maxnthreads": threads})
    take = [model.addVar(vtype="B", obj=profit) for profit in data["p"]]
    model.setMaximize()
    for row, capacity in zip(data["w"], data["c"], strict=True):
        model.addCons(quicksum(weight * item for weight, item in zip(row, take, strict=True)) <= capacity)

    def read() -> tuple[list[int] | None, bool]:
        x = [round(model.getVal(item)) for item in take] if model.getNSols() else None
        return x, model.getStatus() == "optimal"

    return model.optimize if threads == 1 else model.solveConcurrent, read


def _cp_sat(data: Data, cap: float, threads: int) -> Prepared:
    from ortools.sat.python import cp_model

    model, solver, statuses = cp_model.CpModel(), cp_model.CpSolver(), []
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = threads, cap
    take = [model.new_bool_var("") for _ in data["p"]]
    model.maximize(cp_model.LinearExpr.weighted_sum(take, data["p"]))
    for row, capacity in zip(data["w"], data["c"], strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(take, row) <= capacity)

    def read() -> tuple[list[int] | None, bool]:
        has_solution = statuses[0] in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return [solver.value(item) for item in take] if has_solution else None, statuses[
            0
        ] == cp_model.OPTIMAL

    return lambda: statuses.append(solver.solve(model)), read


def _or_tools_knapsack(data: Data, cap: float, threads: int) -> Prepared:
    from ortools.algorithms.python import knapsack_solver

    kind = knapsack_solver.SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER
    solver = knapsack_solver.KnapsackSolver(kind, "")
    solver.set_time_limit(cap)

    def solve() -> None:
        solver.init(data["p"], data["w"], data["c"])  # it presolves here
        solver.solve()

    def read() -> tuple[list[int] | None, bool]:
        return [
            int(solver.best_solution_contains(j)) for j in range(len(data["p"]))
        ], solver.is_solution_optimal()

    return solve, read


def _main(peer: str, cap: str, threads: str) -> None:
    prepare = {"HiGHS": _highs, "SCIP": _scip, "CP-SAT": _cp_sat, "OR-Tools": _or_tools_knapsack}[peer]
    solve, read = prepare(json.load(sys.stdin), float(cap), int(threads))
    started = time.perf_counter()
    solve()
    seconds = time.perf_counter() - started
    print(json.dumps([seconds, *read()]))


if __name__ == "__main__":
    _main(*sys.argv[1:])

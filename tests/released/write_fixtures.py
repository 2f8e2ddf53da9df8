"""Writes `fixtures/`. Run it with release 0.1.0 and ortools installed: it is the record of how they arose."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from ortools.sat.python import cp_model

import mkp

FIXTURES = Path(__file__).parent / "fixtures"
TOWN = {
    "profits": [1200, 900.5, 450, -30, 610.25],
    "weights": [[300, 250, 120.5, -40, 200], [40, 55, 10, 5, 0], [1, 1, 1, 0, 1]],
    "capacities": [900, None, 4],
    "minimums": [None, 80, 2],
    "min_copies": [0, 0, 1, 0, 0],
    "max_copies": [1, 2, 3, 1, 1],
    "item_names": ["Bridge", "Szkoła, nowa", "Total", "=Grant", "Park"],
    "resource_names": ["budget", "hours", "sites"],
    "name": "town",
}


def dense(rng, n=30, m=4):
    weights = rng.integers(1, 100, (m, n))
    profits = weights.sum(axis=0) // m + rng.integers(0, 30, n)
    return {"profits": profits, "weights": weights, "capacities": weights.sum(axis=1) // 2}


def copies(rng):
    case = dense(rng, 16)
    most = rng.integers(1, 7, 16)
    limits = {"max_copies": most, "min_copies": (most > 4).astype(int)}
    return case | limits | {"capacities": case["weights"] @ most // 2}


def identical(rng):
    case, order = dense(rng, 20), rng.permutation([*range(20), *range(7), *range(3)])
    weights = case["weights"][:, order]
    return {"profits": case["profits"][order], "weights": weights, "capacities": weights.sum(axis=1) // 2}


def minimums(rng):
    case = dense(rng)
    case["profits"][:4] *= -1
    a, b, c, d = case["capacities"].tolist()
    return case | {"capacities": [a, b, None, d], "minimums": [None, None, c + 60, d - 40]}


def computed(rng):
    case = dense(rng)
    return {key: values / (7 if key == "profits" else 3) for key, values in case.items()}


def decimals(rng):
    return {key: values / 100 for key, values in dense(rng).items()}


def tightened(rng):
    """Computed numbers, with an item that cannot fit and far more copies than do."""
    case = computed(rng)
    case["weights"][0, 0] = 1e4 / 3
    return case | {"max_copies": [1, 1000] + [1] * 28}


def structured(rng):
    """Plain rows that are one-of groups, conflicts and prerequisites."""
    case, rows = dense(rng, 40), np.zeros((16, 40), int)
    for group in range(4):
        rows[group, 3 * group : 3 * group + 3] = 1
    for row in range(4, 16):
        rows[row, rng.choice(40, 2, replace=False)] = (1, 1 if row < 11 else -1)
    return case | {
        "weights": np.vstack([case["weights"], rows]),
        "capacities": [*case["capacities"], *[1] * 11, *[0] * 5],
        "minimums": [None] * 4 + [1, 1] + [None] * 14,
    }


def everything(rng):
    case, order = copies(rng), [*range(16), 0, 1]
    repeated = {key: case[key][..., order] for key in ("profits", "weights", "min_copies", "max_copies")}
    return case | repeated | {"minimums": [None, None, None, int(case["capacities"][3]) - 50]}


# Name: the problem, the arguments that a resumed run must repeat, and the settings of the first run.
CHECKPOINTS = {
    "plain": (dense, {}, {}),
    "copies": (copies, {}, {}),
    "identical": (identical, {}, {}),
    "minimums": (minimums, {}, {}),
    "top": (dense, {"top": 4}, {}),
    "top-copies": (copies, {"top": 4}, {}),
    "top-identical": (identical, {"top": 6}, {}),
    "top-everything": (everything, {"top": 5}, {}),
    "decimals": (decimals, {}, {}),
    "computed": (computed, {}, {}),
    "computed-copies": (tightened, {}, {}),
    "forced": (dense, {"include": [2], "exclude": ["item 5", 7]}, {}),
    "no-presolve": (everything, {}, {"presolve": False}),
    "best-first": (dense, {}, {"node_order": "best-first", "bound": "lp"}),
    "surrogate": (dense, {}, {"bound": "surrogate-qs3"}),
    "structured": (structured, {}, {}),
    "structured-plain-tree": (structured, {}, {"split_counts": False, "cores": False, "extras": False}),
}


class Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, x):
        super().__init__()
        self.x, self.found = x, []

    def on_solution_callback(self):
        self.found.append([self.value(item) for item in self.x])


def confirm(case, arguments, values):
    """CP-SAT lists every solution that is at least as good as the last of `values`."""
    scale, n = 2100, len(case["profits"])  # makes every number above whole
    low, high = case.get("min_copies", [0] * n), case.get("max_copies", [1] * n)
    model = cp_model.CpModel()
    x = [model.new_int_var(a, b, "") for a, b in zip(low, high, strict=True)]
    for key, value in (("include", 1), ("exclude", 0)):
        for item in arguments.get(key, ()):
            model.add(x[int(item.split()[1]) - 1 if isinstance(item, str) else item] == value)
    rows = zip(
        case["weights"], case.get("minimums", itertools.repeat(None)), case["capacities"], strict=False
    )
    for row, least, most in [*rows, (case["profits"], values[-1], None)]:
        total = sum(round(weight * scale) * item for weight, item in zip(row, x, strict=True))
        least, most = (-1e9 if least is None else least), (1e9 if most is None else most)
        model.add_linear_constraint(total, round(least * scale), round(most * scale))
    solver, collector = cp_model.CpSolver(), Collector(x)
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    assert solver.solve(model, collector) == cp_model.OPTIMAL
    best = sorted(np.array(collector.found) @ case["profits"], reverse=True)[: len(values)]
    assert np.allclose(best, values, rtol=1e-9, atol=0)


def half_finished(case, arguments, settings, file):
    """Stop a search where the best is still to be found, and a restart would cost twice what is left."""
    problem, spare = mkp.Problem(**case), file.with_suffix(".spare")
    recount = {"bound": "lp", "presolve": settings.get("presolve", True)}
    recount |= {"branching": "efficiency", "extras": False, "split_counts": False, "cores": False}

    def solve(config, **more):
        return mkp.solve(problem, threads=1, config=config, **arguments, **more)

    whole = solve(settings)
    values = [solution.value for solution in whole.solutions]
    for share in (0.9, 0.75, 0.6, 0.45) if whole.nodes >= 20 else ():
        file.unlink(missing_ok=True)
        saved = solve(settings, node_limit=int(share * whole.nodes), checkpoint=file)
        if saved.status != "feasible" or saved.value > whole.value - 1e-6:
            continue
        left = solve(recount, checkpoint=shutil.copy(file, spare)).nodes - saved.nodes
        spare.unlink()
        if 2.5 * left < solve(recount, start=saved.x).nodes and file.stat().st_size < 12_000:
            confirm(case, arguments, values)
            state = {key: getattr(saved, key) for key in ("nodes", "value", "upper_bound")}
            return {"saved": state, "values": values}
    return None


def write_checkpoints(folder):
    folder.mkdir(exist_ok=True)
    for number, (name, (make, arguments, settings)) in enumerate(CHECKPOINTS.items()):
        for seed in itertools.count():
            drawn = make(np.random.default_rng([number, seed]))
            case = json.loads(json.dumps(drawn, default=lambda values: values.tolist()))
            if facts := half_finished(case, arguments, settings, folder / f"{name}.checkpoint"):
                break
        record = {"problem": case, "arguments": arguments, "settings": settings} | facts
        (folder / f"{name}.json").write_text(json.dumps(record) + "\n")
        print(name, seed, facts, flush=True)


def write_files():
    for suffix in ("json", "csv", "tsv", "xlsx", "mps", "lp"):
        mkp.save(mkp.Problem(**TOWN), FIXTURES / f"town.{suffix}")
    mkp.save(mkp.generate(6, 2, seed=3), FIXTURES / "random.txt")
    mkp.save(mkp.generate(6, 1, seed=3), FIXTURES / "random.kp")
    runs = {"best": [], "top": ["--top", "3"], "none": ["--capacity", "budget=1"]}
    for (name, flags), suffix in itertools.product(runs.items(), ("json", "csv", "tsv", "xlsx")):
        command = ["solve", FIXTURES / "town.json", "--output", FIXTURES / f"{name}.{suffix}", *flags]
        subprocess.run([sys.executable, "-m", "mkp", *command], capture_output=True, check=False)
    for preset in (Path(mkp.__file__).parents[1] / "configs").glob("*.toml"):
        shutil.copy(preset, FIXTURES)


if __name__ == "__main__":
    write_files()
    write_checkpoints(FIXTURES / "checkpoints")

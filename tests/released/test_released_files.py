"""What release 0.1.0 wrote opens whole, and its checkpoints resume with their open work."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import mkp

FIXTURES = Path(__file__).parent / "fixtures"
TOWN = json.loads((FIXTURES / "town.json").read_text(encoding="utf-8"))
NUMBERS = ("profits", "weights", "capacities", "minimums", "min_copies", "max_copies")
CHECKPOINTS = sorted(path.stem for path in (FIXTURES / "checkpoints").glob("*.checkpoint"))


def plain(values):
    return values.tolist() if hasattr(values, "tolist") else list(values)


@pytest.mark.parametrize("suffix", ["json", "csv", "tsv", "xlsx", "mps", "lp"])
def test_a_problem_opens_whole(suffix):
    problem = mkp.load(FIXTURES / f"town.{suffix}")
    for key in (*NUMBERS, "item_names", "resource_names"):
        assert plain(getattr(problem, key)) == TOWN[key], key


@pytest.mark.parametrize(("name", "resources"), [("random.txt", 2), ("random.kp", 1)])
def test_a_number_stream_opens_and_its_seed_gives_the_same_problem(name, resources):
    stored, generated = mkp.load(FIXTURES / name), mkp.generate(6, resources, seed=3)
    for key in NUMBERS:
        assert plain(getattr(stored, key)) == plain(getattr(generated, key)), key


def test_a_problem_that_needs_nothing_new_is_written_as_version_1(tmp_path):
    mkp.save(mkp.load(FIXTURES / "town.json"), tmp_path / "town.json")
    assert json.loads((tmp_path / "town.json").read_text(encoding="utf-8")) == TOWN


@pytest.mark.parametrize("suffix", ["json", "csv", "tsv", "xlsx"])
@pytest.mark.parametrize("name", ["best", "top"])
def test_a_solution_is_checked_and_serves_as_a_start(cli, name, suffix):
    problem, solution = FIXTURES / "town.json", FIXTURES / f"{name}.{suffix}"
    stored = json.loads((FIXTURES / f"{name}.json").read_text(encoding="utf-8"))
    checked = cli("check", problem, solution, "--json")
    assert checked.status == 0
    values = [verdict["value"] for verdict in json.loads(checked.out)]
    assert values == [best["value"] for best in stored["solutions"]]
    started = cli("solve", problem, "--start", solution, "--node-limit", 0, "--json")
    assert json.loads(started.out)["x"] == stored["x"]


@pytest.mark.parametrize("suffix", ["json", "csv", "tsv", "xlsx"])
def test_a_file_without_a_solution_says_so(cli, suffix):
    run = cli("check", FIXTURES / "town.json", FIXTURES / f"none.{suffix}")
    assert run.status == 2
    assert "no solution" in run.err


@pytest.mark.parametrize("preset", ["default", "controlled", "paper"])
def test_a_config_opens_as_a_file_and_by_name(preset):
    for config in (FIXTURES / f"{preset}.toml", preset):
        result = mkp.solve(mkp.load("WEIN1"), config=config)
        assert (result.value, result.bound) == (141278, "surrogate-qs3" if preset == "paper" else "auto")


class Stored:
    """A half-finished search. Each `resume` starts from a new copy of its file."""

    def __init__(self, name, folder):
        self._source, self._copy = FIXTURES / "checkpoints" / f"{name}.checkpoint", folder / "copy"
        record = json.loads(self._source.with_suffix(".json").read_text())
        self._problem, self._arguments = mkp.Problem(**record["problem"]), record["arguments"]
        self.settings, self.saved, self.values = record["settings"], record["saved"], record["values"]

    def solve(self, **arguments):
        return mkp.solve(
            self._problem, **{"threads": 1, "config": self.settings} | self._arguments | arguments
        )

    def resume(self, **arguments):
        shutil.copy(self._source, self._copy)
        return self.go_on(**arguments)

    def go_on(self, **arguments):
        return self.solve(checkpoint=self._copy, **arguments)

    def assert_right(self, result):
        assert result.status == "optimal"
        assert [best.value for best in result.solutions] == pytest.approx(self.values, rel=1e-9)
        assert len({tuple(best.x) for best in result.solutions}) == len(self.values)


@pytest.fixture(params=CHECKPOINTS)
def stored(request, tmp_path):
    return Stored(request.param, tmp_path)


def test_a_checkpoint_keeps_its_counts_solution_and_bound(stored):
    paused = stored.resume(node_limit=0)
    assert paused.nodes == stored.saved["nodes"]
    assert stored.saved["value"] - 1e-6 <= paused.value <= stored.values[0] + 1e-6
    assert stored.values[0] - 1e-6 <= paused.upper_bound <= stored.saved["upper_bound"] + 1e-6


@pytest.mark.parametrize("threads", [1, 2])
def test_the_open_work_holds_the_optimum(stored, threads):
    assert stored.saved["value"] < stored.values[0]
    stored.assert_right(stored.resume(threads=threads))


def test_a_resumed_checkpoint_can_be_saved_and_resumed_again(stored):
    stored.resume(node_limit=2)
    stored.assert_right(stored.go_on())


def test_the_closed_work_is_not_done_again(stored):
    """In one plain tree, the rest takes fewer nodes than a new search from the same solution."""
    controlled = (Path(__file__).parents[2] / "configs" / "controlled.toml").read_text()
    config = tomllib.loads(controlled) | {"presolve": stored.settings.get("presolve", True)}
    start = stored.resume(node_limit=0).x
    resumed = stored.resume(bound="lp", config=config)
    stored.assert_right(resumed)
    assert (
        0 < resumed.nodes - stored.saved["nodes"] < stored.solve(bound="lp", config=config, start=start).nodes
    )

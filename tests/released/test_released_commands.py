"""The commands of release 0.1.0: flags, JSON keys and exit statuses."""

import csv
import json
import re
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parent / "fixtures"
TOWN = FIXTURES / "town.json"
READING = "--capacity --minimum --profit --names --ignore --keep --blank-as-zero --decimal --sheet --encoding"
READING += " --format"
SEARCHING = f"--bound -b --config --json --quiet -q {READING}"
FLAGS = {
    "": "--version --help -h",
    "solve": "--time-limit --node-limit --gap --threads --top --include --exclude --start --checkpoint "
    f"--checkpoint-every --scheduler --output -o --tree {SEARCHING}",
    "compare": f"--time-limit --node-limit --scheduler --csv --plot {SEARCHING}",
    "bounds": f"--list --check {SEARCHING}",
    "check": f"--json {READING}",
    "convert": f"--to {READING}",
    "generate": "--items -n --resources -m --tightness --seed --output -o --to",
    "instances": "--suite --json",
    "instances fetch": "--from",
}
BOUNDS = {"auto", "lp", "lagrangian", "lagrangian-knapsack", "surrogate-lp", "surrogate-exact"}
BOUNDS |= {f"surrogate-qs{k}" for k in range(1, 9)} | {f"surrogate-h{k}" for k in range(1, 5)}
ANSWER_KEYS = "format version problem status stop_reason value x upper_bound gap infeasible_resource"
RUN_KEYS = "status stop_reason value upper_bound gap nodes root_bound depth knapsacks seconds bound"
COMPARE_KEYS = (
    f"{RUN_KEYS} instance node_ratio root_gap nodes_opened nodes_bounded nodes_infeasible nodes_solved"
)


def printed(run):
    assert run.status == 0, run.err
    return json.loads(run.out)


def has_keys(row, keys):
    return set(keys.split()) <= set(row)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(cli, command):
    run = cli(*command.split(), "--help")
    assert run.status == 0
    assert has_keys(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", run.out), FLAGS[command])


@pytest.mark.parametrize(
    ("name", "flags", "status"),
    [("best", [], 0), ("top", ["--top", 3], 0), ("none", ["--capacity", "budget=1"], 1)],
)
def test_solve_prints_and_writes_what_it_did(cli, tmp_path, name, flags, status):
    stored = json.loads((FIXTURES / f"{name}.json").read_text(encoding="utf-8"))
    run = cli("solve", TOWN, "--json", "--output", tmp_path / "out.json", *flags)
    now = json.loads(run.out)
    assert run.status == status
    assert now == json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    assert set(stored) <= set(now)
    assert set(stored["outcomes"]) <= set(now["outcomes"])
    for key in ANSWER_KEYS.split():
        assert now[key] == stored[key], key
    for key in ("chosen", "solutions"):
        for old, new in zip(stored[key] or [], now[key] or [], strict=True):
            assert old.items() <= new.items()


def test_a_solution_table_keeps_its_form(cli, tmp_path):
    cli("solve", TOWN, "--top", 3, "--output", tmp_path / "top.csv")
    assert (tmp_path / "top.csv").read_bytes() == (FIXTURES / "top.csv").read_bytes()


def test_a_minimising_file_keeps_its_negated_value(cli, tmp_path):
    (file := tmp_path / "cover.lp").write_text("min\n 3 a + 5 b\nst\n c: a + 2 b >= 2\nbinary\n a\n b\nend\n")
    result = printed(cli("solve", file, "--json"))
    assert (result["value"], result["upper_bound"], result["x"]) == (-5, -5, [0, 1])


@pytest.mark.parametrize("suffix", ["svg", "dot"])
def test_a_tree_picture(cli, tmp_path, suffix):
    assert cli("solve", "WEIN1", "--tree", tmp_path / f"tree.{suffix}").status == 0
    assert ("<svg" if suffix == "svg" else "digraph") in (tmp_path / f"tree.{suffix}").read_text("utf-8")


def test_compare(cli):
    rows = printed(cli("compare", "WEIN1", "--json"))
    assert [row["bound"] for row in rows] == ["lp", "surrogate-qs3", "surrogate-h4"]
    assert all(has_keys(row, COMPARE_KEYS) and row["value"] == 141278 for row in rows)
    assert has_keys(next(csv.reader(cli("compare", "WEIN1", "--csv", "-").out.splitlines())), COMPARE_KEYS)


def test_bounds(cli):
    listed = printed(cli("bounds", "--list", "--json"))
    assert {row["bound"] for row in listed if row["description"]} >= BOUNDS
    (row,) = printed(cli("bounds", "WEIN1", "--bound", "lp", "--json"))
    assert has_keys(row, "instance bound upper_bound knapsacks seconds gap best_value best_is_optimal")
    assert (int(row["upper_bound"]), row["best_value"], row["best_is_optimal"]) == (142019, 141278, True)
    (row,) = printed(cli("bounds", "--check", "--bound", "lp", "--json"))
    assert (row["bound"], row["valid"], row["faults"]) == ("lp", True, [])


def test_check_and_instances(cli):
    (verdict,) = printed(cli("check", TOWN, FIXTURES / "best.json", "--json"))
    assert has_keys(verdict, "valid value used violations")
    rows = printed(cli("instances", "--suite", "paper", "--json"))
    assert len(rows) == 50
    assert has_keys(
        rows[0], "name aliases n m value proved suites source file position fingerprint available"
    )


def test_generate_and_convert(cli):
    generated = cli("generate", "-n", 6, "-m", 2, "--seed", 3, "--to", "orlib").out
    assert generated.split() == (FIXTURES / "random.txt").read_text().split()
    assert (
        printed(cli("convert", FIXTURES / "town.csv", "-"))["weights"]
        == json.loads(TOWN.read_bytes())["weights"]
    )


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--version"], 0),
        (["solve", "WEIN1", "--node-limit", 0], 0),
        (["solve", TOWN, "--minimum", "hours=1000"], 1),
        (["check", TOWN, FIXTURES / "best.json", "--capacity", "budget=500"], 1),
        (["solve", "no-such-file.csv"], 2),
        (["solve", "WEIN1", "--no-such-flag"], 2),
        (["solve", "WEIN1", "--bound", "no-such-bound"], 2),
        (["solve", "WEIN1", "--output", FIXTURES / "no-such-folder" / "out.csv"], 2),
    ],
)
def test_exit_statuses(cli, arguments, status):
    assert cli(*arguments).status == status

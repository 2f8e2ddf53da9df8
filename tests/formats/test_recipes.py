"""Runs docs/recipes.md: saves each named block as a file, and finds each command's lines in its report."""

import re
import shlex
from pathlib import Path

import pytest

import mkp

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^`(\S+)`\n\n```\w+\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL))
COMMANDS = re.findall(r"```console\n\$ mkp (.*?)\n(.*?)```", PAGE, re.DOTALL)


def test_every_recipe_is_found():
    assert len(COMMANDS) == PAGE.count("$ mkp") >= PAGE.count("\n## ") >= 5


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command.split()[1] for command, _ in COMMANDS])
def test_recipe(cli, write, monkeypatch, tmp_path, command, shown):
    for name, content in FILES.items():
        write(content, name)
    monkeypatch.chdir(tmp_path)
    run = cli(*shlex.split(command), "--threads", 1)
    report = [" ".join(line.split()) + " " for line in run.out.splitlines()]
    assert (run.status, "Status optimal " in report) == (0, True)
    for line in shown.splitlines():
        assert any(printed.startswith(" ".join(line.split()) + " ") for printed in report), run.out


def test_the_transport_plan_keeps_its_prerequisites():
    folder = ROOT / "instances"
    result = mkp.solve(mkp.load(folder / "transport.csv", rules=folder / "transport-rules.txt"), threads=1)
    chosen = {entry["item"] for entry in result.chosen}
    assert {"Tram depot", "Ring road", "Electric ferries", "Ferry pier"} <= chosen
    assert result.used["cost <= 250"] <= 250

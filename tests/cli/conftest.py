import os
import subprocess
import sys

import pytest

import mkp
from mkp.bounds import registry


@pytest.fixture
def saved(tmp_path):
    """Writes a problem to a file and gives its path."""

    def save(problem, name="problem.json"):
        mkp.save(problem, tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def hard(saved):
    """A problem that no bound proves while a test runs."""
    return saved(mkp.generate(250, 30, seed=1), "hard.json")


@pytest.fixture
def too_low(monkeypatch):
    """The name of an invalid bound, which closes every node."""
    monkeypatch.setattr(registry, "_added", {})
    mkp.register_bound("too-low")(lambda node, parent, state, scratch: 0.0)
    return "too-low"


@pytest.fixture
def spawn():
    """Starts the command as a real process, which does not outlive the test."""
    processes = []

    def start(*arguments, env=None, stderr=subprocess.PIPE):
        command = [sys.executable, "-m", "mkp", *map(str, arguments)]
        environment = os.environ | (env or {})
        processes.append(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True, env=environment)
        )
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()

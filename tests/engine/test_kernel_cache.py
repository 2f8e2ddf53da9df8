"""One small kernel in fresh processes, on a copy of the package with a cache of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mkp

SCRIPT = """
import mkp
from mkp.bnb.tree.fixings import place_node
from mkp.bnb.tree.paths import root_path
from mkp.bnb.presolve.reductions import presolve
from mkp.bounds.node import new_node
from mkp.jit.kernels import compile_listeners

compile_listeners.append(lambda: print("compiling"))
model = presolve(mkp.Problem([1, 2], [[3, 4]], [5]), reduce=False, keep_ties=True)
node = new_node(model.columns, model.totals, model.m)
place_node(node, model, root_path(model))
print(node.value[0])
"""


@pytest.fixture
def run(tmp_path):
    shutil.copytree(Path(mkp.__file__).parent, tmp_path / "mkp")

    def run_with(cache="cache"):
        environment = os.environ | {"MKP_CACHE": str(tmp_path / cache)}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True
        )
        assert (done.returncode, done.stderr) == (0, b"")
        return done.stdout.decode().split()

    return run_with


def test_a_change_in_another_file_is_not_hidden_by_the_cache(run, tmp_path):
    assert [run(), run()] == [["compiling", "-1"], ["-1"]]
    source = tmp_path / "mkp/bounds/node.py"
    source.write_text(source.read_text().replace("FREE = -1", "FREE = -7"))
    assert run() == ["compiling", "-7"]


def test_damaged_files_are_replaced(run, tmp_path):
    run()
    for pattern, damage in (
        ("*.nbi", lambda old: old[:20]),
        ("*.nbc", lambda old: old[:900] + b"?" + old[901:]),
    ):
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert run() == ["compiling", "-1"]
    assert run() == ["-1"]


def test_without_a_writable_folder_nothing_is_cached(run, tmp_path):
    (tmp_path / "file").touch()
    assert run("file/cache") == ["compiling", "-1"]
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits")
def test_a_folder_that_others_can_write_is_not_read(run, tmp_path):
    run()
    (tmp_path / "cache/kernels").chmod(0o777)
    assert run() == ["compiling", "-1"]

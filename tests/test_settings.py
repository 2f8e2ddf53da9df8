import pytest

import mkp
from mkp.settings import Settings, configured, preset_names


def test_the_default_preset_is_the_defaults():
    assert configured("default") == Settings()


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_solves(preset):
    assert mkp.solve(mkp.load("WEIN1"), config=preset).value == 141278


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_arguments_win_over_the_file(tmp_path, encoding):
    file = tmp_path / "mine.toml"
    file.write_text('# Zoë\rgap = 0.5\r\nbranching = "Input"\nbound = "lp"\n[qs]\nt = 1\n', encoding=encoding)
    settings = configured(file, gap=0, bound=None)
    assert (settings.gap, settings.branching, settings.bound, settings.qs.t) == (0, "input", "lp", 1)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"branchng": "hint"}, "Did you mean branching"),
        ({"qs": {"ration": 0.5}}, "Did you mean qs.ratio"),
        ({"qs": 3}, "must be a table"),
        ({"node_order": "widest"}, "one of depth-first, best-first"),
        ({"threads": 0}, "from 1 to"),
        ({"top": 1.5}, "whole number"),
        ({"time_limit": float("nan")}, "from 0 up"),
        ({"cores": "yes"}, "true or false"),
        ({"version": 2}, "version 2"),
        ("controled", "Did you mean controlled"),
    ],
)
def test_bad_settings_are_named(config, message):
    with pytest.raises(mkp.InputError, match=message):
        configured(config)

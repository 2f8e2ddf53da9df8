"""Published instances on which branching is hopeless: market splits, and Jooken's one-row knapsacks."""

import csv
from pathlib import Path

import mkp
from benchmarks.measure import duration, header, in_new_process, row, run_mkp, shown
from benchmarks.peers import Run
from mkp.formats.catalog.store import find_files, search_folders


def market(cap: float = 60.0) -> None:
    """Find a solution of each market split."""
    _prove(_files("market/ms_*.dat"), cap)


def one_row(cap: float = 60.0) -> None:
    """Prove the one-row instances of Jooken, Leyman and De Causmaecker."""
    _prove(_files("one-row/*.in"), cap)


def _files(pattern: str) -> list[Path]:
    files = sorted(file for folder in search_folders() for file in folder.glob(pattern))
    if not files:
        raise SystemExit(f"No folder of MKP_INSTANCES holds {pattern}.")
    return files


def _prove(files: list[Path], cap: float) -> None:
    optima, runs = _published_optima(), []
    header("instance", "time", "value", "peak memory")
    for file in files:
        run, megabytes = in_new_process(_run, file, cap)
        if run.proved and run.value != optima.get(file.name, run.value):
            raise SystemExit(f"{file.name}: {run.value} differs from the published optimum.")
        row(file.stem, shown(run), run.value, f"{megabytes} MB")
        runs.append(run)
    proved = sorted(run.seconds for run in runs if run.proved)
    times = f": median {duration(proved[len(proved) // 2])}, slowest {duration(proved[-1])}" if proved else ""
    print(f"\n{len(proved)} of {len(runs)} proved{times}.")


def _run(file: Path, cap: float) -> Run:
    return run_mkp(mkp.load(file), time_limit=cap)


def _published_optima() -> dict[str, float]:
    lines = [
        line for file in find_files("values.csv") for line in csv.DictReader(file.read_text().splitlines())
    ]
    return {Path(line["file"]).name: float(line["value"]) for line in lines if line.get("proved") == "1"}

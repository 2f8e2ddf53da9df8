"""`mkp instances`: list the published benchmark instances, and fetch their files."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from mkp.cli.output import note, print_columns

app = typer.Typer(rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def instances(
    context: typer.Context,
    suite: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this suite: paper, classic, CB, CB5x100, GK, ...")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every fact as JSON.")] = False,
) -> None:
    """List the benchmark instances, or fetch their files."""
    if context.invoked_subcommand:
        return
    from mkp.formats import catalog
    from mkp.formats.catalog import store

    entries = catalog.select(suite) if suite else list(catalog.entries())
    here = store.available(entries)
    if as_json:
        print(json.dumps([asdict(entry) | {"available": entry in here} for entry in entries], indent=2))
        return
    rows: list[tuple[str, ...]] = [("name", "items", "resources", "value", "status", "file", "aliases")]
    for entry in entries:
        facts = map(str, (entry.n, entry.m, entry.value))
        status, file = "optimal" if entry.proved else "best known", "here" if entry in here else "missing"
        rows.append((entry.name, *facts, status, file, " ".join(entry.aliases)))
    print_columns(rows, "<>>><<<")
    if missing := len(entries) - len(here):
        advice = store.how_to_fetch(entries) if suite else "See: mkp instances fetch --help"
        note(f"{missing} of {len(entries)} are missing. {advice}")


@app.command()
def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="Instances or suites. Default: all of OR-Library's, or all in the folder.",
        ),
    ] = None,
    origin: Annotated[
        str | None,
        typer.Option("--from", metavar="URL_OR_FOLDER", help="A mirror to use in place of OR-Library."),
    ] = None,
) -> None:
    """Download benchmark files into your cache.

    A file is kept only if all its problems have the catalog's fingerprints. GK needs --from.
    """
    from mkp.formats.catalog import fetch as fetching
    from mkp.formats.catalog.store import fetched_folder

    files = fetching.files_for(names or [], origin)
    for file in files:
        if fetching.is_cached(file):
            note(f"{file} is there already.")
        else:
            note(f"Fetching {file} ...")
            fetching.fetch(file, origin)
    print(f"{len(files)} checked and ready in {fetched_folder()}")

"""`mkp generate`: make a random problem."""

from pathlib import Path
from typing import Annotated

import typer

from mkp.cli.output import STDOUT, deliver
from mkp.cli.reading import OutputFormat


def generate(
    items: Annotated[int, typer.Option("--items", "-n", help="The number of items.")] = 100,
    resources: Annotated[int, typer.Option("--resources", "-m", help="The number of resources.")] = 5,
    tightness: Annotated[float, typer.Option(help="Each capacity as a share of its row's total.")] = 0.5,
    seed: Annotated[int, typer.Option(help="The same seed gives the same problem.")] = 0,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The file to write, or - for standard output."),
    ] = STDOUT,
    to: OutputFormat = None,
) -> None:
    """Make a seeded random problem like Chu and Beasley's."""
    from mkp import generator

    deliver(generator.generate(items, resources, tightness, seed), output, to)

"""The formats by name, and how a file's format is recognised."""

from mkp.formats import orlib
from mkp.formats.options import ReadOptions
from mkp.formats.orlib import Member
from mkp.formats.source import Source, blaming


def read_members(source: Source, options: ReadOptions) -> list[Member]:
    with blaming(source.label):
        return orlib.read_members(source, options.format or ("kp" if source.suffix == ".kp" else None))

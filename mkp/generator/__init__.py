"""Seeded random problems: dense ones, and families with structure."""

from mkp.generator.dense import generate
from mkp.generator.naming import family_problem

__all__ = ["family_problem", "generate"]

"""The LP bound: a dense dual simplex whose tableau shrinks as items are fixed."""

"""Ways to search a model: each lays out its rows, solves the root, and brings its own heuristics."""

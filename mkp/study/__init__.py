"""Experiments on the engine: bounds at the root and in the tree, plots and pictures. Nothing here prints."""

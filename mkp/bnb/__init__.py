"""Branch and bound: presolve, the compiled node loop, and the driver that shares out its work."""

"""The search tree: the compiled loop, its subproblems, and the plan at its top."""

"""MPS and LP, the formats of general integer solvers. HiGHS writes both, and reads LP."""

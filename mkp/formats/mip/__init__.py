"""MPS and LP, the formats of general integer solvers, read and written by HiGHS."""

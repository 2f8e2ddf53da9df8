"""What watches a running search: its clock, limits, signals, pace and log."""

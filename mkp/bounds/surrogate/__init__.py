"""Bounds that fold the rows into one with a multiplier, and solve the resulting knapsack exactly."""

"""Finishes a small node outright, by meeting in the middle.

Against the LP's prices, every solution is worth `upper - cost of its changed items - prices · slacks`. So a
better one changes only items whose reduced costs add up to less than the gap, and leaves each row a slack
below `gap / price`. The free items are split in two, each side lists its affordable subsets, and a sieve of
bit sets finds the few pairs whose slacks all fall into those windows, 512 pairs at a time.
"""

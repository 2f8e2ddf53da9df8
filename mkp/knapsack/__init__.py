"""An exact solver for one knapsack constraint, with real weights and profits of any sign.

It works in a buffer that the caller owns, and knows nothing of the rest of mkp.
"""

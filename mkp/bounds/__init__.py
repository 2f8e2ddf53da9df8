"""Upper bounds for a node of the search, all on the one contract of `contract.py`."""

"""Cutting planes: rules that the LP's point breaks, but no solution does. All are derived in integers."""

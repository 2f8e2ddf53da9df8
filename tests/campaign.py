"""The long version of the property tests: `python tests/campaign.py small|medium|highs FIRST_SEED COUNT`."""

import sys
from collections import Counter

from oracle import CONFIGS, assert_solves, compare_with_highs, feasible_values, random_case

from mkp.bounds.registry import BUILT_IN


def small(seed):
    """Three bounds per problem, in turn, so that each meets every config."""
    case, names = random_case(seed), list(BUILT_IN)
    values = feasible_values(case)
    for turn in range(3 * seed, 3 * seed + 3):
        config, top = CONFIGS[turn % len(CONFIGS)], 4 if turn % 7 < 2 else 1
        assert_solves(case, values, top, bound=names[turn % len(names)], config=config)
    return "equal"


def medium(seed):
    """Large enough for `auto` to meet in the middle."""
    case = random_case(seed, items=(12, 17), rows=(2, 8))
    assert_solves(case, feasible_values(case), 4 if seed % 5 == 0 else 1)
    return "equal"


def highs(seed):
    return compare_with_highs(random_case(seed, (25, 60), (1, 6), (0, 1, 2, 2, 3)), seconds=2.0, threads=1)


if __name__ == "__main__":
    trial, first, count = globals()[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3])
    print(dict(Counter(map(trial, range(first, first + count)))))

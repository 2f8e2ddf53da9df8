"""Rules in NumPy: from the model's rows, through presolve under a set of fixings, to the kernels' layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.model import Bits, Model, Reals
from mkp.bounds.node import FREE
from mkp.bounds.rules import NONE
from mkp.model.decimals import Integers

Literals = NDArray[np.int32]
Mask = NDArray[np.bool_]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class RuleSet:
    """Knapsacks over literals, as in bounds/rules.py. A rule's entries run from the heaviest down."""

    start: Integers
    literal: Literals
    weight: Reals
    limit: Reals

    def __len__(self) -> int:
        return len(self.limit)

    def __add__(self, other: "RuleSet") -> "RuleSet":
        if not len(other):
            return self
        return RuleSet(
            np.concatenate([self.start, other.start[1:] + self.start[-1]]),
            np.concatenate([self.literal, other.literal]),
            np.concatenate([self.weight, other.weight]),
            np.concatenate([self.limit, other.limit]),
        )

    @cached_property
    def lengths(self) -> Integers:
        return self.start[1:] - self.start[:-1]

    @cached_property
    def rule(self) -> NDArray[np.int32]:
        """Of each entry."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    @cached_property
    def totals(self) -> Reals:
        return self.sums(self.weight)

    def sums(self, values: NDArray[Any]) -> Reals:
        return np.bincount(self.rule, values, len(self)).astype(np.float64, copy=False)

    def weight_at(self, place: Integers) -> Reals:
        """A weight per rule, or 0 where the place is outside the rule."""
        weights = np.zeros(len(self))
        is_inside = (self.start[:-1] <= place) & (place < self.start[1:])
        weights[is_inside] = self.weight[place[is_inside]]
        return weights

    @cached_property
    def heaviest(self) -> Reals:
        return self.weight_at(self.start[:-1])

    def slacks(self, point: Reals) -> Reals:
        return self.limit - self.sums(self.weight * by_literal(point)[self.literal])

    def only(self, rules: Mask) -> "RuleSet":
        if rules.all():
            return self
        entries = rules[self.rule]
        return RuleSet(
            starts(self.lengths[rules]), self.literal[entries], self.weight[entries], self.limit[rules]
        )

    @property
    def are_cliques(self) -> Mask:
        """At most one of their literals."""
        return (self.limit == 1) & (self.totals == self.lengths) & (self.lengths > 1)


EMPTY = RuleSet(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))


def by_literal(point: Reals) -> Reals:
    return np.column_stack([1 - point, point]).ravel()


def starts(lengths: Integers) -> Integers:
    start = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=start[1:])
    return start


def stable_order(keys: NDArray[Any], end: int) -> Integers:
    """For keys from 0 to below `end`. NumPy sorts 16 bits at a time in linear time."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    return order if end <= 2**16 else order[stable_order(keys[order] >> 16, (end >> 16) + 1)]


def sorted_rules(start: Integers, literal: Literals, weight: Reals, limit: Reals) -> RuleSet:
    rules = RuleSet(start, literal, weight, limit)
    heaviest = weight.max(initial=0.0)
    if heaviest < 2**32:
        order = stable_order((heaviest - weight).astype(np.int64), int(heaviest))
    else:
        order = np.argsort(-weight, kind="stable")
    order = order[stable_order(rules.rule[order], len(rules))]
    return RuleSet(start, literal[order], weight[order], limit)


def as_rules(model: Model, chosen: Mask | None = None) -> RuleSet:
    """A negative weight on taking an item is a positive one on leaving it."""
    start, column, weight, limit = model.rows
    rows = RuleSet(start, column, weight, limit)
    rows = rows if chosen is None else rows.only(chosen)
    literal = 2 * rows.literal + (rows.weight > 0)
    return sorted_rules(
        rows.start, literal, np.abs(rows.weight), rows.limit - rows.sums(np.minimum(rows.weight, 0))
    )


def orderings(model: Model) -> RuleSet:
    """The last piece of an item's copies is taken only for counts that the others cannot make up alone."""
    if not model.are_pieces.any():
        return EMPTY
    owner, size = model.reduction.owner, model.copies
    last = np.zeros(len(model.reduction.base), np.int64)
    last[owner] = np.arange(model.n)
    full = np.bincount(owner, size)[owner] - size[last[owner]] + 1  # the last piece, were it not a rest
    columns = np.flatnonzero(size[last[owner]] < full)
    if not len(columns):
        return EMPTY
    columns = columns[np.argsort(owner[columns], kind="stable")]
    is_last = columns == last[owner[columns]]
    weight = np.where(is_last, full[columns] - size[columns], size[columns])
    start = np.append(0, np.flatnonzero(is_last) + 1)
    return sorted_rules(start, (2 * columns + is_last).astype(np.int32), weight, full[columns[is_last]] - 1)


def restrict(rules: RuleSet, values: Bits) -> RuleSet:
    """Without the fixed items, and without the rules that the free ones cannot break."""
    value = values[rules.literal >> 1]
    is_free = value == FREE
    if not is_free.all():
        limit = rules.limit - rules.sums(rules.weight * (value == rules.literal & 1))
        lengths = np.bincount(rules.rule[is_free], minlength=len(rules))
        rules = RuleSet(starts(lengths), rules.literal[is_free], rules.weight[is_free], limit)
    return rules.only(rules.totals > rules.limit)


def strengthen(rules: RuleSet, may_change: Mask) -> RuleSet:
    """The same solutions with a tighter LP: no weight beyond what counts, and no common factor."""
    may_change = may_change & (rules.limit >= 0)
    if not may_change.any():
        return rules
    two_lightest = rules.weight_at(rules.start[1:] - 1) + rules.weight_at(rules.start[1:] - 2)
    is_clique = may_change & (two_lightest > rules.limit) & (rules.heaviest <= rules.limit)
    excess = rules.totals - rules.limit  # leaving out so much weight is enough
    weight = np.minimum(
        rules.weight, np.where(is_clique, 1.0, np.where(may_change, excess, np.inf))[rules.rule]
    )
    limit = np.where(is_clique, 1.0, rules.sums(weight) - excess)
    factor = np.ones(len(rules))
    is_filled = rules.lengths > 0
    factor[is_filled] = np.gcd.reduceat(weight.astype(np.int64), rules.start[:-1][is_filled])
    return RuleSet(rules.start, rules.literal, weight / factor[rules.rule], limit // factor)


def _signatures(rules: RuleSet, flip: int) -> NDArray[np.uint64]:
    mixed = ((rules.literal ^ flip).astype(np.uint64) + _GOLDEN) * _GOLDEN
    mixed = (mixed ^ mixed >> np.uint64(29)) * _GOLDEN
    running = np.zeros(len(mixed) + 1, np.uint64)
    np.cumsum((mixed ^ mixed >> np.uint64(32)) * rules.weight.astype(np.uint64), out=running[1:])
    return running[rules.start[1:]] - running[rules.start[:-1]]


def _lookalikes(rules: RuleSet, flip: int) -> Integers:
    """For each rule the tightest one with the same weights on the same literals (or their opposites)."""
    signatures = _signatures(rules, 0)
    order = np.lexsort((rules.limit, signatures))
    wanted = _signatures(rules, flip) if flip else signatures
    other = order[np.searchsorted(signatures[order], wanted).clip(max=len(rules) - 1)]
    is_alike = (signatures[other] == wanted) & (rules.lengths[other] == rules.lengths)
    is_alike &= other != np.arange(len(rules))
    if is_alike.any():  # a signature only suggests
        entries = np.flatnonzero(is_alike[rules.rule])
        rule = rules.rule[entries]
        theirs = entries + (rules.start[other] - rules.start[:-1])[rule]
        differs = (rules.literal[entries] ^ flip != rules.literal[theirs]) | (
            rules.weight[entries] != rules.weight[theirs]
        )
        is_alike[rule[differs]] = False
    return np.where(is_alike, other, NONE)


def without_repeats(rules: RuleSet) -> RuleSet:
    return rules.only(_lookalikes(rules, 0) == NONE)


def find_twins(rules: RuleSet) -> Integers:
    """For each side of a two-sided row, the other."""
    twin = _lookalikes(rules, 1)
    return np.where(twin[twin] == np.arange(len(rules)), twin, NONE)

"""Turns each rule into rows, groups or requirements that are named in the user's words."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.errors import InputError
from mkp.formats.rules.comparison import Limit
from mkp.formats.rules.draft import Draft
from mkp.formats.rules.parser import Link, Per, Total, Where, parse_rule
from mkp.formats.rules.statements import Statement
from mkp.formats.rules.subject import Subject, find_column
from mkp.formats.rules.tokens import without_comment
from mkp.model.rules import Groups, Requires
from mkp.model.sparse import NO_LIMIT, Integers, SparseRows, starts


def add_rules(draft: Draft, statements: Iterable[Statement], subject: Subject) -> None:
    first_row = len(draft.row_names)
    for statement, rule in _parsed(statements, subject):
        if isinstance(rule, Link):
            _add_link(draft, statement, rule, subject)
        else:
            _add_total(draft, statement, rule, subject)
    draft.set_apart_names(first_row)
    draft.notes[:] = dict.fromkeys(draft.notes)


def _parsed(statements: Iterable[Statement], subject: Subject) -> Iterator[tuple[Statement, Total | Link]]:
    seen = set()
    for statement in statements:
        if statement.looks_like_comment and not subject.has_name_starting(statement.text):
            continue
        rule = parse_rule(statement, subject)
        statement = statement._replace(text=without_comment(statement.text))
        if statement.text not in seen:
            seen.add(statement.text)
            yield statement, rule


def _add_total(draft: Draft, statement: Statement, rule: Total, subject: Subject) -> None:
    items, start, labels = _parts(draft, statement, rule, subject)
    names = [f"{statement.text}: {label}" if label else statement.text for label in labels]
    if rule.column is None:
        weights = np.ones(len(items))
        low, high = (_count(statement, limit) for limit in rule.comparison)
        if find_column("count", subject.titles):
            draft.notes.append('In rules, count is the number of items. The column is "count", in quotes.')
        if rule.clauses:
            draft.add_groups(Groups(start, items, low or 0, NO_LIMIT if high is None else high, names))
            return
    else:
        weights = _weights(statement, rule.column, items, subject)
        for limit in filter(None, rule.comparison):
            _check_unit(statement, limit, subject.unit(rule.column), weights)
        low, high = (limit and limit.value for limit in rule.comparison)  # type: ignore[assignment]
    draft.add_rows(SparseRows(start, items, weights), names, [low] * len(names), [high] * len(names))


def _parts(
    draft: Draft, statement: Statement, rule: Total, subject: Subject
) -> tuple[Integers, Integers, list[str]]:
    """The items under the rule, where each of its totals starts among them, and what each is for."""
    is_covered = np.ones(len(subject.item_names), bool)
    conditions = [clause for clause in rule.clauses if isinstance(clause, Where)]
    per = [column for clause in rule.clauses if isinstance(clause, Per) for column in clause.columns]
    for column, values, negated in conditions:
        is_covered &= np.isin(subject.categories(column).codes, values) != negated
    for column in [*per, *(condition.column for condition in conditions)]:
        subject.named_columns.add(column)
        for spellings in subject.categories(column).variants[:1]:
            draft.notes.append(
                "In {!r}, {!r} and {!r} count as one value.".format(subject.titles[column], *spellings)
            )
    for column in per:
        categories = subject.categories(column)
        is_blank = is_covered & (categories.codes == categories.by_key.get("", -1))
        if is_blank.any():
            count, title = is_blank.sum(), subject.titles[column]
            draft.notes.append(
                f"`{statement.text}` leaves out the items without a {title!r}: {count:,} of them."
            )
        is_covered &= ~is_blank
    items = np.flatnonzero(is_covered)
    if not len(items):
        raise statement.mistake(0, "no item falls under it.")

    part = np.zeros(len(items), np.int64)
    for column in per:
        part = np.unique(
            part * len(is_covered) + subject.categories(column).codes[items], return_inverse=True
        )[1]
    items, start = items[np.argsort(part, kind="stable")], starts(np.bincount(part))
    columns = [subject.categories(column) for column in per]
    labels = [", ".join(c.labels[c.codes[item]] for c in columns) for item in items[start[:-1]].tolist()]
    return items, start, labels


def _weights(statement: Statement, column: int, items: Integers, subject: Subject) -> NDArray[Any]:
    subject.named_columns.add(column)
    order = np.argsort(items)
    try:
        amounts = subject.amounts(column, items[order])
    except InputError as error:
        title = subject.titles[column]
        text = f"the column {title!r} holds no numbers to add up. To count items, write count per {title}."
        raise statement.mistake(0, str(error) if subject.holds_numbers(column) else text) from None
    return amounts[np.argsort(order)]


def _count(statement: Statement, limit: Limit | None) -> int | None:
    if limit is None:
        return None
    if limit.unit or limit.value < 0 or limit.value != int(limit.value):
        raise statement.mistake(limit.position, "a count is a whole number from 0 up.")
    return min(int(limit.value), NO_LIMIT)


def _check_unit(statement: Statement, limit: Limit, unit: str, weights: NDArray[Any]) -> None:
    """A workbook stores 15% as 0.15, so shares without a sign go with percentages."""
    if limit.unit == unit or not limit.value:
        return
    if unit == "%":
        is_clear = not limit.unit and abs(limit.value) < 1
    elif limit.unit == "%":
        is_clear = not unit and all(abs(weight) <= 1 for weight in weights)
    else:
        is_clear = not (unit and limit.unit)
    if not is_clear:
        written = f"in {unit}" if unit else f"without {limit.unit}"
        raise statement.mistake(limit.position, f"the column is written {written}. Write the limit so too.")


def _add_link(draft: Draft, statement: Statement, rule: Link, subject: Subject) -> None:
    others = list(dict.fromkeys(rule.others))
    if rule.item in others:
        raise statement.mistake(0, f"it names {subject.item_names[rule.item]!r} on both sides.")
    for other in others:
        name = statement.text if len(others) == 1 else f"{statement.text}: {subject.item_names[other]}"
        if rule.verb == "requires":
            draft.add_requires(Requires([(rule.item, other)], [name]))
            continue
        single, several = sorted((rule.item, other), key=lambda item: draft.max_copies[item])
        fewer, most = draft.max_copies[[single, several]].tolist()
        if most <= 1:
            draft.add_groups(Groups([0, 2], [single, several], 0, 1, [name]))
        elif fewer <= 1 and most < math.inf:  # the single item takes the room of all the other's copies
            row = SparseRows(np.array([0, 2]), np.array([single, several]), np.array([int(most), 1]))
            draft.add_rows(row, [name], [None], [int(most)])
        else:
            raise statement.mistake(
                0, "excludes needs one item of a single copy, and a number of max copies for the other."
            )

"""The closing report of `mkp solve`."""

from decimal import Decimal

from rich.text import Text

from mkp.cli.views.terminal import Cell, bar, glyphs_for, new_console, print_prose, print_table, print_text
from mkp.cli.views.wording import STOPS, amount, counted, described, duration, percent
from mkp.formats.names import listed, printable
from mkp.model.decimals import EXACT, from_units
from mkp.model.problem import Problem, exact
from mkp.model.result import Result, Status, StopReason
from mkp.model.verify import Usage, verify

MOST_ITEM_ROWS = 40
MOST_NUMBERED_ITEMS = 200
MOST_RESOURCE_ROWS = 30
MOST_SOLUTION_ROWS = 30

_STATUS_STYLES = {Status.OPTIMAL: "bold green", Status.INFEASIBLE: "bold red"}


def print_report(problem: Problem, result: Result, top: int) -> None:
    """The answer comes last, where it is still on the screen after a long list."""
    print_text(Text(described(problem), "bold"))
    for line in result.notes:
        print_prose(line, "dim")
    value = None
    if result.x is not None:
        value, usage, _ = verify(problem, result.x)
        _print_items(problem, result.x)
        _print_resources(usage)
    if top > 1 and result.solutions:
        _print_solutions(problem, result, top)
    print()
    for label, text in _summary(result, value):
        print_text(Text.assemble((f"{label:<8}", "bold"), text))


def _summary(result: Result, value: Decimal | None) -> list[tuple[str, Cell]]:
    status = Text.assemble((result.status.value, _STATUS_STYLES.get(result.status, "bold yellow")))
    lines: list[tuple[str, Cell]] = [("Status", status.append(printable(_explanation(result))))]
    if value is not None:
        lines.append(("Value", Text(amount(value), "bold")))
    if result.status is not Status.OPTIMAL and result.upper_bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        lines.append(("At most", amount(result.upper_bound) + gap))
    effort = f"{counted(result.nodes, 'node')} in {duration(result.seconds)}, bound {printable(result.bound)}"
    return [*lines, ("Search", effort)]


def _explanation(result: Result) -> str:
    """Only a proof may bring up the word optimal."""
    if result.infeasible_resource is not None:
        return f": no selection keeps {result.infeasible_resource!r} within its limits"
    if result.status is Status.INFEASIBLE:
        return ": no selection keeps to all the limits at once"
    if result.stop_reason is StopReason.FINISHED:
        return ""
    ending = "before a solution was found" if result.x is None else "before the proof was complete"
    return f": {STOPS[result.stop_reason]} {ending}"


def _print_items(problem: Problem, x: list[int]) -> None:
    chosen = [item for item, copies in enumerate(x) if copies]
    is_numbered = all(problem.item_names[item] == f"item {item + 1}" for item in chosen)
    shown = chosen[: MOST_NUMBERED_ITEMS if is_numbered else MOST_ITEM_ROWS]
    title = f"Chosen: {len(chosen):,} of {counted(problem.n, 'item')}"
    print()
    if is_numbered:
        print_text(Text(title + ", by number" * bool(chosen), "bold"))
        print_prose(" ".join(f"{item + 1}{f'(x{x[item]})' * (x[item] > 1)}" for item in shown))
    else:
        _print_named_items(problem, x, shown, title)
    _print_rest(len(chosen) - len(shown), "--output or --json gives them all")


def _print_named_items(problem: Problem, x: list[int], items: list[int], title: str) -> None:
    data = exact(problem)
    profits = (from_units(int(data.profits[item]) * x[item], data.profit_places) for item in items)
    columns: dict[str, list[Cell]] = {title: [problem.item_names[item] for item in items]}
    if max(x) > 1:
        columns["copies"] = [str(x[item]) for item in items]
    columns["profit"] = [f"{profit:f}" for profit in profits]
    _print_by_columns(columns)


def _print_resources(usage: list[Usage]) -> None:
    shown = usage
    if len(usage) > MOST_RESOURCE_ROWS:
        shown = sorted(usage, key=lambda row: -(_fullness(row) or 0))[:MOST_RESOURCE_ROWS]
    if not shown:
        return
    columns: dict[str, list[Cell]] = {"Resource": [row.resource for row in shown]}
    if any(row.minimum is not None for row in shown):
        columns["minimum"] = [amount(row.minimum) for row in shown]
    columns["used"] = [amount(row.used) for row in shown]
    columns["capacity"] = [amount(row.capacity) for row in shown]
    columns["slack"] = [amount(row.slack) for row in shown]
    columns[""] = list(map(_gauge, shown))
    print()
    _print_by_columns(columns)
    _print_rest(len(usage) - len(shown), "these are the fullest, and mkp check lists them all")


def _fullness(row: Usage) -> float | None:
    if row.capacity is None or row.capacity <= 0 or row.used < 0:
        return None
    return float(row.used / row.capacity)


def _gauge(row: Usage) -> Text:
    share = _fullness(row)
    if share is None:
        return Text()
    tenths = min(round(1000 * share), 999) if row.slack else 1000  # 100% means that nothing is left
    return bar(tenths / 1000, 10, glyphs_for(new_console())).append(f" {tenths / 10:5.1f}%")


def _print_solutions(problem: Problem, result: Result, top: int) -> None:
    found, best = len(result.solutions), result.solutions[0].x
    title = f"The best {counted(found, 'solution')}"
    if result.status is not Status.OPTIMAL:
        title += " found so far"
    elif found < top:
        title += "; there are no others"
    values = [verify(problem, solution.x).value for solution in result.solutions[:MOST_SOLUTION_ROWS]]
    rows = [
        (str(rank), amount(value), amount(EXACT.subtract(values[0], value)), _changes(problem, best, other.x))
        for rank, (value, other) in enumerate(zip(values, result.solutions, strict=False), 1)
    ]
    print()
    print_text(Text(title, "bold"))
    print_table(("rank", "value", "behind", "changes to the first"), rows, ">>><")
    _print_rest(found - len(rows), "--output or --json gives them all")


def _changes(problem: Problem, best: list[int], other: list[int]) -> str:
    steps = [(name, new - old) for name, old, new in zip(problem.item_names, best, other, strict=True)]
    changes = [
        f"{'+' if step > 0 else '-'}{f'{abs(step)} x ' * (abs(step) > 1)}{name}"
        for name, step in sorted((pair for pair in steps if pair[1]), key=lambda pair: pair[1] < 0)
    ]
    return listed(changes, most=6)


def _print_by_columns(columns: dict[str, list[Cell]]) -> None:
    """Names on the left, then numbers."""
    print_table(list(columns), list(zip(*columns.values(), strict=True)), "<".ljust(len(columns), ">"))


def _print_rest(count: int, advice: str) -> None:
    if count:
        print_text(Text(f"... and {count:,} more; {advice}.", "dim"))

"""The engine's log of nodes, as a tree in the user's names and units."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from mkp.formats.names import printable
from mkp.model.decimals import from_units, plain
from mkp.model.problem import Problem, exact
from mkp.model.result import Outcomes, Result, StopReason
from mkp.model.verify import verify

if TYPE_CHECKING:
    from mkp.bnb.model import Model
    from mkp.bnb.solver import Solver

NODE_CAP = 300


class Look(NamedTuple):
    words: str
    fill: str
    stroke: str


LOOKS = {
    "opened": Look("opened", "#ffffff", "#57606a"),
    "bounded": Look("closed by bound", "#fff3d1", "#b07d00"),
    "infeasible": Look("infeasible", "#ffe3e0", "#c4432b"),
    "solved": Look("solved", "#d3f5dc", "#1a7f37"),
}


@dataclass
class TreeNode:
    number: int  # in the order of the visits, from 0
    depth: int
    outcome: str  # a field of `Outcomes`
    upper: str | None
    branch: str = "root"
    children: list["TreeNode"] = field(default_factory=list)

    @property
    def lines(self) -> list[str]:
        bound = [] if self.upper is None else [f"bound {self.upper}"]
        return [self.branch, *bound, *([] if self.outcome == "opened" else [LOOKS[self.outcome].words])]

    @property
    def is_cut_off(self) -> bool:
        """It was opened, but the picture lacks a child."""
        return self.outcome == "opened" and len(self.children) < 2


class SearchTree(NamedTuple):
    title: str
    captions: list[str]
    nodes: list[TreeNode]  # parents before their children


def read_tree(problem: Problem, solver: "Solver", result: Result) -> SearchTree:
    """The tree of a finished `solver` that had `drawable` settings and a log."""
    nodes = [] if solver.log is None or solver.model is None else _nodes(problem, solver.model, solver.log)
    title = printable(f"{problem.name or 'Search tree'} under {result.bound}")
    return SearchTree(title, _captions(problem, result, nodes), nodes)


def _nodes(problem: Problem, model: "Model", log: Any) -> list[TreeNode]:
    nodes: list[TreeNode] = []
    ancestors: list[TreeNode] = []
    for number, entry in enumerate(log):
        upper = _in_users_units(problem, model, float(entry["upper"]))
        node = TreeNode(number, int(entry["depth"]), Outcomes._fields[entry["outcome"]], upper)
        del ancestors[node.depth :]
        if ancestors:
            ancestors[-1].children.append(node)
        ancestors.append(node)
        nodes.append(node)
    for parent in nodes:
        _name_branches(problem, model, log, parent.children)
    return nodes


def _name_branches(problem: Problem, model: "Model", log: Any, siblings: list[TreeNode]) -> None:
    """A node whose bound took several slices is logged without its column. Its sibling has the same one."""
    column = max((int(log[node.number]["item"]) for node in siblings), default=-1)
    for node in siblings:
        is_set = bool(log[node.number]["value"])
        node.branch = "branch" if column < 0 else _branch(problem, model, column, is_set)


def _branch(problem: Problem, model: "Model", column: int, is_set: bool) -> str:
    reduction = model.reduction
    item = int(reduction.owner[column])
    verb = "take" if is_set == (reduction.direction[item] > 0) else "leave"
    name, copies = printable(problem.item_names[item]), reduction.size[column]
    if item in reduction.groups:
        return f"{verb} {copies} like {name}"
    return f"{verb} {copies} of {name}" if problem.max_copies[item] > 1 else f"{verb} {name}"


def _in_users_units(problem: Problem, model: "Model", upper: float) -> str | None:
    if not math.isfinite(upper):
        return None
    return plain(from_units(model.offset + model.unit * math.floor(upper), exact(problem).profit_places))


def _captions(problem: Problem, result: Result, nodes: list[TreeNode]) -> list[str]:
    answer = result.status.value
    if result.x is not None:
        answer += f", value {plain(verify(problem, result.x).value)}"
    if result.stop_reason is not StopReason.FINISHED:
        answer += f" (stopped: {result.stop_reason.value.replace('_', ' ')})"
    if not nodes:
        return [f"Result: {answer}. No node was searched."]
    count = f"{result.nodes:,} node{'s' * (result.nodes != 1)}"
    if len(nodes) < result.nodes:
        count = f"The first {len(nodes):,} of {count} (the cap for a picture)"
    captions = [
        f"Result: {answer}. {count}, depth first, left before right.",
        "A node speaks only of the solutions that could still improve on those found before it.",
    ]
    if any(node.is_cut_off for node in nodes):
        captions.append("A dashed line leads to a branch that was not visited or is not drawn.")
    return captions

"""What a solve gives back, at its end and along the way."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from mkp.model.decimals import Number


class Status(StrEnum):
    """What is known about the problem."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class StopReason(StrEnum):
    """Why the search ended."""

    FINISHED = "finished"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    GAP = "gap"
    INTERRUPTED = "interrupted"


class Outcomes(NamedTuple):
    """How many nodes ended in each way."""

    opened: int = 0
    bounded: int = 0
    infeasible: int = 0
    solved: int = 0


@dataclass(frozen=True)
class Solution:
    """A selection: `x` holds the copies of each item, in input order."""

    value: Number
    x: list[int]


@dataclass(frozen=True)
class Progress:
    """A running search, as the progress callback sees it."""

    seconds: float
    nodes: int
    value: Number | None
    upper_bound: Number | None
    gap: float | None
    depth: int
    explored: float
    levels: list[Outcomes]


@dataclass(frozen=True)
class Result:
    """The answer, in the user's units. docs/python.md describes each field."""

    status: Status
    stop_reason: StopReason
    value: Number | None
    x: list[int] | None
    upper_bound: Number | None
    gap: float | None
    nodes: int
    seconds: float
    solutions: list[Solution] = field(default_factory=list)
    bound: str = "auto"
    root_bound: Number | None = None
    depth: int = 0
    knapsacks: int = 0
    outcomes: Outcomes = field(default_factory=Outcomes)
    infeasible_resource: str | None = None
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, as `--json` prints them."""
        return asdict(self) | {
            "status": self.status.value,
            "stop_reason": self.stop_reason.value,
            "outcomes": self.outcomes._asdict(),
        }

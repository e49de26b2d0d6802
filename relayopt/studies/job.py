"""One piece of work for a worker, and what comes back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

FAILURES = ("error", "invalid", "timeout", "crashed")


@dataclass(frozen=True)
class Entry:
    """A method as a study lists it. `space` holds parameters that replace the instance's space for this method.

    `fingerprint` identifies what runs: a method's name, or a digest of a user's code.
    """

    name: str
    method: str | Callable[..., Any]
    fingerprint: str
    options: Mapping[str, Any] = field(default_factory=dict)
    space: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """A method and its subject, such as a `Problem`. `settings` are those of the kind of study."""

    kind: str
    subject: Any
    entry: Entry
    seed: int
    time_limit: float
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Outcome:
    """The stored result of a job. `status` is a solution's status or one of FAILURES.

    `value` is the verified objective, and `bound` holds for the optimum. `answer` is enough to save the solution.
    """

    status: str
    value: float | None = None
    bound: float | None = None
    measures: Mapping[str, float | None] = field(default_factory=dict)
    answer: Mapping[str, Any] = field(default_factory=dict)
    message: str = ""
    seconds: float | None = None
    cpu_seconds: float | None = None

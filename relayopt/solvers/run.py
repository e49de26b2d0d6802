"""The deadline, seed, solver choice and progress reporting of one job."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

Progress = Callable[[float, float | None, float | None], None]
"""Called with the elapsed seconds, the best value so far and the best bound; either may be None."""


class Stopped(Exception):
    """The deadline passed or the user interrupted. Whoever holds a best answer so far catches it."""


@dataclass(frozen=True)
class Run:
    """What every method receives beside the problem. `options` are the method's own settings."""

    deadline: float = math.inf
    seed: int = 0
    solver: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    progress: Progress | None = None
    started: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=threading.Event)

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def remaining(self) -> float:
        """Seconds left, which may be infinite; 0 after an interrupt."""
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        return self.remaining() <= 0

    def check(self) -> None:
        """Raise `Stopped` once the time is up. Long loops call this several times a second."""
        if self.expired():
            raise Stopped

    def within(self, seconds: float) -> "Run":
        """The same job with a deadline at most `seconds` from now."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def subtask(self, seconds: float = math.inf) -> "Run":
        """A run for a helper method: it shares the interrupt, but neither reports progress nor sees the options."""
        return replace(self.within(seconds), progress=None, options={})

    def report(self, best: float | None = None, bound: float | None = None) -> None:
        if self.progress is not None:
            self.progress(self.elapsed(), best, bound)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Make the first Ctrl-C end the run as its deadline would. A second one raises KeyboardInterrupt."""
        main = threading.current_thread() is threading.main_thread()
        if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def handle(*_: object) -> None:
            self.interrupt.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

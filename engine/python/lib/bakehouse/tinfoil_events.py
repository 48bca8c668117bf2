"""A tinfoil's queue of events, and what it shows of a build."""

from __future__ import annotations

import logging
import time
from collections import deque
from typing import Any, Callable

import bb

from bakehouse.long_command import LongCommand

_POLL_SECONDS = 0.02

#: What a callback of `build_targets` sees without asking.
BUILD_EVENTS = [
    "logging.LogRecord",
    *(f"bb.event.{name}" for name in ("BuildStarted", "BuildCompleted", "NoProvider")),
    *(f"bb.command.Command{name}" for name in ("Completed", "Failed")),
    *(f"bb.build.Task{name}" for name in ("Started", "Succeeded", "Failed", "FailedSilent", "Progress")),
    *(f"bb.runqueue.{name}QueueTaskStarted" for name in ("run", "scene")),
]


class EventQueue:
    def __init__(self) -> None:
        #: Class names; None lets every event through.
        self.mask: set[str] | None = None
        self.command: LongCommand | None = None
        #: Whether the latest command or one of its tasks has failed, whatever the mask lets through.
        self.has_failed = False
        #: Completes an event with what only the script knows.
        self.amend: Callable[[Any], None] = lambda event: None
        self._events: deque[Any] = deque()

    @property
    def is_busy(self) -> bool:
        self._collect()
        return self.command is not None

    def add(self, *events: Any) -> None:
        for event in events:
            self.has_failed |= isinstance(event, bb.command.CommandExit)
            if self.mask is None or self.mask & {"*", f"{type(event).__module__}.{type(event).__qualname__}"}:
                self.amend(event)
                self._events.append(event)

    def take(self, timeout: float) -> Any:
        deadline = time.monotonic() + timeout
        while not self._events:
            self._collect()
            left = deadline - time.monotonic()
            if self._events or left <= 0:
                break
            time.sleep(min(left, _POLL_SECONDS))
        return self._events.popleft() if self._events else None

    def follow(self, handle: Callable[[Any], None]) -> bool:
        """Hands on each event until the command is over. A first Ctrl-C lets tasks finish, and a second ends them."""
        interruptions = 0
        while self.is_busy or self._events:
            try:
                event = self.take(_POLL_SECONDS)
                if event is not None:
                    handle(event)
            except KeyboardInterrupt:
                self.has_failed = True
                self.stop(force=interruptions > 0)
                interruptions += 1
        return not self.has_failed

    def stop(self, force: bool) -> None:
        if self.command:
            self.command.stop(force)

    def close(self) -> None:
        if self.command:
            self.command.stop(force=True)
            self.command.close()
        self.command = None
        self._events.clear()

    def _collect(self) -> None:
        if self.command and not self.command.is_over:
            self.add(*self.command.news())
        if self.command and self.command.is_over:
            self.has_failed |= self.command.has_failed_tasks
            self.command = None


def show(event: Any, logger: logging.Logger, d: Any) -> None:
    """A task's notes stay in its log file."""
    if isinstance(event, logging.LogRecord):
        if (vars(event)["taskpid"] == 0 or event.levelno > logging.INFO) and logger.isEnabledFor(event.levelno):
            logger.handle(event)
    elif isinstance(event, bb.command.CommandExit):
        logger.error("%s", event)
    elif isinstance(event, bb.build.TaskFailedSilent):
        logger.warning("Logfile for failed setscene task is %s", event.logfile)
    elif isinstance(event, bb.build.TaskFailed) and event.logfile:
        logger.error("Logfile of failure stored in: %s%s", event.logfile, "" if event.errprinted else _tail(event, d))


def _tail(event: Any, d: Any) -> str:
    if not d.getVar("BBINCLUDELOGS"):
        return ""
    try:
        with open(event.logfile, errors="replace") as log:
            return "".join(f"\n| {line.rstrip()}" for line in deque(log, int(d.getVar("BBINCLUDELOGS_LINES") or 40)))
    except OSError:
        return ""

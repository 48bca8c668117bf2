"""Turning a task's output, or its own reports, into progress events."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from bakehouse.stage_progress import Stages, Stopwatch

import bb

#: A control sequence, as ECMA-48 defines it.
ANSI_ESCAPE_REGEX = re.compile("\x1b" r"\[[0-?]*[ -/]*[@-~]")
_WHOLE_LINE = re.compile(r"[^\n]*\n|[^\r]*\r")
_SECONDS_BETWEEN_REPEATS = 1


def filter_color_n(string: str) -> tuple[str, int]:
    """The text without terminal escapes, and how many it had."""
    pieces = ANSI_ESCAPE_REGEX.split(string)
    return "".join(pieces), len(pieces) - 1


def filter_color(string: str) -> str:
    return filter_color_n(string)[0]


class _Reporter(AbstractContextManager):  # type: ignore[type-arg]
    """Subclasses in layers use `_data`, and call or override `_fire_progress`."""

    _data: Any

    def _fire_progress(self, taskprogress: float, rate: str | None = None) -> None:
        bb.event.fire(bb.build.TaskProgress(taskprogress, rate), self._data)

    def __exit__(self, *excinfo: object) -> None:
        return None


class ProgressHandler(_Reporter):
    """Stands in for a task's log file. A subclass reads what is written and calls `update`."""

    #: The last percentage that went out, and until when the same one is not worth another event.
    _shown: tuple[float, float] = (0, 0)

    def __init__(self, d: Any, outfile: Any = None) -> None:
        self._data, self._outfile = d, outfile or bb.build.StdoutNoopContextManager()

    def update(self, progress: float, rate: str | None = None) -> None:
        """Takes a percentage, which is negative when it is unknown."""
        percent, now = min(progress, 100), time.monotonic()
        shown, quiet_until = self._shown
        if percent != shown or now > quiet_until:
            self._shown = (percent, now + _SECONDS_BETWEEN_REPEATS)
            self._fire_progress(percent, rate)

    def write(self, string: str) -> None:
        self._outfile.write(string)

    def flush(self) -> None:
        self._outfile.flush()

    def __enter__(self) -> ProgressHandler:
        self._outfile.__enter__()
        return self

    def __exit__(self, *excinfo: object) -> None:
        self._outfile.__exit__(*excinfo)


class LineFilterProgressHandler(ProgressHandler):
    """Gives whole lines to `writeline`, and logs those for which it returns true."""

    _unfinished = ""

    def write(self, string: str) -> None:
        text = self._unfinished + string
        lines = _WHOLE_LINE.findall(text[: max(text.rfind("\n"), text.rfind("\r")) + 1])
        self._unfinished = text[sum(map(len, lines)) :]
        # A terminal would show only what follows a line's last carriage return.
        for shown in (line.rpartition("\r")[2] or line for line in lines):
            if self.writeline(filter_color(shown)):
                super().write(shown)

    def writeline(self, line: str) -> bool:
        return True


class _MatchingHandler(ProgressHandler):
    """Reports the last match in each piece of output."""

    def __init__(self, d: Any, regex: str, outfile: Any, to_percent: Callable[[Any], float]) -> None:
        super().__init__(d, outfile)
        self._find, self._to_percent = re.compile(regex).findall, to_percent
        self._fire_progress(0)

    def write(self, string: str) -> None:
        for groups in self._find(filter_color(string))[-1:]:
            self.update(self._to_percent(groups))
        super().write(string)


class BasicProgressHandler(_MatchingHandler):
    """The pattern's one group is a percentage."""

    def __init__(self, d: Any, regex: str = r"(\d+)%", outfile: Any = None) -> None:
        super().__init__(d, regex, outfile, int)


class OutOfProgressHandler(_MatchingHandler):
    """The pattern's two groups are the steps done and the steps in all."""

    def __init__(self, d: Any, regex: str, outfile: Any = None) -> None:
        super().__init__(d, regex, outfile, lambda steps: float(steps[0]) / (float(steps[1]) or float("inf")) * 100)


class MultiStageProgressReporter(_Reporter):
    """Progress of Python code that goes through stages of known relative length. `debug` measures the lengths."""

    def __init__(self, d: Any, stage_weights: Sequence[float], debug: bool = False) -> None:
        self._data, self._stages = d, Stages(stage_weights)
        self._stopwatch = Stopwatch() if debug else None
        self._fire_progress(0)

    def next_stage(self, stage_total: float | None = None) -> None:
        """Begins a stage, the first included. With a total, `update` counts up to that and not to 100."""
        stages = self._stages
        stages.begin(stage_total)
        if self._stopwatch:
            caller = sys._getframe(1)
            self._stopwatch.lap(f"{caller.f_code.co_filename}:{caller.f_lineno}")
        elif stages.begun > stages.count:
            bb.warn(f"Progress stage {stages.begun} began, but only {stages.count} have a weight")
        if stages.begun > 1:
            self._fire_progress(stages.percent(0))

    def update(self, stage_progress: float) -> None:
        if not self._stages.begun:
            bb.warn("Progress was reported before next_stage() began a stage")
        elif percent := self._stages.percent(stage_progress):
            self._fire_progress(percent)

    def finish(self) -> None:
        if advice := self._stopwatch and self._stopwatch.advice():
            bb.warn(advice)


class MultiStageProcessProgressReporter(MultiStageProgressReporter):
    """The same for work outside any task, which has events of its own."""

    _has_started = False

    def __init__(self, d: Any, processname: str, stage_weights: Sequence[float], debug: bool = False) -> None:
        self._title = processname
        super().__init__(d, stage_weights, debug)

    def start(self) -> None:
        self._fire_progress(0)

    def finish(self) -> None:
        super().finish()
        self._announce(bb.event.ProcessFinished)

    def _fire_progress(self, taskprogress: float, rate: str | None = None) -> None:
        if not self._has_started:
            self._has_started = True
            self._announce(bb.event.ProcessStarted, 100)
        if taskprogress:
            self._announce(bb.event.ProcessProgress, taskprogress)

    def _announce(self, kind: Callable[..., object], *figures: float) -> None:
        bb.event.fire(kind(self._title, *figures), self._data)


class DummyMultiStageProcessProgressReporter(MultiStageProgressReporter):
    """For code that needs a reporter when nobody listens."""

    def _ignore(self, *args: Any, **kwargs: Any) -> None:
        return None

    __init__ = _fire_progress = start = next_stage = update = finish = _ignore

"""The arithmetic of progress through stages of known relative length."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from itertools import accumulate


class Stages:
    """Lays the stages end to end on a scale of 0 to 100."""

    def __init__(self, weights: Sequence[float]) -> None:
        whole = sum(weights) or 1
        self._marks = [0.0, *(100 * reached / whole for reached in accumulate(weights))]
        self.count = len(weights)
        self.begun = 0
        self._steps: float = 100

    def begin(self, steps: float | None) -> None:
        self.begun += 1
        self._steps = steps or 100

    def percent(self, steps_done: float) -> float:
        if self.begun > self.count:
            return 100
        start, end = self._marks[self.begun - 1 : self.begun + 1]
        return min(100, start + (end - start) * steps_done / self._steps)


class Stopwatch:
    """Times the stages, to suggest their weights."""

    def __init__(self) -> None:
        self._laps: list[tuple[str, float]] = []

    def lap(self, place: str) -> None:
        self._laps.append((place, time.monotonic()))

    def advice(self) -> str | None:
        """None if no stage has begun since the last call."""
        if not self._laps:
            return None
        places, starts = zip(*self._laps)
        self._laps = []
        lengths = [end - start for start, end in zip(starts, (*starts[1:], time.monotonic()))]
        unit = max(min(lengths), 0.01)
        weights = [math.ceil(length / unit) for length in lengths]
        rows = "".join(f"\n  {weight} for the stage that begins at {place}" for weight, place in zip(weights, places))
        return f"By this run's times, the stages' weights should be {weights}:{rows}"

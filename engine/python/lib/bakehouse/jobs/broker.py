"""Moves tokens between the machine's pool and one tool, which speaks GNU make's protocol on a pipe of its own."""

from __future__ import annotations

import fcntl
import os
import select
import time

from bakehouse.jobs.pool import Pool

_TICK_SECONDS = 0.05
#: A tool that hangs with a token must not stop all others for good.
_MOST_WAIT_SECONDS = 600
#: How long a tool keeps one extra token that another wants. With more it gives them up sooner, so shares even out.
_TURN_SECONDS = 4
#: Scripts between a make and its sub-make redirect low descriptors as they like; configure takes 5 to 7.
_LOWEST_DESCRIPTOR = 100


def _moved_up(descriptor: int) -> int:
    moved = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, _LOWEST_DESCRIPTOR)
    os.close(descriptor)
    return moved


class Broker:
    def __init__(self, pool: Pool, most_jobs: int) -> None:
        self._pool, self._most_jobs = pool, most_jobs
        self.reader, self.writer = map(_moved_up, os.pipe())
        #: Opens the pipe as a named one, and leaves nothing to remove.
        self.path = f"/proc/{os.readlink('/proc/self')}/fd/{self.reader}"
        # Opened anew, so that the tool's end stays blocking.
        self._own_end = os.open(self.path, os.O_RDWR | os.O_NONBLOCK)
        self._last_given = 0.0

    def wait_for_first_token(self) -> None:
        """The protocol lets a tool run one job without asking, so that job's token is taken before it starts."""
        deadline = time.monotonic() + _MOST_WAIT_SECONDS
        while not self._pool.take(1) and time.monotonic() < deadline:
            self._pool.waiting.show(True)
            time.sleep(_TICK_SECONDS)
        self._pool.waiting.show(False)
        self._last_given = time.monotonic()
        if self._pool.held and not self._pool.waiting.is_shown_by_another():
            self._offer()

    def serve(self) -> None:
        pool = self._pool
        while True:
            time.sleep(_TICK_SECONDS)
            if not pool.held and not pool.take(1):
                continue
            one_waits, one_wants = pool.waiting.is_shown_by_another(), pool.wanting.is_shown_by_another()
            if one_waits or one_wants:
                is_due = one_waits or (time.monotonic() - self._last_given) * (pool.held - 1) > _TURN_SECONDS
                if self._take_back(is_due) or one_waits:
                    continue
            self._offer()
            pool.wanting.show(pool.held < self._most_jobs and not self._has_unused(0))

    def _offer(self) -> None:
        os.write(self._own_end, b"+" * self._pool.take(self._most_jobs - self._pool.held))

    def _has_unused(self, patience: float) -> bool:
        pipe = select.poll()
        pipe.register(self._own_end, select.POLLIN)
        return bool(pipe.poll(patience * 1000))

    def _take_back(self, is_due: bool) -> bool:
        """A busy tool puts a token into the pipe only for the moment between two jobs, so that takes waiting."""
        if self._pool.held < 2 or not self._has_unused(20 * _TICK_SECONDS if is_due else 0):
            return False
        try:
            self._pool.give_back(len(os.read(self._own_end, self._pool.held - 1)))
        except BlockingIOError:
            return False
        self._last_given = time.monotonic()
        return True

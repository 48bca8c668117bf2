"""A machine's tokens, one for each core. Each is a lock on a file, so the kernel gives back those of a killed task."""

from __future__ import annotations

import fcntl
import os

#: Someone has no token and cannot start; someone could use one more. agent/sandbox/runtime.ts makes these files too.
WAITING, WANTING = "waiting", "wanting"


def file_names(size: int) -> list[str]:
    return [WAITING, WANTING, *map(str, range(size))]


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Sign:
    """Any number of processes can hold it up, and each can see whether another does."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def show(self, shown: bool) -> None:
        _try_lock(self._descriptor, fcntl.LOCK_SH if shown else fcntl.LOCK_UN)

    def is_shown_by_another(self) -> bool:
        """It takes our own down."""
        is_alone = _try_lock(self._descriptor, fcntl.LOCK_EX)
        self.show(False)
        return not is_alone


class Pool:
    def __init__(self, folder: str, size: int) -> None:
        waiting, wanting, *self._others = (os.open(f"{folder}/{name}", os.O_RDONLY) for name in file_names(size))
        self.waiting, self.wanting = Sign(waiting), Sign(wanting)
        self._held: list[int] = []

    @property
    def held(self) -> int:
        return len(self._held)

    def take(self, most: int) -> int:
        """Returns how many it got."""
        before = self.held
        for token in self._others[:]:
            if self.held - before < most and _try_lock(token, fcntl.LOCK_EX):
                self._others.remove(token)
                self._held.append(token)
        return self.held - before

    def give_back(self, count: int) -> None:
        for _ in range(count):
            token = self._held.pop()
            fcntl.flock(token, fcntl.LOCK_UN)
            self._others.append(token)

"""What a watcher writes down: a line of JSON before a task first changes each file."""

from __future__ import annotations

import fcntl
import json
import os
import stat
from typing import Any, Optional

# Inode, mode, size and time; None where there is no file.
State = Optional[list[int]]


def state_of(path: str) -> State:
    try:
        status = os.lstat(path)
    except OSError:
        return None
    if stat.S_ISDIR(status.st_mode):
        return [status.st_ino, status.st_mode, 0, 0]
    return [status.st_ino, status.st_mode, status.st_size, status.st_mtime_ns]


class Journal:
    """Several processes may add to one."""

    def __init__(self, path: str) -> None:
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)

    def add(self, *entry: object) -> None:
        line = json.dumps(entry).encode() + b"\n"
        if os.write(self._file, line) != len(line):
            raise OSError("A task's journal could not be written whole")


def read_journal(path: str) -> list[list[Any]]:
    with open(path, "rb") as lines:
        return [json.loads(line) for line in lines if line.endswith(b"\n")]


def journal_of(record: str) -> str:
    """`record` is the path, less its ending, of all the files about one task's effects."""
    return f"{record}.journal"


def appends_beside(record: str) -> str:
    """One journal for all tasks says who began to append to which file, and where."""
    return os.path.join(os.path.dirname(record), "appends")


def note_append(appends: Journal, record: str, path: str) -> None:
    state = state_of(path)
    appends.add(path, record, state[2] if state else 0, state is not None and _is_being_written(path))


def _is_being_written(path: str) -> bool:
    """The kernel gives no read lease on such a file."""
    try:
        file = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return True
    try:
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError:
        return True
    finally:
        os.close(file)
    return False

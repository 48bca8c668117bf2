"""
Whether a task's process may go on to another task. It may while nothing has happened in it that the next could notice.
Whatever runs the metadata's Python, or changes the process for good, says so here.
"""

from __future__ import annotations

import os

#: No process id reaches it on Linux.
_PID_LIMIT = 1 << 22

reusable = False
#: The process, and the number of its present task.
_numbered = (0, 0)


def spend() -> None:
    global reusable
    reusable = False


def task_number() -> int:
    """The `{pid}` in the names of a task's log and scripts, which must differ from task to task."""
    pid = os.getpid()
    return _numbered[1] if _numbered[0] == pid else pid


def begin_later_task() -> None:
    global _numbered
    _numbered = (os.getpid(), task_number() + _PID_LIMIT)

"""Puts a task's process under a watcher."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import socket
import sys
from typing import Any

import bb

from bakehouse.effects.system_calls import pause_changes, this_machine
from bakehouse.run import linux

# agent/inside/effects.ts sets this, to the path of the task's record.
_REQUEST = "BAKEHOUSE_RECORD_EFFECTS"
_LIBRARY = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_FOLDERS = ("TMPDIR", "T", "DL_DIR", "SSTATE_DIR", "CACHE", "PERSISTENT_DIR")


def watch_if_asked(d: Any) -> int | None:
    """Returns in a child, with the id of this process, which becomes the watcher.

    Many kernels let only an ancestor read a process's memory, and only from outside the task's user namespace.
    """
    record, machine = os.environ.pop(_REQUEST, None), this_machine()
    # Before Linux 5.5 a watcher cannot let a call go on.
    if not record or not machine or bb.utils.vercmp_string(os.uname().release.partition("-")[0], "5.5") < 0:
        return None
    folders = {name: os.path.realpath(value) for name in _FOLDERS if (value := d.getVar(name))}
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    ours, watchers = socket.socketpair()
    watcher = os.getpid()
    # Python's own fork would give the child a new link to the engine. It is to keep this one.
    task = ctypes.PyDLL(None).fork()
    if task < 0:
        return None
    if task > 0:
        watchers.set_inheritable(True)
        arguments = [str(task), str(watchers.fileno()), record, json.dumps(folders)]
        command = [sys.executable, "-B", "-m", "bakehouse.effects.watcher", *arguments]
        os.chdir("/")
        os.execve(sys.executable, command, {"PYTHONPATH": _LIBRARY, "PYTHONUTF8": "1"})
    watchers.close()
    linux.signal_when_parent_ends(signal.SIGHUP)
    if os.getppid() != watcher:
        os._exit(1)
    bb.event.worker_pid = os.getpid()
    with ours:
        listener = pause_changes(machine)
        if listener is not None:
            socket.send_fds(ours, [b"."], [listener])
            os.close(listener)
    return watcher

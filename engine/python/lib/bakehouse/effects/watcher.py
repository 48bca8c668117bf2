"""The program that looks at each call with which a task changes a file, and then lets the call go on."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import json
import os
import select
import signal
import socket
import struct
import sys

from bakehouse.effects.footprint import Footprint
from bakehouse.effects.system_calls import Machine, this_machine
from bakehouse.run import linux

_RECEIVE, _SEND, _SET_FLAGS = 0xC0502100, 0xC0182101, 0x40082104
_CONTINUE, _WAKE_ON_SAME_CORE = 1, 1
_NOTIFICATION, _ANSWER = struct.Struct("QIIiIQ6Q"), struct.Struct("QqiI")
_MILLISECONDS_TO_REAP = 50
# The call names no readable memory, or its process has been killed: it changes nothing either way.
_HARMLESS = (errno.EIO, errno.ENOENT, errno.ESRCH)


def _answer_one(listener: int, machine: Machine, footprint: Footprint) -> None:
    received = bytearray(_NOTIFICATION.size)
    try:
        fcntl.ioctl(listener, _RECEIVE, received)
    except OSError:
        return
    identity, pid, _, number, architecture, _, *arguments = _NOTIFICATION.unpack(received)
    call = machine.calls.get(number) if architecture == machine.audit_number else None
    try:
        if call:
            footprint.see(pid, call, tuple(arguments))
        else:
            footprint.give_up("it ran a program for another architecture")
    except (OSError, OverflowError) as error:
        if getattr(error, "errno", None) not in _HARMLESS:
            footprint.give_up(f"one of its calls could not be read ({error})")
    with contextlib.suppress(OSError):
        fcntl.ioctl(listener, _SEND, _ANSWER.pack(identity, 0, 0, _CONTINUE))


def _end_as(status: int) -> None:
    if os.WIFSIGNALED(status):
        with contextlib.suppress(OSError):
            signal.signal(os.WTERMSIG(status), signal.SIG_DFL)
        os.kill(os.getpid(), os.WTERMSIG(status))
    os._exit(os.WEXITSTATUS(status))


def _reap(task: int, flags: int) -> bool:
    """Whether any process is left. What a task leaves running would fail at its next call with no watcher."""
    try:
        while (child := os.waitpid(-1, flags))[0]:
            if child[0] == task:
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                if child[1] != 0:
                    _end_as(child[1])
    except ChildProcessError:
        return False
    return True


def watch(task: int, channel: int, record: str, folders: dict[str, str]) -> None:
    linux.adopt_orphans()
    # A task that is told to end may still clean up. SIGIO would say that a lease is wanted back.
    for ignored in (signal.SIGTERM, signal.SIGIO):
        signal.signal(ignored, signal.SIG_IGN)
    with socket.socket(fileno=channel) as line:
        listeners = socket.recv_fds(line, 1, 1)[1]
    machine = this_machine()
    if listeners and machine:
        footprint = Footprint(record)
        footprint.journal.add("folders", folders)
        with contextlib.suppress(OSError):
            fcntl.ioctl(listeners[0], _SET_FLAGS, _WAKE_ON_SAME_CORE)
        waiting = select.poll()
        waiting.register(listeners[0], select.POLLIN)
        while True:
            events = waiting.poll(_MILLISECONDS_TO_REAP)
            if events and events[0][1] & select.POLLIN:
                _answer_one(listeners[0], machine, footprint)
            elif events or not _reap(task, os.WNOHANG):
                break
    _reap(task, 0)


if __name__ == "__main__":
    watch(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], json.loads(sys.argv[4]))

"""The system calls that Python 3.9 lacks."""

from __future__ import annotations

import ctypes
import os

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
_PR_SET_PDEATHSIG = 1
_PR_SET_NAME = 15
_PR_SET_CHILD_SUBREAPER = 36

_libc = ctypes.CDLL(None, use_errno=True)


def _checked(result: int) -> None:
    if result != 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))


def unshare(namespaces: int) -> None:
    _checked(_libc.unshare(namespaces))


def join_namespace(descriptor: int) -> None:
    _checked(_libc.setns(descriptor, 0))


def signal_when_parent_ends(signal: int) -> None:
    _libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal))


def adopt_orphans() -> None:
    """A descendant whose parent ends becomes a child of this process, not of init."""
    _libc.prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))


def name_process(name: str) -> None:
    """What `top` shows."""
    _libc.prctl(_PR_SET_NAME, name.encode())

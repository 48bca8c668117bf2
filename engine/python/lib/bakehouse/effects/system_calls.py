"""The system calls that change files, and a seccomp filter that pauses them until a watcher has seen them."""

from __future__ import annotations

import ctypes
import errno
import os
import struct
from typing import NamedTuple


class Operand(NamedTuple):
    """Where a call's arguments name a file. With no `path`, `folder` is the file's own descriptor."""

    folder: int | None
    path: int | None


class Call(NamedTuple):
    # One of open, open2, create, entry, rename and attributes. Only `entry` and `rename` follow no last link.
    kind: str
    operands: tuple[Operand, ...]
    flags: int | None = None


class Machine(NamedTuple):
    audit_number: int
    seccomp: int
    calls: dict[int, Call]


_PLAIN, _SECOND, _AT, _SECOND_AT = Operand(None, 0), Operand(None, 1), Operand(0, 1), Operand(2, 3)
_UTIMENSAT = Call("attributes", (_AT,), 3)

# Each call with its numbers on x86-64 and on AArch64.
_CALLS: dict[str, tuple[Call, int, int | None]] = {
    "open": (Call("open", (_PLAIN,), 1), 2, None),
    "openat": (Call("open", (_AT,), 2), 257, 56),
    "openat2": (Call("open2", (_AT,), 2), 437, 437),
    "creat": (Call("create", (_PLAIN,)), 85, None),
    "truncate": (Call("create", (_PLAIN,)), 76, 45),
    "mkdir": (Call("entry", (_PLAIN,)), 83, None),
    "mkdirat": (Call("entry", (_AT,)), 258, 34),
    "mknod": (Call("entry", (_PLAIN,)), 133, None),
    "mknodat": (Call("entry", (_AT,)), 259, 33),
    "rmdir": (Call("entry", (_PLAIN,)), 84, None),
    "unlink": (Call("entry", (_PLAIN,)), 87, None),
    "unlinkat": (Call("entry", (_AT,)), 263, 35),
    "link": (Call("entry", (_SECOND,)), 86, None),
    "linkat": (Call("entry", (_SECOND_AT,)), 265, 37),
    "symlink": (Call("entry", (_SECOND,)), 88, None),
    "symlinkat": (Call("entry", (Operand(1, 2),)), 266, 36),
    "rename": (Call("rename", (_PLAIN, _SECOND)), 82, None),
    "renameat": (Call("rename", (_AT, _SECOND_AT)), 264, 38),
    "renameat2": (Call("rename", (_AT, _SECOND_AT)), 316, 276),
    "chmod": (Call("attributes", (_PLAIN,)), 90, None),
    "fchmod": (Call("attributes", (Operand(0, None),)), 91, 52),
    "fchmodat": (Call("attributes", (_AT,)), 268, 53),
    "fchmodat2": (Call("attributes", (_AT,), 3), 452, 452),
    "utime": (Call("attributes", (_PLAIN,)), 132, None),
    "utimes": (Call("attributes", (_PLAIN,)), 235, None),
    "futimesat": (Call("attributes", (_AT,)), 261, None),
    "utimensat": (_UTIMENSAT, 280, 88),
}

_MACHINES = {
    "x86_64": Machine(0xC000003E, 317, {number: call for call, number, _ in _CALLS.values()}),
    "aarch64": Machine(0xC00000B7, 277, {number: call for call, _, number in _CALLS.values() if number is not None}),
}

WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC

_LOAD, _IF_EQUAL, _IF_AT_LEAST, _IF_ANY_BIT, _RETURN = 0x20, 0x15, 0x35, 0x45, 0x06
_ALLOW, _NOTIFY, _FAIL = 0x7FFF0000, 0x7FC00000, 0x00050000
_NUMBER, _ARCHITECTURE, _ARGUMENTS = 0, 4, 16
_X32_CALLS, _IO_URING_SETUP = 0x40000000, 425
_PR_SET_NO_NEW_PRIVS, _SET_MODE_FILTER, _NEW_LISTENER, _WAIT_KILLABLE = 38, 1, 8, 32

_Instruction = tuple[int, int, int, int]


def this_machine() -> Machine | None:
    return _MACHINES.get(os.uname().machine)


def _verdict(call: Call) -> list[_Instruction]:
    notify, allow = (_RETURN, 0, 0, _NOTIFY), (_RETURN, 0, 0, _ALLOW)
    if call.kind == "open" and call.flags is not None:
        return [(_LOAD, 0, 0, _ARGUMENTS + 8 * call.flags), (_IF_ANY_BIT, 0, 1, WRITING), notify, allow]
    if call is _UTIMENSAT:
        # With no path it acts on a file that has been opened for writing, as after each file that tar unpacks.
        low, high = (_LOAD, 0, 0, _ARGUMENTS + 8), (_LOAD, 0, 0, _ARGUMENTS + 12)
        return [low, (_IF_EQUAL, 0, 2, 0), high, (_IF_EQUAL, 1, 0, 0), notify, allow]
    return [notify]


def _program(machine: Machine) -> bytes:
    notify = (_RETURN, 0, 0, _NOTIFY)
    program = [(_LOAD, 0, 0, _ARCHITECTURE), (_IF_EQUAL, 1, 0, machine.audit_number), notify]
    program += [(_LOAD, 0, 0, _NUMBER), (_IF_AT_LEAST, 0, 1, _X32_CALLS), notify]
    # A ring would write files unseen. Programs fall back to ordinary calls.
    program += [(_IF_EQUAL, 0, 1, _IO_URING_SETUP), (_RETURN, 0, 0, _FAIL | errno.ENOSYS)]
    for number, call in machine.calls.items():
        verdict = _verdict(call)
        program += [(_IF_EQUAL, 0, len(verdict), number), *verdict]
    program.append((_RETURN, 0, 0, _ALLOW))
    return b"".join(struct.pack("HBBI", *instruction) for instruction in program)


def pause_changes(machine: Machine) -> int | None:
    """From now on, for this process and all that it starts. Gives the descriptor on which the calls wait."""
    libc = ctypes.CDLL(None, use_errno=True)
    code = _program(machine)
    buffer = ctypes.create_string_buffer(code)
    header = struct.pack("HP", len(code) // 8, ctypes.addressof(buffer))
    libc.prctl(_PR_SET_NO_NEW_PRIVS, *(ctypes.c_ulong(value) for value in (1, 0, 0, 0)))
    # Since Linux 5.19 a signal need not interrupt a call that the watcher is looking at.
    for flags in (_NEW_LISTENER | _WAIT_KILLABLE, _NEW_LISTENER):
        listener = libc.syscall(machine.seccomp, ctypes.c_ulong(_SET_MODE_FILTER), ctypes.c_ulong(flags), header)
        if listener >= 0:
            return int(listener)
    return None

"""Turns a task's paused system calls into its journal."""

from __future__ import annotations

import os
import stat
import struct

from bakehouse.effects.journal import Journal, appends_beside, journal_of, note_append, state_of
from bakehouse.effects.system_calls import WRITING, Call, Operand

_AT_FDCWD, _AT_SYMLINK_NOFOLLOW = -100, 0x100
_LONGEST_PATH = 4096
_NOT_FILES = ("/dev/", "/proc/", "/sys/")


class Footprint:
    def __init__(self, record: str) -> None:
        self.journal = Journal(journal_of(record))
        self._record = record
        self._appends = Journal(appends_beside(record))
        # By path: `written`, `appended` or `touched`. Only the first ends all interest in it.
        self._seen: dict[str, str] = {}
        self._is_whole = True

    def give_up(self, reason: str) -> None:
        if self._is_whole:
            self.journal.add("incomplete", reason)
        self._is_whole = False

    def see(self, pid: int, call: Call, arguments: tuple[int, ...]) -> None:
        memory = os.open(f"/proc/{pid}/mem", os.O_RDONLY)
        try:
            flags = 0 if call.flags is None else arguments[call.flags]
            if call.kind == "open2":
                (flags,) = struct.unpack("Q", os.pread(memory, 8, flags))
            if call.kind in ("open", "open2") and not flags & WRITING:
                return
            named = [_named(pid, memory, operand, arguments) for operand in call.operands]
        finally:
            os.close(memory)
        follows = call.kind not in ("entry", "rename") and not (
            call.kind == "attributes" and flags & _AT_SYMLINK_NOFOLLOW
        )
        paths = [path for name in named if (path := _resolved(name, follows))]
        if call.kind == "rename":
            for root in paths:
                for below in _below(root):
                    self._note_all([path + below for path in paths], "written")
        is_append = call.kind in ("open", "open2") and flags & os.O_APPEND and not flags & os.O_TRUNC
        self._note_all(paths, "appended" if is_append else "touched" if call.kind == "attributes" else "written")

    def _note_all(self, paths: list[str], how: str) -> None:
        for path in paths:
            earlier = self._seen.get(path)
            if earlier == "written" or (earlier and how == "touched"):
                continue
            if how == "appended":
                note_append(self._appends, self._record, path)
            if how != earlier:
                self._seen[path] = how
                self.journal.add(how, path, state_of(path))


def _named(pid: int, memory: int, operand: Operand, arguments: tuple[int, ...]) -> str:
    """The file, by a path that leads to it from the watcher."""
    address = 0 if operand.path is None else arguments[operand.path]
    path = os.fsdecode(os.pread(memory, _LONGEST_PATH, address).partition(b"\0")[0]) if address else ""
    for own in ("/proc/self/", "/proc/thread-self/"):
        if path.startswith(own):
            return f"/proc/{pid}/{path[len(own) :]}"
    if path.startswith("/dev/") and not path.startswith("/dev/shm/"):
        return "/dev/null"
    if path.startswith("/"):
        return f"/proc/{pid}/root{path}"
    folder = _AT_FDCWD
    if operand.folder is not None:
        (folder,) = struct.unpack("i", struct.pack("I", arguments[operand.folder] & 0xFFFFFFFF))
    return f"/proc/{pid}/cwd/{path}" if folder == _AT_FDCWD else f"/proc/{pid}/fd/{folder}/{path}"


def _real(path: str) -> str | None:
    try:
        opened = os.open(path, os.O_PATH)
    except OSError:
        return None
    try:
        return os.readlink(f"/proc/self/fd/{opened}")
    finally:
        os.close(opened)


def _resolved(named: str, follows: bool) -> str | None:
    """None where the call is bound to fail, or is about no file on a disk."""
    folder, name = os.path.split(named.rstrip("/"))
    if name in (".", "..") or (follows and os.path.islink(f"{folder}/{name}")):
        path = _real(f"{folder}/{name}") or ((real := _real(folder)) and os.path.realpath(os.path.join(real, name)))
    else:
        path = (real := _real(folder)) and os.path.join(real, name)
    return path if path and path.startswith("/") and not path.startswith(_NOT_FILES) else None


def _below(root: str) -> list[str]:
    """What moves with a folder, each as what follows `root` in its path."""
    state = state_of(root)
    if not state or not stat.S_ISDIR(state[1]):
        return []
    return [f"{folder[len(root) :]}/{name}" for folder, folders, files in os.walk(root) for name in folders + files]

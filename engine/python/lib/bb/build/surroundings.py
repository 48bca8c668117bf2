"""What the flags `cleandirs`, `dirs` and `lockfiles` ask for around a function."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import Any

import bb


def _working_folder() -> str | None:
    """None if it has been removed."""
    try:
        return os.getcwd()
    except OSError:
        return None


@contextlib.contextmanager
def visiting(folder: str | None, func: str) -> Iterator[None]:
    """The process ends up where it began. Without a folder to visit, leaving that place earns a warning."""
    origin = _working_folder()
    if folder:
        os.chdir(folder)
    try:
        yield
    finally:
        now = _working_folder()
        if origin and now != origin:
            if not folder:
                bb.warn(f"{func} left the process in {now}; it goes back to {origin}")
            try:
                os.chdir(origin)
            except OSError as error:
                bb.warn(f"After {func}, the process cannot go back to {origin}: {error.strerror}")


class Surroundings:
    def __init__(self, func: str, d: Any) -> None:
        self._func, self._d = func, d
        self.flags = d.getVarFlags(func) or {}

    def make_folders(self, instead_of_dirs: Sequence[str] | None) -> str | None:
        """Returns the one that the function runs in, if any."""
        here = _working_folder()
        with self._paths_of("cleandirs") as emptied:
            for folder in emptied:
                bb.utils.remove(folder, recurse=True)
                bb.utils.mkdirhier(folder)
            if here in emptied:
                os.chdir(str(here))
        with self._paths_of("dirs", instead_of_dirs) as folders:
            for folder in folders:
                bb.utils.mkdirhier(folder)
        return folders[-1] if folders else None

    def take_locks(self) -> contextlib.ExitStack[Any]:
        held: contextlib.ExitStack[Any] = contextlib.ExitStack()
        with self._paths_of("lockfiles") as locks:
            held.enter_context(bb.utils.fileslocked(locks))
        return held

    @contextlib.contextmanager
    def _paths_of(self, flag: str, given: Sequence[str] | None = None) -> Iterator[Sequence[str]]:
        """A failure inside the block is blamed on the flag."""
        paths = self._d.expand(self.flags.get(flag) or "").split() if given is None else given
        try:
            yield paths
        except OSError as error:
            bb.fatal(f"{self._func}[{flag}] cannot use {error.filename}: {error.strerror}")

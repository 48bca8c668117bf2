"""The lock on a build directory, held for as long as this process lives."""

from __future__ import annotations

import fcntl
import os
from contextlib import suppress

import bb

from bakehouse.link import engine


def take(path: str) -> bool:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        bb.fatal(f"Cannot write in the build directory: {error}")
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        return False
    # Whoever held it has removed the file, and a lock on a removed file keeps nobody out.
    if os.fstat(descriptor).st_nlink == 0:
        os.close(descriptor)
        return take(path)
    engine.at_close.append(lambda: _remove(path, descriptor))
    return True


def _remove(path: str, descriptor: int) -> None:
    """Scripts wait for the file to go. If a user has removed it meanwhile, the one there now is another build's."""
    with suppress(OSError):
        if os.path.samestat(os.stat(path), os.fstat(descriptor)):
            os.unlink(path)

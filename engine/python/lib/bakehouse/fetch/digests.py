"""A download's checksums, and the `.done` stamp that keeps them in BitBake's format."""

from __future__ import annotations

import os
import pickle
from contextlib import suppress
from typing import Any, NoReturn

import bb
from bb.event import Event


class MissingChecksumEvent(Event):
    __module__ = "bb.fetch2"

    def __init__(self, url: str, **checksums: str) -> None:
        super().__init__()
        self.url, self.checksums = url, checksums


def announce_missing(url: str, digests: dict[str, str], d: Any) -> None:
    bb.event.fire(MissingChecksumEvent(url, **{f"{name}sum": digest for name, digest in digests.items()}), d)


def compute(path: str, algorithms: list[str]) -> dict[str, str]:
    return {name: getattr(bb.utils, f"{name}_file")(path) for name in dict.fromkeys(algorithms)}


class _DataUnpickler(pickle.Unpickler):
    """Others may write to a shared `DL_DIR`, so a stamp must not be able to run code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"a stamp names {module}.{name}")


def read_stamp(path: str) -> dict[str, str]:
    """A stamp that cannot be read only means that the checksums are computed again."""
    try:
        with open(path, "rb") as file:
            return {str(name): str(digest) for name, digest in _DataUnpickler(file).load().items()}
    except Exception:
        return {}


def write_stamp(path: str, digests: dict[str, str]) -> None:
    with open(path, "wb") as file:
        pickle.dump(digests, file, protocol=2)


def touch(path: str) -> None:
    # The stamp may be another user's.
    with suppress(OSError):
        os.utime(path)

"""The empty files that say a task is done. The signature generator decides their names."""

from __future__ import annotations

import bisect
import contextlib
import fnmatch
import glob
import os
from collections.abc import Container
from typing import Any

import bb

_Listings = dict[str, list[str]]


def _stamps_of(task: str, mcfn: str, listings: _Listings, besides: Container[str] = ()) -> list[str]:
    """The stamps of a task and of its setscene variant, whatever their hash."""
    pattern = bb.parse.siggen.stampcleanmask_mcfn(task, mcfn)
    if not pattern:
        return []
    name = task.replace("_setscene", "")
    return [
        path
        for each in (pattern, pattern.replace(name, f"{name}_setscene"))
        for path in _candidates(each, listings)
        if path not in besides and not _is_record(os.path.basename(path)) and fnmatch.fnmatchcase(path, each)
    ]


def _candidates(pattern: str, listings: _Listings) -> list[str]:
    """All that may match. Most tasks have no old stamp, and compiling a pattern for each would slow every build."""
    folder, name = os.path.split(pattern)
    if glob.has_magic(folder):
        return glob.glob(pattern)
    if folder not in listings:
        try:
            listings[folder] = sorted(os.listdir(folder or "."))
        except OSError:
            listings[folder] = []
    start = name.partition("*")[0].partition("?")[0].partition("[")[0]
    names = listings[folder]
    first, end = bisect.bisect_left(names, start), bisect.bisect_left(names, f"{start}\U0010ffff")
    return [os.path.join(folder, each) for each in names[first:end]]


def _is_record(name: str) -> bool:
    """Signature files and taints lie among the stamps, and outlive them."""
    return "sigdata" in name or "sigbasedata" in name or name.endswith(".taint")


def find_stale_stamps(task: str, mcfn: str, listings: _Listings | None = None) -> list[str]:
    """`listings` keeps the folders' contents between calls."""
    current = [bb.parse.siggen.stampfile_mcfn(name, mcfn) for name in (task, f"{task}_setscene")]
    return _stamps_of(task, mcfn, {} if listings is None else listings, current)


def clean_stamp_mcfn(task: str, mcfn: str) -> None:
    for path in _stamps_of(task, mcfn, {}):
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)


def clean_stamp(task: str, d: Any) -> None:
    clean_stamp_mcfn(task, d.getVar("BB_FILENAME"))


def make_stamp_mcfn(task: str, mcfn: str) -> None:
    stamp = bb.parse.siggen.stampfile_mcfn(task, mcfn)
    if not stamp:
        return
    os.makedirs(os.path.dirname(stamp), exist_ok=True)
    clean_stamp_mcfn(task, mcfn)
    os.close(os.open(stamp, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666))


def make_stamp(task: str, d: Any) -> None:
    """Marks the task as done, and leaves beside the stamp what its hash was made from."""
    mcfn = d.getVar("BB_FILENAME")
    make_stamp_mcfn(task, mcfn)
    if not task.endswith("_setscene"):
        siggen = bb.parse.siggen
        siggen.dump_sigtask(mcfn, task, siggen.stampfile_base(mcfn), True)


def write_taint(task: str, d: Any) -> None:
    """Changes the task's hash, so that it and all that depends on it run in the next build."""
    bb.parse.siggen.invalidate_task(task, d.getVar("BB_FILENAME"))

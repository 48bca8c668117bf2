"""Finds earlier signature files through the metadata's `find_siginfo`, and explains a task by them."""

from __future__ import annotations

import os
import re
from typing import Any

import bb

from bakehouse.dialect import dialect
from bakehouse.signatures.comparison import compare_sigfiles


def _find(d: Any, pn: str, task: str | None, hashes: list[str] | None) -> dict[str, dict[str, Any]]:
    """For each hash, the `path` and `time` of its file and whether that is in `sstate`."""
    if dialect.findSiginfoVersion > 1:
        bb.siggen.check_siggen_version(bb.siggen)
        return bb.siggen.find_siginfo(pn, task, hashes, d)
    if not hasattr(bb.siggen, "find_siginfo"):
        bb.fatal("The metadata must set bb.siggen.find_siginfo")
    # The first form gives a path for each hash that is asked for, and otherwise a time for each path.
    found = bb.siggen.find_siginfo(pn, task, hashes, d)
    paths = found if hashes else {digest: path for path in found for digest in re.findall("[0-9a-f]{64}", path)[-1:]}
    return {
        digest: {"path": path, "time": os.path.getmtime(path), "sstate": path.endswith(".siginfo")}
        for digest, path in paths.items()
    }


def _newest_last(found: dict[str, dict[str, Any]]) -> list[str]:
    return sorted(found, key=lambda digest: found[digest]["time"])


def files_of_task(d: Any, pn: str, task: str, hashes: list[str] | None) -> list[str]:
    """The files with these hashes; without any, all of the task's, oldest first."""
    found = _find(d, pn, task, hashes)
    missing = [digest for digest in hashes or [] if digest not in found]
    if missing or not found:
        wanted = f" with signature {' or '.join(missing)}" if missing else ""
        bb.fatal(f"No sigdata files found matching {pn} {task}{wanted}")
    return [found[digest]["path"] for digest in hashes or _newest_last(found)]


def compare_deeply(d: Any, old: str, new: str, color: bool) -> list[str]:
    """Follows a changed dependency down to the cause, where there is a configuration that can find its files."""

    def explain_dependency(name: str, *hashes: str) -> list[str]:
        found = _find(d, name, None, list(hashes))
        if missing := [digest for digest in hashes if digest not in found]:
            return [f"Unable to find matching sigdata for {name} with hash {' or '.join(missing)}"]
        changes = compare_deeply(d, found[hashes[0]]["path"], found[hashes[1]]["path"], color)
        return [f"    {line}" for change in changes for line in change.splitlines()]

    can_search = d is not None and hasattr(bb.siggen, "find_siginfo")
    return compare_sigfiles(old, new, explain_dependency if can_search else None, color)


def signatures_in_cache(d: Any, tasks: dict[str, dict[str, str]]) -> list[str]:
    """The tasks for which `BB_HASHCHECK_FUNCTION` finds a signature file."""
    function = d.getVar("BB_HASHCHECK_FUNCTION")
    if not function:
        return []
    call = f"{function}(sq_data, d, siginfo=True, currentcount=0, summary=False)"
    return list(bb.utils.better_eval(call, {"sq_data": tasks, "d": d}))


def explain_miss(d: Any, pn: str, task: str, unihash: str) -> str | None:
    """How the task differs from its latest earlier signature; one from this build folder goes before a shared one."""
    found = _find(d, pn, task, [])
    current = found.pop(unihash, None)
    earlier = {digest: file for digest, file in found.items() if not file["sstate"]} or found
    if not current or not earlier:
        return None
    latest = _newest_last(earlier)[-1]
    lines = [
        f"\nTask {pn}:{task} couldn't be used from the cache because:",
        f"We need hash {unihash}, most recent matching task was {latest}",
        *compare_deeply(d, earlier[latest]["path"], current["path"], False),
    ]
    return "\n  ".join(lines)


def place_of_function(name: str) -> dict[str, Any] | None:
    """Where a layer's library function, such as `oe.utils.conditional`, is defined."""
    import inspect
    import sys

    module, _, attribute = name.rpartition(".")
    try:
        function = inspect.unwrap(getattr(sys.modules[module], attribute))
        return {"file": inspect.getsourcefile(function), "line": inspect.getsourcelines(function)[1]}
    except (KeyError, AttributeError, OSError, TypeError):
        return None

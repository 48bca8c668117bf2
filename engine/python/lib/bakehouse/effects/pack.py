"""Makes a manifest and an archive from a finished task's journal."""

from __future__ import annotations

import base64
import os
import stat
import subprocess
from collections.abc import Iterator
from typing import Any

from bakehouse.effects.journal import State, appends_beside, journal_of, read_journal, state_of
from bakehouse.effects.manifest import CannotTravel, Manifest, manifests_beside

MOST_BYTES = 16 * 1024**3
MOST_APPENDED_BYTES = 64 * 1024**2
_CACHES = ("SSTATE_DIR", "CACHE", "PERSISTENT_DIR")
_WAYS = ("touched", "appended", "written")
_LOGS = ("log.", "run.", "fifo.")


def pack(record: str, task: str, earlier_tasks: set[str]) -> None:
    folders, changes = _read_changes(record)
    manifest = Manifest(task, folders.get("TMPDIR") or os.path.dirname(record))
    downloads = _downloads_among(changes, folders.get("DL_DIR"))
    # In this order, whoever has added to a file's size is among the appends.
    states = {path: state_of(path) for path in changes}
    appends = _appends_by_path(record)
    for path, (how, before) in changes.items():
        now = states[path]
        if now and now == before and how == "written" and stat.S_ISDIR(now[1]):
            manifest.wanted_folders.append(path)
        if now == before or _is_bookkeeping(path, now or before, folders) or _is_in(path, downloads):
            continue
        if now is None:
            manifest.removed.append(path)
        elif stat.S_ISDIR(now[1]):
            manifest.folders[path] = [stat.S_IMODE(now[1]), os.lstat(path).st_mtime_ns]
        elif how == "appended":
            manifest.appended[path] = (_appended_by(record, path, now[2], appends), now)
        elif not stat.S_ISSOCK(now[1]):
            manifest.files.append(path)
    earlier = [other for other in manifests_beside(record) if other.task in earlier_tasks and other.task != task]
    _add_other_names(manifest, earlier)
    if downloads:
        known = {path for other in earlier for path in other.downloads}
        manifest.downloads = [path for download in sorted(downloads) for path in _tree(download) if path not in known]
    _archive(record, manifest)
    manifest.save(record)


def _read_changes(record: str) -> tuple[dict[str, str], dict[str, tuple[str, State]]]:
    """For each path, the most that was done to it, and its state before that."""
    entries = read_journal(journal_of(record)) if os.path.exists(journal_of(record)) else []
    if not entries or entries[0][0] != "folders":
        raise CannotTravel("this agent's kernel cannot report the files that a task changes")
    changes: dict[str, tuple[str, State]] = {}
    # A task that was tried before in this folder has gone on with the same journal.
    for how, subject, *state in entries:
        if how == "incomplete":
            raise CannotTravel(subject)
        if how != "folders":
            earlier, before = changes.get(subject, (how, state[0]))
            changes[subject] = (max(earlier, how, key=_WAYS.index), before)
    return entries[0][1], changes


def _is_bookkeeping(path: str, state: State, folders: dict[str, str]) -> bool:
    """Logs, locks and caches, which each build directory keeps for itself."""
    folder, name = os.path.split(path)
    if folder == folders.get("T") and name.startswith(_LOGS):
        return True
    if name.endswith(".lock") and state is not None and stat.S_ISREG(state[1]) and state[2] == 0:
        return True
    if folder.endswith("/__pycache__") and not path.startswith(f"{folders.get('TMPDIR')}/"):
        return True
    # A layer may make a cache of a folder that holds the whole build.
    caches = [folders[each] for each in _CACHES if each in folders]
    return any(
        path.startswith(f"{each}/") and not f"{folders.get('TMPDIR')}/".startswith(f"{each}/") for each in caches
    )


def _add_other_names(manifest: Manifest, earlier: list[Manifest]) -> None:
    """Hard links that earlier tasks made to the same files. They must change, and stay linked, with them."""
    for path in list(manifest.appended):
        if os.lstat(path).st_nlink > 1:
            del manifest.appended[path]
            manifest.files.append(path)
    linked = {(status.st_dev, status.st_ino) for status in map(os.lstat, manifest.files) if status.st_nlink > 1}
    names = {path for other in earlier for path in [*other.files, *other.appended]} if linked else set()
    present = {path: os.lstat(path) for path in names.difference(manifest.files) if os.path.lexists(path)}
    manifest.files += sorted(path for path, status in present.items() if (status.st_dev, status.st_ino) in linked)


def _downloads_among(changes: dict[str, Any], folder: str | None) -> set[str]:
    """The fetcher locks each download that it uses, also one that it does not have to write."""
    locked = [path[: -len(".lock")] for path in changes if path.endswith(".lock") and path.startswith(f"{folder}/")]
    return {download + ending for download in locked for ending in ("", ".done") if os.path.lexists(f"{download}.done")}


def _is_in(path: str, trees: set[str]) -> bool:
    while trees and path not in trees and path != "/":
        path = os.path.dirname(path)
    return path in trees


def _tree(root: str) -> Iterator[str]:
    if os.path.lexists(root):
        yield root
    if not os.path.islink(root):
        yield from (f"{folder}/{name}" for folder, folders, files in os.walk(root) for name in folders + files)


def _appends_by_path(record: str) -> dict[str, list[list[Any]]]:
    found: dict[str, list[list[Any]]] = {}
    for path, *opening in read_journal(appends_beside(record)):
        found.setdefault(path, []).append(opening)
    return found


def _appended_by(record: str, path: str, size: int, appends: dict[str, list[list[Any]]]) -> str:
    """A task's part runs from where it opened the file to where the next one did."""
    openings = appends[path]
    parts = []
    with open(path, "rb") as file:
        for (owner, start, _), (following, end, overlaps) in zip(openings, [*openings[1:], [None, size, False]]):
            is_change = following is not None and following != owner and record in (owner, following)
            if (is_change and size > 0 and (overlaps or end <= start)) or (owner == record and start > size):
                raise CannotTravel(f"another task wrote to {path} at the same time")
            if owner == record:
                if end - start > MOST_APPENDED_BYTES:
                    raise CannotTravel(f"it appended over {MOST_APPENDED_BYTES >> 20} MiB to {path}")
                file.seek(start)
                parts.append(file.read(max(0, end - start)))
    return base64.b64encode(b"".join(parts)).decode()


def _archive(record: str, manifest: Manifest) -> None:
    paths = manifest.files + manifest.downloads
    states = [state_of(path) for path in paths]
    if sum(os.lstat(path).st_blocks * 512 for path in paths) > MOST_BYTES:
        raise CannotTravel(f"it wrote over {MOST_BYTES >> 30} GiB")
    options = ["--format=posix", "--sparse", "--xattrs", "--no-recursion", "--warning=no-file-changed"]
    command = ["tar", "-cf", f"{record}.tar", "-I", manifest.compressor, *options, "-C", "/", "--null", "-T", "-"]
    names = b"".join(os.fsencode(f".{path}\0") for path in paths)
    result = subprocess.run(command, input=names, capture_output=True, check=False)
    # Status 1 may only mean that another task made a hard link to one of them, so their states decide.
    if result.returncode not in (0, 1):
        raise CannotTravel(f"its files could not be packed ({result.stderr.decode(errors='replace').strip()[:500]})")
    for path, state in zip(paths, states):
        if state_of(path) != state:
            raise CannotTravel(f"{path} changed after the task had ended")

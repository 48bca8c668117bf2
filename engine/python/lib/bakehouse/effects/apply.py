"""Makes a task's changes in this build directory: all of them, or none if they clash with what is here."""

from __future__ import annotations

import base64
import contextlib
import errno
import fcntl
import filecmp
import os
import shutil
import signal
import stat
import subprocess
import tempfile

from bakehouse.effects.journal import Journal, appends_beside, note_append
from bakehouse.effects.manifest import CannotTravel, Manifest, manifests_beside


def apply(record: str, earlier_tasks: set[str]) -> None:
    """Any error but `CannotTravel` may have left a part of the changes behind."""
    manifest = Manifest.load(f"{record}.incoming")
    os.makedirs(manifest.staging, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".effects-", dir=manifest.staging) as staged:
        _unpack(record, manifest, staged)
        with open(os.path.join(os.path.dirname(record), "lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            _refuse_clashes(record, manifest, staged, earlier_tasks)
            _put_in_place(record, manifest, staged)
            os.rename(f"{record}.incoming", f"{record}.json")


def _unpack(record: str, manifest: Manifest, staged: str) -> None:
    options = ["--same-permissions", "--no-same-owner", "--xattrs", "--xattrs-include=user.*"]
    command = ["tar", "-xf", f"{record}.tar", "-I", manifest.compressor, *options, "-C", staged]
    result = subprocess.run(command, capture_output=True, check=False)
    os.unlink(f"{record}.tar")
    if result.returncode != 0:
        raise CannotTravel(f"its files could not be unpacked ({result.stderr.decode(errors='replace').strip()[:500]})")


def _is_folder(path: str) -> bool:
    return os.path.isdir(path) and not os.path.islink(path)


def _is_same(one: str, other: str) -> bool:
    if os.path.islink(one) or os.path.islink(other):
        return os.path.islink(one) and os.path.islink(other) and os.readlink(one) == os.readlink(other)
    return os.path.isfile(one) and os.path.isfile(other) and filecmp.cmp(one, other, shallow=False)


def _refuse_clashes(record: str, manifest: Manifest, staged: str, earlier_tasks: set[str]) -> None:
    """A file may be replaced only if the task saw it as it is here: only tasks before it have written it."""
    lost = {path for path in manifest.files if os.path.lexists(path) and not _is_same(path, staged + path)}
    lost.update(path for path in manifest.removed if os.path.lexists(path))
    lost.update(path for path in manifest.folders if os.path.lexists(path) and not _is_folder(path))
    for folder in [path for path in lost if _is_folder(path)]:
        lost.remove(folder)
        for below, folders, files in os.walk(folder):
            lost.update(path for name in folders + files if not _is_folder(path := f"{below}/{name}"))
    if not lost:
        return
    seen: set[str] = set()
    for other in manifests_beside(record):
        written = lost.intersection([*other.files, *other.appended, *other.downloads])
        if written and other.task not in earlier_tasks:
            raise CannotTravel(f"{other.task} has written {min(written)} too")
        seen |= written
    if lost - seen:
        raise CannotTravel(f"another task has written {min(lost - seen)} too")


def _put_in_place(record: str, manifest: Manifest, staged: str) -> None:
    closed: dict[str, int] = {}

    def prepare(path: str) -> None:
        """Opens its folder for writing, as the task must have done."""
        folder = os.path.dirname(path)
        if not os.access(folder, os.W_OK):
            os.makedirs(folder, exist_ok=True)
            mode = stat.S_IMODE(os.stat(folder).st_mode)
            closed.setdefault(folder, mode)
            os.chmod(folder, mode | stat.S_IRWXU)

    replaced = [path for path in manifest.files if _is_folder(path)]
    replaced += [path for path in manifest.folders if not _is_folder(path)]
    for path in sorted(manifest.removed + replaced, reverse=True):
        if os.path.lexists(path):
            prepare(path)
            (shutil.rmtree if _is_folder(path) else os.unlink)(path)
    for path in sorted(manifest.folders):
        prepare(path)
        os.makedirs(path, exist_ok=True)
    for path in manifest.wanted_folders:
        # One that cannot be made here is the system's own.
        with contextlib.suppress(OSError):
            os.makedirs(path, exist_ok=True)
    for path in manifest.files:
        prepare(path)
        _move(staged + path, path)
    for path in manifest.downloads:
        if _is_folder(staged + path):
            os.makedirs(path, exist_ok=True)
        elif not os.path.lexists(path):
            prepare(path)
            _move(staged + path, path)
    appends = Journal(appends_beside(record))
    signal.signal(signal.SIGIO, signal.SIG_IGN)
    for path, (text, (_, mode, size, time)) in manifest.appended.items():
        prepare(path)
        note_append(appends, record, path)
        with open(path, "ab") as file:
            file.write(base64.b64decode(text))
        os.chmod(path, stat.S_IMODE(mode))
        if os.path.getsize(path) == size:
            os.utime(path, ns=(time, time))
    for folder, mode in closed.items():
        with contextlib.suppress(FileNotFoundError):
            os.chmod(folder, mode)
    for folder, (mode, time) in sorted(manifest.folders.items(), reverse=True):
        os.chmod(folder, mode)
        os.utime(folder, ns=(time, time))


def _move(source: str, target: str) -> None:
    try:
        os.rename(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        partial = f"{target}.{os.getpid()}.partial"
        shutil.copy2(source, partial, follow_symlinks=False)
        os.rename(partial, target)

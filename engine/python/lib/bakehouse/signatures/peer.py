"""Holds our task hashes against the signature files that BitBake has left beside the stamps."""

from __future__ import annotations

import math
import os
import tempfile
from functools import cache
from typing import Any

from bb.runqueue import split_tid_mcfn

from bakehouse.signatures.comparison import compare_sigfiles
from bakehouse.signatures.files import is_ours, read_signature

#: One run of BitBake writes its files with shorter pauses than this.
_PAUSE_SECONDS = 3


class Peer:
    """Follows a hashing task by task, and takes over what BitBake chose freely: random taints and unihashes."""

    def __init__(self, generator: Any, tables: dict[str, Any]) -> None:
        self._generator, self._tables = generator, tables
        self._listing = cache(_signature_files)
        #: For each task: "equal", "different", "follows" (a dependency differs), "absent" or "locked".
        self.verdicts: dict[str, str] = {}

    def file_of(self, tid: str) -> str | None:
        """The latest, since files of earlier hashes stay."""
        folder, name = os.path.split(self._stem(tid))
        return max(filter(_is_theirs, self._listing(folder).get(name, [])), key=os.path.getmtime, default=None)

    def unplanned(self, stamp_folders: list[str]) -> list[str]:
        """The tasks that BitBake signed with the compared ones, or later, and that we lack; each as its file's stem."""
        planned = {os.path.abspath(self._stem(tid)) for tid in self.verdicts}
        compared = [self.file_of(tid) for tid, verdict in self.verdicts.items() if verdict != "locked"]
        since = min(map(os.path.getmtime, filter(None, compared)), default=math.inf) - _PAUSE_SECONDS
        folders = {folder for top in stamp_folders for folder, _, _ in os.walk(os.path.abspath(top))}
        return sorted(
            stem
            for folder in folders | set(map(os.path.dirname, planned))
            for name, paths in self._listing(folder).items()
            if (stem := os.path.join(folder, name)) not in planned
            and any(os.path.getmtime(path) >= since and _is_theirs(path) for path in paths)
        )

    def _stem(self, tid: str) -> str:
        _, _, task, recipe = split_tid_mcfn(tid)
        return f"{self._generator.stampfile_base(recipe)}.{task}"

    def before_hashing(self, tid: str) -> None:
        mc, _, task, recipe = split_tid_mcfn(tid)
        if task in self._tables[mc].nostamp[recipe] and (path := self.file_of(tid)):
            taint = read_signature(path).get("taint", "")
            if taint.startswith("nostamp:"):
                self._generator.taints[tid] = taint

    def after_hashing(self, tid: str, taskhash: str) -> None:
        self.verdicts[tid] = self._verdict(tid, taskhash)

    def _verdict(self, tid: str, taskhash: str) -> str:
        generator, path = self._generator, self.file_of(tid)
        if getattr(generator, "lockedhashes", {}).get(tid):
            return "locked"
        if path is None:
            return "absent"
        if path.endswith(taskhash):
            return "equal"
        if any(self.verdicts[dependency] in ("different", "follows") for _, dependency in generator.runtaskdeps[tid]):
            return "follows"
        if hasattr(generator, "set_unihash") and read_signature(path).get("taskhash") == taskhash:
            generator.set_unihash(tid, path.rpartition(".")[2])
            return "equal"
        return "different"

    def differences(self, tid: str) -> list[str]:
        """From BitBake's signature to ours. The generator must have the recipe's inputs."""
        _, _, task, recipe = split_tid_mcfn(tid)
        theirs = self.file_of(tid) or ""
        with tempfile.TemporaryDirectory() as folder:
            ours = os.path.join(folder, "signature")
            self._generator.dump_sigtask(recipe, task, ours, f"customfile:{self._generator.stampfile_base(recipe)}")
            return compare_sigfiles(theirs, ours, collapsed=True) or compare_sigfiles(theirs, ours)


def _is_theirs(path: str) -> bool:
    return os.path.getsize(path) > 0 and not is_ours(path)


def _signature_files(folder: str) -> dict[str, list[str]]:
    files: dict[str, list[str]] = {}
    for name in os.listdir(folder) if os.path.isdir(folder) else []:
        task, found, _ = name.rpartition(".sigdata.")
        if found:
            files.setdefault(task, []).append(os.path.join(folder, name))
    return files

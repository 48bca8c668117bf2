"""Says what a task's effects are. The content of the files is in a tar archive beside it."""

from __future__ import annotations

import glob
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field


class CannotTravel(Exception):  # noqa: N818
    """The effects are not sure to mean the same in another build directory. The text follows "because"."""


@dataclass
class Manifest:
    task: str
    # A folder on the file system where most of the files belong.
    staging: str
    compressor: str = field(default_factory=lambda: "zstd -1 -T0" if shutil.which("zstd") else "gzip -1")
    # Each with its mode and time.
    folders: dict[str, list[int]] = field(default_factory=dict)
    # Folders that the task would have made, had they not been there.
    wanted_folders: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    # What the task added to files that other tasks may add to as well: Base64, and the file's state then.
    appended: dict[str, tuple[str, list[int]]] = field(default_factory=dict)
    # The fetcher's files. One that is there already is as good.
    downloads: list[str] = field(default_factory=list)

    def save(self, record: str) -> None:
        with open(f"{record}.partial", "w") as file:
            json.dump(asdict(self), file)
        os.rename(f"{record}.partial", f"{record}.json")

    @staticmethod
    def load(path: str) -> Manifest:
        with open(path) as file:
            return Manifest(**json.load(file))


def manifests_beside(record: str) -> Iterator[Manifest]:
    """Of all the effects that this build directory has."""
    return map(Manifest.load, glob.glob(os.path.join(glob.escape(os.path.dirname(record)), "*.json")))

"""Finding, making and removing files and folders."""

from __future__ import annotations

import os
from typing import Any

import bb


def which(path: str | None, item: str, direction: int = 0, history: bool = False, executable: bool = False) -> Any:
    """The first `item` along a colon-separated path (the last, given a direction), or "".

    With `history`, a pair of that and every place that was tried.
    """
    folders = (path or "").split(":")
    tried = []
    found = ""
    for folder in reversed(folders) if direction else folders:
        place = os.path.join(folder, item)
        tried.append(place)
        if (os.path.isfile(place) and os.access(place, os.X_OK)) if executable else os.path.exists(place):
            found = place if os.path.isabs(place) else os.path.abspath(place)
            break
    return (found, tried) if history else found


def mkdirhier(directory: Any) -> None:
    """`mkdir -p`"""
    if "${" in str(directory):
        # OpenEmbedded's tests match this text, with its spelling.
        bb.fatal(
            f"Directory name {directory} contains unexpanded bitbake variable. "
            "This may cause build failures and WORKDIR polution."
        )
    if os.path.isdir(directory):
        return
    try:
        os.makedirs(directory, exist_ok=True)
    except FileExistsError:
        # An NFS client may not yet see the folder that another made; listing the parent refreshes its view.
        os.listdir(os.path.dirname(directory) or ".")
        if not os.path.isdir(directory):
            raise


def _check_unsafe_delete_path(path: str) -> bool:
    """Whether the path is the root or a home, as when the variable meant to follow it was empty."""
    whole = os.path.abspath(path)
    return whole in ("/", "//", "/home", os.environ.get("HOME")) or os.path.dirname(whole) == "/home"


def _refuse_unsafe(caller: str, path: str) -> None:
    if _check_unsafe_delete_path(path):
        raise Exception(f'bb.utils.{caller}: refusing to delete the dangerous path "{path}"')


def remove(path: Any, recurse: bool = False, ionice: bool = False) -> None:
    """`rm -f`, or `rm -rf`, of a shell pattern."""
    import glob

    matches = glob.glob(os.fspath(path)) if path else []
    if not recurse:
        for match in matches:
            try:
                os.unlink(match)
            except FileNotFoundError:
                pass
    elif matches:
        import subprocess

        for match in matches:
            _refuse_unsafe("remove", match)
        # rm is much faster than Python on a large tree, under pseudo above all.
        subprocess.check_call([*(["ionice", "-c", "3"] if ionice else []), "rm", "-rf", "--", *matches])


def prunedir(topdir: str, ionice: bool = False) -> None:
    _refuse_unsafe("prunedir", topdir)
    remove(topdir, recurse=True, ionice=ionice)


def mkstemp(
    suffix: str | None = None, prefix: str | None = None, dir: str | None = None, text: bool = False
) -> tuple[int, str]:
    """As `tempfile.mkstemp`, with a name long enough not to collide between the hosts that share a folder."""
    import tempfile

    return tempfile.mkstemp(suffix, (prefix or tempfile.gettempprefix()) + os.urandom(10).hex(), dir, text)


def path_is_descendant(descendant: str, ancestor: str) -> bool:
    """Whether `descendant` is `ancestor` or lies in it, under whatever name. Both must exist."""
    wanted = os.stat(ancestor)
    place = os.path.abspath(descendant)
    while place.strip("/"):
        if os.path.samestat(os.stat(place), wanted):
            return True
        place = os.path.dirname(place)
    return False


def is_path_on_nfs(path: str) -> bool:
    """Whether the path is on NFS, or would be once it is made."""
    place = os.path.abspath(path)
    while not os.path.exists(place):
        place = os.path.dirname(place)
    kind, _ = bb.process.run(["stat", "-f", "-c", "%T", place])
    return bool(kind.strip() == "nfs")

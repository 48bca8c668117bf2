"""The parser as metadata sees it. The parsing itself is the engine's."""

from __future__ import annotations

import errno
import importlib
import logging
import os
from typing import Any, Callable

from bakehouse.link import engine
from bakehouse.purity import engine_only

import bb

logger = logging.getLogger("BitBake.Parsing")

#: The signature generator, once `init_parser` has run.
siggen: Any
_LAZY = ("BBHandler", "ConfHandler", "ast")
_stamps: dict[str, tuple[int, int, int]] = {}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return importlib.import_module(f"bb.parse.{name}")
    raise AttributeError(f"module 'bb.parse' has no attribute '{name}'")


class ParseError(Exception):
    def __init__(self, msg: str, filename: str | None, lineno: int = 0) -> None:
        super().__init__(msg, filename, lineno)
        self.msg, self.filename, self.lineno = msg, filename, lineno

    def __str__(self) -> str:
        place = f"at {self.filename}:{self.lineno}" if self.lineno else f"in {self.filename}"
        return f"ParseError {place}: {self.msg}"


class SkipRecipe(Exception):
    """Takes the recipe out of the build; the argument says why."""


class SkipPackage(SkipRecipe):
    """The older name."""


def init_parser(d: Any) -> list[str] | None:
    """Makes the signature generator. Returns the variables that it ignores, or None if it computes no hashes."""
    global siggen
    if "siggen" in globals():
        siggen.exit()
    else:
        engine.at_close.append(lambda: siggen.exit())
    siggen = bb.siggen.init(d)
    ignored = getattr(siggen, "basehash_ignore_vars", None)
    return None if ignored is None else list(ignored)


def supports(fn: str, data: Any) -> bool:
    return fn.endswith((".bb", ".bbclass", ".inc", ".conf"))


def handle(fn: str, data: Any, include: int = 0, baseconfig: bool = False) -> Any:
    """Reads a file into `data`. For a recipe, returns its finalized datastores by variant."""
    return engine.call("parse.file", fn, data, bool(include), baseconfig)


def resolve_file(fn: str, d: Any) -> str:
    found: str | None = engine.call("parse.resolve", fn, d)
    if found is None:
        raise FileNotFoundError(errno.ENOENT, f"file {fn} not found")
    return found


@engine_only
def vars_from_file(mypkg: str | None, d: Any) -> Any:
    """Name, version and revision from a recipe's file name."""
    stem, dot, extension = (mypkg or "").rpartition(".")
    if not dot or extension not in ("bb", "bbappend"):
        return (None,) * 3
    name, version, revision, surplus, *_ = [*stem.rpartition("/")[2].split("_"), None, None, None]
    if surplus is not None:
        raise ParseError("The file name has too many underscores: the longest form is NAME_VERSION_REVISION", mypkg)
    return [name, version, revision]


def mark_dependency(d: Any, f: str) -> None:
    engine.send("parse.markDependency", d, os.path.abspath(f) if f.startswith("./") else f)


def check_dependency(d: Any, f: str) -> bool:
    return f in engine.call("parse.dependencies", d)


def get_file_depends(d: Any) -> str:
    return engine.call("parse.included", d)


def cached_mtime(f: str) -> tuple[int, int, int]:
    if f not in _stamps:
        status = os.stat(f)
        _stamps[f] = (status.st_mtime_ns, status.st_size, status.st_ino)
    return _stamps[f]


def cached_mtime_noerror(f: str) -> tuple[int, int, int] | int:
    try:
        return cached_mtime(f)
    except OSError:
        return 0


def update_mtime(f: str) -> tuple[int, int, int] | int:
    update_cache(f)
    return cached_mtime_noerror(f)


def check_mtime(f: str, mtime: object) -> bool:
    return update_mtime(f) == mtime


def update_cache(f: str) -> None:
    _stamps.pop(f, None)


def clear_cache() -> None:
    _stamps.clear()


def _annotate(attribute: str, names: tuple[str, ...]) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        setattr(function, attribute, getattr(function, attribute, set()) | set(names))
        return function

    return decorate


def vardeps(*varnames: str) -> Callable[[Any], Any]:
    """Makes hashes that use a library function depend on these variables too."""
    return _annotate("bb_vardeps", varnames)


def vardepsexclude(*varnames: str) -> Callable[[Any], Any]:
    """Keeps these variables out of the hashes that use a library function."""
    return _annotate("bb_vardepsexclude", varnames)

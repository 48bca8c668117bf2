"""The `bb` package that metadata sees. Its modules load on first use, since every process pays for what it imports."""

from __future__ import annotations

import importlib
import logging
import os
import sys
from collections import namedtuple
from typing import Any, Callable, NoReturn

from bakehouse.dialect import dialect
from bakehouse.link import engine as _engine
from bakehouse.loggers import BBLogger, BBLoggerAdapter, PrefixLoggerAdapter, install_loggers
from bakehouse.purity import engine_only

__all__ = ["BBHandledException", "BBLogger", "BBLoggerAdapter", "PrefixLoggerAdapter", "TaskData"]


class BBHandledException(Exception):
    """The user has been told what went wrong; nothing more should be printed."""


#: Lets a configuration tell the two tools apart.
is_bakehouse = True

logger = install_loggers()
mainlogger: Any = logging.getLogger("BitBake.Main")

#: An entry of `BB_TASKDEPDATA`.
TaskData = namedtuple("TaskData", "pn taskname fn deps provides taskhash unihash hashfn taskhash_deps")

_MODULES = {name.removesuffix(".py") for name in os.listdir(os.path.dirname(__file__)) if name[0] != "_"}
_LAZY = {*_MODULES, "fetch", "multiprocessing", "__version__"}


class _ForkingMultiprocessing:
    """`multiprocessing`, but always forking: children need the parent's datastores."""

    def __getattr__(self, name: str) -> Any:
        import multiprocessing

        context = multiprocessing.get_context("fork")
        return getattr(context if hasattr(context, name) else multiprocessing, name)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return dialect.version
    if name == "multiprocessing":
        value: Any = _ForkingMultiprocessing()
    elif name in _LAZY:
        value = importlib.import_module("bb.fetch2" if name == "fetch" else f"bb.{name}")
    else:
        raise AttributeError(f"module 'bb' has no attribute '{name}'")
    globals()[name] = value
    return value


@engine_only
def plain(*args: str) -> None:
    mainlogger.plain("".join(args))


@engine_only
def debug(lvl: int | str, *args: str) -> None:
    text = "".join(args)
    if not isinstance(lvl, str):
        mainlogger.bbdebug(lvl, text)
        return
    # The caller left the level out, so what stands in its place is the start of the message.
    mainlogger.warning("bb.debug takes a level number first, not '%s'; logging at level 1", lvl)
    mainlogger.bbdebug(1, lvl + text)


@engine_only
def note(*args: str) -> None:
    mainlogger.info("".join(args))


@engine_only
def verbnote(*args: str) -> None:
    mainlogger.verbnote("".join(args))


@engine_only
def warn(*args: str) -> None:
    mainlogger.warning("".join(args))


@engine_only
def warnonce(*args: str) -> None:
    mainlogger.warnonce("".join(args))


@engine_only
def error(*args: str, **kwargs: object) -> None:
    mainlogger.error("".join(args), extra=kwargs)


@engine_only
def erroronce(*args: str) -> None:
    mainlogger.erroronce("".join(args))


@engine_only
def fatal(*args: str, **kwargs: object) -> NoReturn:
    mainlogger.critical("".join(args), extra=kwargs)
    raise BBHandledException()


def deprecated(func: Callable[..., Any], name: str | None = None, advice: str = "") -> Callable[..., Any]:
    import functools
    import warnings

    notice = f"Call to deprecated function {name or func.__name__}{f': {advice}' if advice else ''}."

    @functools.wraps(func)
    def warn_and_call(*args: object, **kwargs: object) -> Any:
        warnings.warn(notice, DeprecationWarning, stacklevel=2)
        return func(*args, **kwargs)

    return warn_and_call


def deprecate_import(current: str, modulename: str, fromlist: list[str], renames: list[str] | None = None) -> None:
    home = importlib.import_module(modulename)
    for name, alias in zip(fromlist, renames or fromlist):
        moved = deprecated(getattr(home, name), f"{current}.{name}", f"Please use {modulename}.{name} instead")
        setattr(sys.modules[current], alias, moved)


# An extensible SDK takes its BitBake from around this file. See scripts/bundle-portable.mjs.
_portable = os.path.normpath(f"{os.path.dirname(__file__)}/../../../../dist/bitbake/lib/bb/__init__.py")
if os.path.exists(_portable):
    __file__ = _portable

if not _engine.is_attached and "bakehouse.embedded" not in sys.modules:
    importlib.import_module("bakehouse.script").offer_engine()

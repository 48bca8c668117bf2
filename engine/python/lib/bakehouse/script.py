"""`bb` in a script. Each Python that was not started by an engine starts one of its own."""

from __future__ import annotations

import logging
import os
import shutil
import socket
import sys
from pathlib import Path
from typing import Any

from bakehouse import loggers
from bakehouse.link import engine

_LEVELS = {name: level for level, name in loggers.LEVEL_NAMES} | {"warning": loggers.WARNING, "error": loggers.ERROR}
_ONCE_LEVELS = {"warning": loggers.WARNONCE, "error": loggers.ERRORONCE}


class _UnlessHandled(logging.Handler):
    """Prints the records of a script that has set up no logging of its own."""

    def emit(self, record: logging.LogRecord) -> None:
        if logging.getLogger("BitBake").handlers != [self] or logging.root.handlers:
            return
        import bb.msg

        stream = sys.stdout if record.levelno == loggers.PLAIN else sys.stderr
        print(bb.msg.BBLogFormatter("%(levelname)s: %(message)s").format(record), file=stream)


def _find_node() -> str | None:
    """`bakehouse switch` names Node in the commands beside its link to this library."""
    try:
        with open(Path(__file__).parents[2] / "bin/bitbake") as command:
            switched = command.readline()[2:-1]
    except OSError:
        switched = ""
    return os.environ.get("BAKEHOUSE_NODE") or shutil.which(switched) or shutil.which("node")


def program(name: str) -> list[str]:
    node = _find_node()
    if not node:
        raise ImportError("Bakehouse's bb needs node on PATH; or run the script with `bakehouse python`")
    programs = (folder / "dist" / f"{name}.js" for folder in Path(__file__).resolve().parents)
    return [node, str(next(filter(Path.exists, programs)))]


def run_bakehouse(*args: str) -> int:
    import subprocess

    sys.stdout.flush()
    return subprocess.call([*program("bakehouse"), *args])


def ensure_engine() -> None:
    """The engine ends when this process does."""
    if engine.is_attached:
        return
    words = program("script-engine")
    ours, theirs = socket.socketpair()
    with theirs:
        files = [(os.POSIX_SPAWN_DUP2, theirs.fileno(), 3), (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0)]
        # In a process group of its own, Ctrl-C is for the script alone to handle.
        os.posix_spawn(words[0], words, os.environ, file_actions=[*files, (os.POSIX_SPAWN_DUP2, 2, 1)], setpgroup=0)
    engine.attach(ours.detach())
    engine.flush()
    logger = logging.getLogger("BitBake")
    logger.removeHandler(loggers.engine_handler)
    logger.addHandler(_UnlessHandled())


def offer_engine() -> None:
    """Much of `bb` needs no engine, so a script may import it without Node."""
    if _find_node():
        ensure_engine()


def current_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        # The script has deleted it, and absolute paths still work.
        return "/"


def level_of(record: dict[str, Any]) -> int:
    levels = _LEVELS | _ONCE_LEVELS if record.get("once") else _LEVELS
    return levels.get(record["level"], loggers.DEBUG + 1 - record.get("debugLevel", 1))


def log(record: dict[str, Any]) -> None:
    logging.getLogger(record.get("logger") or "BitBake").log(level_of(record), "%s", record["message"])

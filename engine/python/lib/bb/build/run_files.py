"""The files in `T` that show what a task ran."""

from __future__ import annotations

import contextlib
import os
from typing import Any

import bb


def script_path(func: str, d: Any) -> str:
    """Where a function's script goes. That of a task itself also gets the link `run.TASK`."""
    folder = d.getVar("T") or bb.fatal(f"T is not set, so there is no folder for the script of {func}")
    # Event handlers run functions too, outside any task.
    task = d.getVar("BB_RUNTASK") or func
    fields = {"func": func, "task": task, "taskfunc": ".".join(dict.fromkeys((task, func))), "pid": os.getpid()}
    name = (d.getVar("BB_RUNFMT") or "run.{func}.{pid}").format_map(fields)
    path = os.path.join(folder, name)
    bb.utils.mkdirhier(os.path.dirname(path))
    if task == func:
        replace_link(os.path.join(folder, f"run.{task}"), name)
    return path


def save_script(path: str, text: str) -> None:
    bb.utils.mkdirhier(os.path.dirname(path) or os.curdir)
    with open(path, "w") as file:
        file.write(text)


def replace_link(link: str, target: str) -> None:
    """Points `log.do_x` or `run.do_x` at the newest file. It is a convenience, so a failure is ignored."""
    if os.path.basename(link) == target:
        return
    with contextlib.suppress(OSError):
        os.unlink(link)
    with contextlib.suppress(OSError):
        os.symlink(target, link)

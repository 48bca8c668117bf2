"""Running one function of the metadata, with the folders and locks that its flags ask for."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import bb
from bb.build.shell import exec_func_shell, save_script


def exec_func(func: str, d: Any, dirs: Sequence[str] | None = None) -> None:
    flags = d.getVarFlags(func) or {}

    def paths(flag: str) -> list[str]:
        return d.expand(flags[flag]).split() if flags.get(flag) else []

    start = _working_folder()
    for folder in paths("cleandirs"):
        with _blaming(f"{func}[cleandirs]"):
            bb.utils.remove(folder, True)
            bb.utils.mkdirhier(folder)
        if folder == start:
            os.chdir(folder)
    folders = paths("dirs") if dirs is None else dirs
    with _blaming(f"{func}[dirs]"):
        for folder in folders:
            bb.utils.mkdirhier(folder)

    body = d.getVar(func, False)
    if body is None:
        bb.warn(f"Function {func} doesn't exist")
    if not body:
        return

    run = exec_func_python if flags.get("python") else exec_func_shell
    script = _script_path(func, d)
    with contextlib.ExitStack() as held:
        with _blaming(f"{func}[lockfiles]"):
            held.enter_context(bb.utils.fileslocked(paths("lockfiles")))
        run(func, d, script, folders[-1] if folders else None)

    end = _working_folder()
    if start and end != start:
        bb.warn(f"Task {func} changed cwd to {end}")
        with contextlib.suppress(OSError):
            os.chdir(start)


def exec_func_python(func: str, d: Any, runfile: str, cwd: str | None = None) -> None:
    """`runfile` gets the function's source, for people to read; what runs is compiled under its own file and line."""
    listing = io.StringIO()
    bb.data.emit_func_python(func, listing, d)
    save_script(runfile, listing.getvalue())

    call = f"{func}(d)"
    with _inside(cwd, func):
        bb.debug(2, f"Executing python function {func}")
        try:
            file = d.getVarFlag(func, "filename", False) or func
            line = int(d.getVarFlag(func, "lineno", False) or 1)
            bb.methodpool.insert_method(func, f"def {func}(d):\n{d.getVar(func, False)}", file, line - 1)
            with _output_on_terminal() if bb.build.verboseStdoutLogging else contextlib.nullcontext():
                bb.utils.better_exec(bb.utils.better_compile(call, func, "<exec_func>"), {"d": d}, call, "<exec_func>")
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            bb.debug(2, f"Python function {func} finished")


def replace_link(link: str, target: str) -> None:
    """Points `log.do_x` or `run.do_x` at the newest file. It is a convenience, so a failure is ignored."""
    if os.path.basename(link) == target:
        return
    with contextlib.suppress(OSError):
        os.unlink(link)
    with contextlib.suppress(OSError):
        os.symlink(target, link)


@contextlib.contextmanager
def _blaming(flag: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        bb.fatal(f"{flag} cannot use {error.filename}: {error.strerror}")


def _script_path(func: str, d: Any) -> str:
    folder = d.getVar("T")
    if not folder:
        bb.fatal(f"T is not set, so there is no folder for the script of {func}")
    # Event handlers run functions too, outside any task.
    task = d.getVar("BB_RUNTASK") or func
    name = (d.getVar("BB_RUNFMT") or "run.{func}.{pid}").format(
        func=func, task=task, taskfunc=task if task == func else f"{task}.{func}", pid=os.getpid()
    )
    path = os.path.join(folder, name)
    bb.utils.mkdirhier(os.path.dirname(path))
    if task == func:
        replace_link(os.path.join(folder, f"run.{task}"), name)
    return path


def _working_folder() -> str | None:
    """None if it has been removed."""
    try:
        return os.getcwd()
    except OSError:
        return None


@contextlib.contextmanager
def _inside(folder: str | None, func: str) -> Iterator[None]:
    previous = folder and _working_folder()
    if folder:
        os.chdir(folder)
    try:
        yield
    finally:
        try:
            if previous:
                os.chdir(previous)
        except OSError as error:
            bb.warn(f"{func}: Cannot restore cwd {previous}: {error}")


@contextlib.contextmanager
def _output_on_terminal() -> Iterator[None]:
    output = io.StringIO()
    try:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            yield
    finally:
        if output.getvalue():
            bb.plain(output.getvalue())

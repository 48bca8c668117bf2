"""Running one function of the metadata."""

from __future__ import annotations

import contextlib
import io
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import bb
from bb.build.run_files import save_script, script_path
from bb.build.shell import exec_func_shell
from bb.build.surroundings import Surroundings, visiting


def exec_func(func: str, d: Any, dirs: Sequence[str] | None = None) -> None:
    """Its folders are made even if it has no body: classes use empty functions for that."""
    surroundings = Surroundings(func, d)
    cwd = surroundings.make_folders(dirs)
    body = d.getVar(func, False)
    if body:
        run = exec_func_python if surroundings.flags.get("python") else exec_func_shell
        script = script_path(func, d)
        with surroundings.take_locks(), visiting(None, func):
            run(func, d, script, cwd)
    elif body is None:
        bb.warn(f"There is no function named {func}, so nothing was run")


def exec_func_python(func: str, d: Any, runfile: str, cwd: str | None = None) -> None:
    """`runfile` gets the function's source, for people to read; what runs is compiled under its own file and line."""
    listing = io.StringIO()
    bb.data.emit_func_python(func, listing, d)
    save_script(runfile, listing.getvalue())

    file, line = (d.getVarFlag(func, flag, False) for flag in ("filename", "lineno"))
    source = f"def {func}(d):\n{d.getVar(func, False)}"
    with visiting(cwd, func), _marked_in_log(func), _shown_if_verbose():
        bb.methodpool.insert_method(func, source, file or func, int(line or 1) - 1)
        bb.utils.better_exec(f"{func}(d)", {"d": d}, realfile="<exec_func>")


@contextlib.contextmanager
def _marked_in_log(func: str) -> Iterator[None]:
    """Scripts that cut a task's log into functions look for these two lines."""
    bb.debug(2, f"Executing python function {func}")
    try:
        yield
    finally:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        bb.debug(2, f"Python function {func} finished")


@contextlib.contextmanager
def _shown_if_verbose() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if bb.build.verboseStdoutLogging:
            output = io.StringIO()
            stack.callback(lambda: output.getvalue() and bb.plain(output.getvalue()))
            stack.enter_context(contextlib.redirect_stdout(output))
            stack.enter_context(contextlib.redirect_stderr(output))
        yield

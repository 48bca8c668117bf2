"""Writing a shell function into a script, and running that."""

from __future__ import annotations

import builtins
import codecs
import contextlib
import fcntl
import io
import os
import re
import select
import shlex
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from bakehouse.jobs.functions import stand_ins
from bakehouse.metadata_code import shared_globals

import bb
from bb.build.log_fifo import LogFifo
from bb.build.run_files import save_script

# On an old kernel, how long a script's end can go unnoticed while something that it left running keeps its output open.
_POLL_MILLISECONDS = 100
# `fcntl` names it from Python 3.10 on.
_F_GETPIPE_SZ = 1032


def shell_trap_code() -> str:
    """The head of every script: stop at the first failing command, and say so."""
    return """#!/bin/sh

bb_sh_exit_handler() {
    set -- $? "$1"
    [ $1 = 0 ] || echo "WARNING: exit code $1 from a shell command.${2:+ It was: $2}"
    exit $1
}
trap 'bb_sh_exit_handler "${BASH_COMMAND-}"' 0
set -e

"""


def _script_text(func: str, d: Any, cwd: str | None) -> str:
    traced = bb.build.verboseShellLogging or bb.utils.to_boolean(d.getVar("BB_VERBOSE_LOGS", False))
    # The shell must find out for itself where it is.
    d.delVarFlag("PWD", "export")
    definitions = io.StringIO()
    bb.data.emit_func(func, definitions, d)
    sections = (
        shell_trap_code(),
        stand_ins(definitions.getvalue(), d),
        definitions.getvalue(),
        "set -x\n" if traced else "",
        f"cd {shlex.quote(cwd)}\n" if cwd else "",
        f"{func}\n\nret=$?\ntrap '' 0\nexit $ret\n",
    )
    return "".join(sections)


def exec_func_shell(func: str, d: Any, runfile: str, cwd: str | None = None) -> None:
    wrapper = d.getVarFlag(func, "fakeroot", False) and d.getVar("FAKEROOT")
    progress, folder = d.getVarFlag(func, "progress"), d.getVar("T")
    save_script(runfile, _script_text(func, d, cwd))
    os.chmod(runfile, 0o775)

    output: Any = _Output()
    if progress:
        try:
            output = create_progress_handler(func, progress, output, d)
        except re.error as error:
            bb.fatal(f'{func}[progress] is "{progress}", whose regular expression is faulty: {error}')

    bb.debug(2, f"Executing shell function {func}")
    with contextlib.closing(LogFifo(folder)) as fifo, output:
        status = _run([wrapper, runfile] if wrapper else [runfile], output, fifo)
    if status != 0:
        raise bb.process.ExecutionError([wrapper, runfile] if wrapper else runfile, status)
    bb.debug(2, f"Shell function {func} finished")


def create_progress_handler(func: str, progress: str, logfile: Any, d: Any) -> Any:
    """What the `progress` flag asks for: a file that reads percentages from the output on its way to `logfile`."""
    kind, _, argument = progress.partition(":")
    if progress == "percent":
        return bb.progress.BasicProgressHandler(d, outfile=logfile)
    if kind == "percent":
        return bb.progress.BasicProgressHandler(d, regex=argument, outfile=logfile)
    if kind == "outof" and argument:
        return bb.progress.OutOfProgressHandler(d, regex=argument, outfile=logfile)
    if kind != "custom" or not argument:
        bb.warn(f'{func}[progress] is "{progress}", not percent, outof:REGEX or custom:CLASS; no progress is shown')
        return logfile

    name, _, extra = argument.partition(":")
    first, *attributes = name.split(".")
    handler = shared_globals.get(first) or getattr(builtins, first, None)
    for attribute in attributes:
        handler = getattr(handler, attribute, None)
    if handler:
        return handler(d, outfile=logfile, otherargs=extra or None)
    bb.warn(f'{func}[progress] names the handler "{name}", which is not defined; no progress is shown')
    return logfile


class _Output(contextlib.AbstractContextManager):  # type: ignore[type-arg]
    """Standard output, which in a task is its log."""

    name = "<stdout>"

    def write(self, text: str) -> None:
        # Inside a Python function the output is being collected for the terminal already.
        if bb.build.verboseStdoutLogging and sys.stdout is sys.__stdout__:
            bb.plain(text.removesuffix("\n"))
        else:
            sys.stdout.write(text)

    def flush(self) -> None:
        sys.stdout.flush()

    def __exit__(self, *_: object) -> None:
        self.flush()


def _run(command: list[str], output: Any, fifo: LogFifo) -> int:
    # A pipe rather than the log itself, which `echo > /dev/stderr` would empty.
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert process.stdout
    pipe = process.stdout.fileno()
    os.set_blocking(pipe, False)
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")

    def copy_output() -> bool:
        """Whether there may be more. One read takes all that the pipe can hold."""
        fifo.forward()
        try:
            data = os.read(pipe, fcntl.fcntl(pipe, _F_GETPIPE_SZ))
        except BlockingIOError:
            return True
        if text := decoder.decode(data, final=not data):
            output.write(text)
            output.flush()
        return bool(data)

    watched = select.poll()
    with process.stdout, _end_of(process.pid) as end:
        for descriptor in (pipe, fifo.fileno(), *end):
            watched.register(descriptor, select.POLLIN)
        while process.poll() is None:
            watched.poll(_POLL_MILLISECONDS)
            if copy_output():
                continue
            if end:
                with contextlib.suppress(KeyError):
                    watched.unregister(pipe)
            else:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_MILLISECONDS / 1000)
        copy_output()
    return process.returncode


@contextlib.contextmanager
def _end_of(pid: int) -> Iterator[list[int]]:
    """A descriptor that becomes readable when the process ends, if the kernel has such."""
    try:
        descriptors = [os.pidfd_open(pid)]
    except (AttributeError, OSError):
        descriptors = []
    try:
        yield descriptors
    finally:
        for descriptor in descriptors:
            os.close(descriptor)

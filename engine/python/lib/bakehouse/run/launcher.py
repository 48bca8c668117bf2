"""The warm process that each task is forked from. The engine calls these functions."""

from __future__ import annotations

import contextlib
import functools
import gc
import glob
import importlib
import os
import signal
import time
from collections.abc import Iterator
from typing import Any

import bb

from bakehouse import bytecode
from bakehouse.link import engine
from bakehouse.run import linux
from bakehouse.run.network import EmptyNetwork
from bakehouse.run.task_process import run_task
from bakehouse.signatures import files

# What nearly every task needs, and would otherwise import for itself.
_SHARED_MODULES = """
    bakehouse.code_analysis bakehouse.inline_code bb.build bb.data bb.methodpool bb.process
    bb.runqueue bb.siggen bb.utils bb.utils.host bb.utils.locks bb.utils.paths shutil
    bakehouse.signatures.finalising bakehouse.signatures.task_record bb.fetch2 bb.utils.file_transfer
    encodings.unicode_escape multiprocessing.connection multiprocessing.popen_fork resource
""".split()
_SECONDS_TO_END = 3


@functools.cache
def _empty_network() -> EmptyNetwork:
    return EmptyNetwork()


def prepare(verbose: bool) -> str | None:
    """Returns why tasks cannot be cut off from the network, if so."""
    for module in _SHARED_MODULES:
        importlib.import_module(module)
    files.compression_library()
    bb.build.verboseShellLogging = bb.build.verboseStdoutLogging = verbose
    linux.adopt_orphans()
    # A collection in a child would touch, and so copy, every page of the parent.
    gc.freeze()
    return _empty_network().obstacle


def launch(label: int, job: dict[str, Any]) -> int:
    """Returns the task's process id, which is also that of its process group."""
    launcher = os.getpid()
    bytecode.catch_up()
    engine.label_next_fork(label)
    # Pseudo reads its settings, and starts to act, during the fork.
    with _environment(job["environment"]):
        pid = os.fork()
        if pid == 0:
            run_task(job, launcher, _empty_network())
    return pid


def collect() -> list[tuple[int, int]]:
    """The children that have ended since the last call, each with its exit code or its signal negated."""
    ended = []
    with contextlib.suppress(ChildProcessError):
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            ended.append((child[0], os.waitstatus_to_exitcode(child[1])))
    return ended


def end_children() -> None:
    """Ends what tasks have left running. They get time to do so themselves: pseudo has a database to write."""
    deadline = time.monotonic() + _SECONDS_TO_END
    asked: set[int] = set()
    while _has_children() and time.monotonic() < deadline + _SECONDS_TO_END:
        late = time.monotonic() > deadline
        for pid in _children():
            if late or pid not in asked:
                asked.add(pid)
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGKILL if late else signal.SIGTERM)
        time.sleep(0.005)


def _has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def _children() -> Iterator[int]:
    for path in glob.glob("/proc/[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError), open(path, "rb") as status:
            if int(status.read().rpartition(b")")[2].split()[1]) == os.getpid():
                yield int(path.split("/")[2])


@contextlib.contextmanager
def _environment(changes: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value

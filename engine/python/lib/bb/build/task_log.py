"""The file `log.TASK.PID`, which takes a task's output and every message that it logs."""

from __future__ import annotations

import contextlib
import datetime
import logging
import os
import sys
from collections.abc import Iterator
from typing import Any

import bb
from bb.build.run_files import replace_link


class TaskLog(logging.StreamHandler):  # type: ignore[type-arg]
    def __init__(self, task: str, folder: str, d: Any) -> None:
        super().__init__()
        self.setFormatter(bb.msg.BBLogFormatter("%(levelname)s: %(message)s"))
        self.setLevel(logging.DEBUG - 2)
        #: Whether the user has been told why the task fails, and need not be shown the log.
        self.explained = False

        number = os.getpid()
        name = (d.getVar("BB_LOGFMT") or "log.{task}.{pid}").format(task=task, pid=number)
        self.path = os.path.join(folder, name)
        self._link = os.path.join(folder, f"log.{task}")
        bb.utils.mkdirhier(os.path.dirname(self.path))
        replace_link(self._link, name)
        with open(os.path.join(folder, "log.task_order"), "a") as order:
            order.write(f"{datetime.datetime.now():%Y%m%d-%H%M%S.%f} {task} ({number}): {name}\n")

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            self.explained = not getattr(record, "forcelog", False)
        super().emit(record)

    @contextlib.contextmanager
    def capture(self) -> Iterator[None]:
        logger = logging.getLogger("BitBake")
        originals = [os.dup(descriptor) for descriptor in range(3)]
        with open(self.path, "w", errors="backslashreplace") as file, open(os.devnull) as nothing:
            self.stream = file
            _redirect([nothing.fileno(), file.fileno(), file.fileno()])
            logger.addHandler(self)
            try:
                yield
            finally:
                logger.removeHandler(self)
                _redirect(originals)
                for descriptor in originals:
                    os.close(descriptor)
                self.stream = None
                self._remove_if_empty()

    def _remove_if_empty(self) -> None:
        # A cleaning task may have removed the whole folder.
        with contextlib.suppress(FileNotFoundError):
            if os.path.getsize(self.path) == 0:
                os.unlink(self.path)
                os.unlink(self._link)


def _redirect(descriptors: list[int]) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    for standard, descriptor in enumerate(descriptors):
        os.dup2(descriptor, standard)

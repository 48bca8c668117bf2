"""A program that filters a stream, such as a compressor, with a file at one end and us at the other."""

from __future__ import annotations

import contextlib
import subprocess
from typing import IO, Any


class PipedProgram:
    def __init__(self, command: list[str], file: IO[bytes], feeds_file: bool, stderr: Any) -> None:
        """It owns `file` from here on."""
        self.name = command[0]
        source, sink = (subprocess.PIPE, file) if feeds_file else (file, subprocess.PIPE)
        with contextlib.ExitStack() as opened:
            opened.enter_context(file)
            self._process = subprocess.Popen(command, stdin=source, stdout=sink, stderr=stderr)
            self._opened = opened.pop_all()
        self.our_end: Any = self._process.stdin or self._process.stdout

    def finish(self) -> int:
        """Hangs up, and returns the exit status."""
        with self._opened:
            try:
                self.our_end.close()
            except BrokenPipeError:
                return self._process.wait() or 1
            return self._process.wait()

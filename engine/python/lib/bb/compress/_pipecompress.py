"""Compressed files as Python file objects. The compression is a `PipedProgram`'s."""

from __future__ import annotations

import io
import os
from typing import IO, Any

from bakehouse.piped_program import PipedProgram

#: By mode without its `b`: whether the file is written.
_WRITES = {"r": False, "w": True}


class CompressionError(OSError):
    """The program has failed, so the data is damaged or incomplete."""


class PipeFile(io.RawIOBase):
    """A subclass gives the two commands, which filter standard input to standard output."""

    READ, WRITE = 0, 1
    _program: PipedProgram | None = None

    def __init__(
        self, filename: Any = None, mode: str = "rb", *, stderr: Any = None, fileobj: IO[bytes] | None = None
    ) -> None:
        writes = _WRITES.get(mode.replace("b", ""))
        if writes is None:
            raise ValueError(f"A compressed file is either read or written, which the mode {mode!r} does not say")
        self.mode = self.WRITE if writes else self.READ
        command = self.get_compress() if writes else self.get_decompress()
        self._program = PipedProgram(command, fileobj or open(filename, "wb" if writes else "rb"), writes, stderr)
        self._stream = self._program.our_end

    def get_compress(self) -> list[str]:
        raise NotImplementedError(f"{type(self).__name__} has no command that compresses")

    def get_decompress(self) -> list[str]:
        raise NotImplementedError(f"{type(self).__name__} has no command that decompresses")

    def readable(self) -> bool:
        return not self.writable()

    def writable(self) -> bool:
        return self.mode == self.WRITE

    def fileno(self) -> int:
        return int(self._stream.fileno())

    def readinto(self, buffer: Any) -> int:
        has_ended = self._program is None and not self.closed
        count = 0 if has_ended else int(self._stream.readinto(buffer))
        if len(buffer) > 0 and count == 0:
            # A damaged file must not read as a short one.
            self._end_program()
        return count

    def write(self, data: Any) -> int:
        return int(self._stream.write(data))

    def flush(self) -> None:
        if self._program:
            self._stream.flush()

    def close(self) -> None:
        try:
            self._end_program()
        finally:
            super().close()

    def _end_program(self) -> None:
        program, self._program = self._program, None
        if program and (status := program.finish()):
            raise CompressionError(f"{program.name} failed with status {status}")


def open_wrap(cls: type[PipeFile], filename: Any, mode: str = "rb", **options: Any) -> Any:
    """As the built-in `open`, where a mode without `t` is binary. `filename` may be an open file."""
    for_text = {name: options.pop(name, None) for name in ("encoding", "errors", "newline")}
    is_path = isinstance(filename, (str, bytes, int, os.PathLike))
    if not is_path and not hasattr(filename, "fileno"):
        raise TypeError(f"Expected a path or a file, not {type(filename).__name__}")

    if not is_path:
        filename, options["fileobj"] = None, filename

    if "t" in mode and "b" not in mode:
        return io.TextIOWrapper(cls(filename, mode.replace("t", ""), **options), write_through=True, **for_text)
    if "t" in mode or any(value is not None for value in for_text.values()):
        raise ValueError(f"The mode {mode!r} is binary, so it takes no `t`, encoding, errors or newline")
    return cls(filename, mode, **options)

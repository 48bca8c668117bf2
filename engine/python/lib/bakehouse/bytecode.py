"""
Compiled metadata functions, kept in a file that all processes of a build folder append to. Every task defines its
recipe's functions anew, and loading one takes a tenth of the time of compiling it.
"""

from __future__ import annotations

import contextlib
import marshal
import mmap
import os
import struct
import sys
from _blake2 import blake2b
from binascii import crc32
from types import CodeType

from bakehouse import shortcuts

_MARK = b"bhc1"
#: The mark, which holds the format's version; a digest of the source; the code's length; its checksum.
_HEADER = struct.Struct("<4s16sII")
_LARGEST_FILE = 64 << 20
_FILE_NAME = f"bakehouse-{sys.implementation.cache_tag}.dat"


def _header(key: bytes, data: bytes) -> bytes:
    return _HEADER.pack(_MARK, key, len(data), crc32(data))


class _CodeFile:
    def __init__(self, path: str, flags: int) -> None:
        self.path = path
        self._descriptor = os.open(path, flags | os.O_RDWR | os.O_APPEND, 0o666)
        #: Where each record starts, and its code's length.
        self._places: dict[bytes, tuple[int, int]] = {}
        self._size = self._end = 0

    def find(self, key: bytes) -> CodeType | None:
        if key not in self._places:
            self.catch_up()
        if key not in self._places:
            return None
        # The file may have been cut or overwritten since it was indexed.
        start, length = self._places[key]
        record = os.pread(self._descriptor, _HEADER.size + length, start)
        data = record[_HEADER.size :]
        return marshal.loads(data) if data and record.startswith(_header(key, data)) else None

    def add(self, key: bytes, code: CodeType) -> None:
        data = marshal.dumps(code)
        os.write(self._descriptor, _header(key, data) + data)

    def catch_up(self) -> None:
        """Indexes what has been appended. A damaged or overgrown file is removed, and the next command starts anew."""
        size = os.fstat(self._descriptor).st_size
        if size <= self._size:
            return
        self._size, end = size, self._end
        with mmap.mmap(self._descriptor, size, prot=mmap.PROT_READ) as content:
            while end + _HEADER.size <= size:
                mark, key, length, _ = _HEADER.unpack_from(content, end)
                if mark != _MARK or end + length > _LARGEST_FILE:
                    os.unlink(self.path)
                    return
                if end + _HEADER.size + length > size:
                    return
                self._places[key] = (end, length)
                self._end = end = end + _HEADER.size + length


_file: _CodeFile | None = None
#: What was compiled before there was a file.
_unsaved: dict[bytes, CodeType] | None = {}


def try_folder(folder: str) -> None:
    """For the time until the configuration is read and says where caches go."""
    global _file
    if not shortcuts.allowed:
        return
    with contextlib.suppress(OSError):
        _file = _file or _CodeFile(os.path.join(folder, _FILE_NAME), 0)


def use_folder(folder: str | None) -> None:
    global _file, _unsaved
    unsaved, _unsaved = _unsaved or {}, None
    if folder is None or not shortcuts.allowed or (_file and _file.path == os.path.join(folder, _FILE_NAME)):
        return
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
        _file = _CodeFile(os.path.join(folder, _FILE_NAME), os.O_CREAT)
        for key, code in unsaved.items():
            if not _file.find(key):
                _file.add(key, code)


def catch_up() -> None:
    """Before a fork, so that the children need not each do it."""
    if _file:
        with contextlib.suppress(OSError):
            _file.catch_up()


def compiled(source: str, file: str, line: int, mode: str) -> CodeType:
    subject = f"{sys.hexversion} {sys.flags.optimize} {mode} {line} {file}\0{source}"
    key = blake2b(subject.encode(errors="surrogatepass"), digest_size=16).digest()
    with contextlib.suppress(OSError):
        if code := _file and _file.find(key):
            return code
    code = compile("\n" * (line - 1) + source, file, mode, dont_inherit=True)
    if _file:
        with contextlib.suppress(OSError):
            _file.add(key, code)
    elif _unsaved is not None:
        _unsaved[key] = code
    return code

"""Signature files (`sigdata`, `siginfo`): JSON in a Zstandard frame, or a pickle for BitBake 1.x."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from functools import cache
from typing import Any

import bb

from bakehouse.dialect import dialect

_DISK_BLOCK = 4096
_LARGEST_BLOCK = 1 << 17
# The magic number, no optional fields, and a window of one largest block.
_FRAME_HEADER = b"\x28\xb5\x2f\xfd\x00\x38"
_HAS_CHECKSUM = 0x04
# Readers stop at the end of the pickle, before this.
_PICKLE_MARK = b"bakehouse"
_OLD_NAMES = {"basewhitelist": "basehash_ignore_vars", "taskwhitelist": "taskhash_ignore_tasks"}
_REQUIRED = ("basehash", "basehash_ignore_vars", "taskdeps", "gendeps", "varvals")


class SetEncoder(json.JSONEncoder):
    def default(self, o: Any) -> Any:
        return {"_set_object": sorted(o)} if isinstance(o, (set, frozenset)) else super().default(o)


def SetDecoder(dct: dict[str, Any]) -> Any:
    return frozenset(dct["_set_object"]) if "_set_object" in dct else dct


def read_signature(path: str) -> dict[str, Any]:
    try:
        content = _content_of(path)
        signature: dict[Any, Any] = {_OLD_NAMES.get(key, key): value for key, value in dict(content).items()}
        if missing := [key for key in _REQUIRED if key not in signature]:
            raise ValueError(f"it has no '{missing[0]}'")
    except (OSError, ValueError, TypeError) as error:
        bb.fatal(f"Failed to open sigdata file '{path}': {getattr(error, 'strerror', None) or error}")
    return signature


def is_ours(path: str) -> bool:
    """BitBake compresses with the `zstd` program, whose frames have a checksum. Ours have none."""
    with open(path, "rb") as file:
        start = file.read(5)
        if start.startswith(_FRAME_HEADER[:4]):
            return not start[-1] & _HAS_CHECKSUM
        return (start + file.read()).endswith(_PICKLE_MARK)


def _content_of(path: str) -> Any:
    with open(path, "rb") as file:
        start = file.read(4)
    if start == _FRAME_HEADER[:4]:
        import bb.compress.zstd

        with bb.compress.zstd.open(path, "rb") as file:
            return json.loads(file.read(), object_hook=SetDecoder)
    if not start.startswith(b"\x80"):
        raise ValueError("it is not a signature file")
    from bakehouse.signatures import pickled

    return pickled.read(path)


def write_signature(path: str, signature: Mapping[str, Any]) -> None:
    if dialect.listsSignedNames:
        signature = {**signature, "taskdeps": sorted(signature["taskdeps"])}
    if dialect.pickledSignatures:
        from bakehouse.signatures import pickled

        old_names = {new: old for old, new in _OLD_NAMES.items()}
        content = pickled.encode({old_names.get(key, key): value for key, value in signature.items()})
        content += _PICKLE_MARK
    else:
        content = _compress(json.dumps(signature, sort_keys=True, separators=(",", ":"), cls=SetEncoder).encode())
    folder = os.path.dirname(path)
    if not os.path.isdir(folder):
        # An sstate folder is often shared by a group.
        with bb.utils.umask(0o002):
            os.makedirs(folder, exist_ok=True)
    partial = os.path.join(folder, f"sigtask.{os.urandom(8).hex()}")
    with open(partial, "wb") as file:
        os.fchmod(file.fileno(), 0o664)
        file.write(content)
    os.replace(partial, path)


def _compress(content: bytes) -> bytes:
    """Without a `zstd` process, which would cost more than all the rest of writing the file."""
    library = compression_library() if len(content) > _DISK_BLOCK else None
    if library is None:
        return _uncompressed_frame(content)
    import ctypes

    room = ctypes.create_string_buffer(len(content) + len(content) // 128 + 512)
    size = library.ZSTD_compress(room, ctypes.c_size_t(len(room)), content, ctypes.c_size_t(len(content)), 3)
    return room.raw[:size] if size <= len(room) else _uncompressed_frame(content)


@cache
def compression_library() -> Any:
    try:
        import ctypes

        library = ctypes.CDLL("libzstd.so.1")
    except (ImportError, OSError):
        return None
    library.ZSTD_compress.restype = ctypes.c_size_t
    return library


def _uncompressed_frame(content: bytes) -> bytes:
    parts = [_FRAME_HEADER]
    for start in range(0, len(content), _LARGEST_BLOCK):
        block = content[start : start + _LARGEST_BLOCK]
        is_last = start + _LARGEST_BLOCK >= len(content)
        parts += [(len(block) << 3 | is_last).to_bytes(3, "little"), block]
    return b"".join(parts)

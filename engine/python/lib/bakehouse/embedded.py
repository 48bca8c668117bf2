"""The link for a CPython that is loaded into the engine's own process: function calls and a shared buffer."""

from __future__ import annotations

import mmap
import os
import sys
import threading
from _thread import get_ident
from typing import Any

from bakehouse import repeated_json
from bakehouse.link import engine

# Untouched pages cost nothing, and no value is longer than a quarter of this.
_BUFFER_SIZE = 1 << 28
_NO_THREAD = 0
_CONSTANTS = {-1: None, -2: False, -3: True}
_kept: list[object] = []


class NeedsOwnProcess(BaseException):
    """Only the engine's own thread can call it. The work is done again in a Python that has a socket."""


def describe_installation() -> dict[str, str] | None:
    """What it takes to load this very CPython as a library, if it comes as one."""
    import sysconfig

    name = sysconfig.get_config_var("INSTSONAME") or ""
    folders = [sysconfig.get_config_var("LIBDIR") or "", sysconfig.get_config_var("LIBPL") or ""]
    paths = [os.path.join(folder, name) for folder in folders if ".so" in name]
    library = next(filter(os.path.isfile, paths), None)
    return library and {"library": library, "executable": sys.executable} or None


def attach(request_address: int, read_address: int, started_address: int) -> None:
    """The arguments are the engine's three functions; `EmbeddedTransport` describes them."""
    if sys.getfilesystemencoding() != "utf-8":
        raise RuntimeError("the locale is not UTF-8")
    # Node exports its own OpenSSL, and hashlib must not be bound to that one.
    sys.setdlopenflags(sys.getdlopenflags() | getattr(os, "RTLD_DEEPBIND", 0))
    import ctypes

    buffer = mmap.mmap(-1, _BUFFER_SIZE, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    transfer = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_int)
    request = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_char_p)(request_address)
    read_variable = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_char_p, ctypes.c_char_p)(read_address)
    home, early, encode, ask_on_socket = get_ident(), engine.early, engine.encode, engine.ask

    def leave_home() -> None:
        """A forked child has a copy of the engine, but none of its threads."""
        nonlocal home
        home = _NO_THREAD

    os.register_at_fork(after_in_child=leave_home)
    report = threading.excepthook
    threading.excepthook = lambda failure: None if failure.exc_type is NeedsOwnProcess else report(failure)

    def other_than_text(code: int) -> Any:
        return _CONSTANTS[code] if code >= -3 else engine.outcome(engine.wire.decode(buffer[:-code]))

    def ask(call: tuple[Any, ...]) -> Any:
        if get_ident() != home:
            if home == _NO_THREAD:
                return ask_on_socket(call)
            _kept.append(NeedsOwnProcess)
            raise NeedsOwnProcess
        length = request(encode("call", call))
        return buffer[:length].decode() if length >= 0 else other_than_text(length)

    def read(number: int, name: str, expand: bool, flag: str | None = None) -> Any:
        if early or get_ident() != home or not name.isprintable() or (flag and not flag.isprintable()):
            return engine.ask_to_read(number, name, expand, flag)
        length = read_variable(number if expand else -number, name.encode(), flag and flag.encode())
        return buffer[:length].decode() if length >= 0 else None if length == -1 else other_than_text(length)

    def enter(length: int) -> int:
        line = engine.answer(buffer[:length])
        buffer[: len(line)] = line
        return -1 if _kept[-1] is NeedsOwnProcess else len(line)

    entry = transfer(enter)
    _kept.append(entry)
    engine.attach_embedded(ask, read)
    repeated_json.install()
    started = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int)(started_address)
    started(ctypes.cast(entry, ctypes.c_void_p), ctypes.addressof(ctypes.c_char.from_buffer(buffer)), _BUFFER_SIZE)

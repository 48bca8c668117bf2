"""Python's end of the link: synchronous calls to the engine, which may call back while it answers."""

from __future__ import annotations

import _socket
import gc
import importlib
import os
import sys
import threading
from typing import Any, Callable

from bakehouse.wire import Opaque, Wire

__all__ = ["Opaque", "engine", "resolve", "serve"]

# Each level of nested expansion takes a few frames, and the engine refuses a loop before these run out.
_RECURSION_LIMIT = 5000
_MOST_EARLY_CALLS = 1000
#: What the engine may answer before it is asked. See read-ahead.ts.
_READS = frozenset(["getUnexpanded", "getFlag", "flags", "expand", "inherits", "events.handlers"])
_UNKNOWN = object()
_targets: dict[str, Any] = {}


class EngineGone(BaseException):
    """The engine closed the link. Nothing sensible can catch this."""


def resolve(target: str) -> Any:
    """The object that `package.module:name` names."""
    found = _targets.get(target)
    if found is None:
        module, _, path = target.partition(":")
        found = importlib.import_module(module)
        for name in path.split("."):
            found = getattr(found, name)
        _targets[target] = found
    return found


class Link:
    def __init__(self) -> None:
        self.wire = Wire()
        #: Expanded values by datastore number and name, and other answers by their call. They are good until
        #: anything else happens on the link.
        self.values: dict[tuple[Any, ...], object] = {}
        self._descriptor = -1
        #: Sends a line to the engine and returns the next one from it.
        self._transmit: Callable[[bytes], bytes] = self._connect_and_transmit
        #: As `call`, for an operation that changes nothing.
        self.ask: Callable[[tuple[Any, ...]], Any] = self._ask_in_turn
        #: `ask_to_read`. Most calls are this one, so a transport may have a faster way.
        self.read: Callable[..., Any] = self.ask_to_read
        #: Calls that wait to go with the next message.
        self.early: list[tuple[Any, ...]] = []
        #: Run when the engine has gone, however it ended.
        self.at_close: list[Callable[[], None]] = []
        self._lock = threading.RLock()
        self._turn = threading.Condition(self._lock)
        #: Calls to the engine that are not answered yet, from all threads.
        self._depth = 0
        self._waiting = 0
        #: Ctrl-C was pressed during the engine's present call.
        self.is_interrupted = False
        self._fork_path: str | None = None
        self._fork_label: object = None
        self._ticket: int | None = None
        self._next_ticket: int | None = None
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
        # Metadata makes many short-lived objects and few cycles; the default looks for them every 700 allocations.
        gc.set_threshold(50_000, 20, 20)
        os.register_at_fork(
            before=self._before_fork, after_in_parent=lambda: self._lock.release(), after_in_child=self._in_child
        )

    @property
    def is_attached(self) -> bool:
        return self._transmit != self._connect_and_transmit or self._ticket is not None

    def attach(self, descriptor: int) -> None:
        """Takes over a connected socket."""
        os.set_inheritable(descriptor, False)
        os.set_blocking(descriptor, True)
        self._descriptor = descriptor
        self._transmit = self._transmit_on_socket

    def attach_embedded(self, ask: Callable[[tuple[Any, ...]], Any], read: Callable[..., Any]) -> None:
        """Must come before `bb` is imported, which keeps `ask`."""
        self.ask, self.read = ask, read

    def answer(self, line: bytes) -> bytes:
        """Answers one call from an engine in this process."""
        with self._lock:
            return self.encode(*self._answer_unlocked(self.wire.decode(line)))

    def call(self, *call: Any) -> Any:
        """Runs an operation of the engine, given its name and arguments."""
        self.values.clear()
        return self.ask(call)

    def send(self, *call: Any) -> None:
        """An operation whose result is not needed. It goes with the next message, and an error comes from that one."""
        self.values.clear()
        self.early.append(call)
        if len(self.early) > _MOST_EARLY_CALLS:
            self.flush()

    def flush(self) -> None:
        self.ask(("link.release", ()))

    def _ask_in_turn(self, call: tuple[Any, ...]) -> Any:
        if self.values and call[0] in _READS:
            try:
                answer = self.values.get(call, _UNKNOWN)
            except TypeError:
                answer = _UNKNOWN
            if answer is not _UNKNOWN:
                # The caller may change what it is given.
                return self.values.pop(call, answer) if isinstance(answer, (dict, list)) else answer
        with self._lock:
            self._depth += 1
            try:
                message = self._exchange("call", call)
                while message[0] == "call":
                    message = self._exchange(*self._answer_unlocked(message))
            finally:
                self._depth -= 1
                if self._waiting:
                    self._turn.notify_all()
        return self.outcome(message)

    def ask_to_read(self, number: int, name: str, expand: bool, flag: str | None = None) -> Any:
        """`d.getVar` or `d.getVarFlag`, given the datastore's number."""
        if flag:
            return self.ask(("getFlag", number, name, flag, expand, True))
        return self.ask(("get" if expand else "getUnexpanded", number, name))

    def outcome(self, message: list[Any]) -> Any:
        if len(message) > 2:
            self._run_early(message)
        if message[0] == "raise":
            raise _exception_from(*message[1])
        return message[1]

    def serve(self) -> None:
        """Answers the engine until it closes the link."""
        with self._lock:
            try:
                message = self.wire.decode(self._receive())
                while True:
                    self.is_interrupted = False
                    message = self._exchange(*self._answer_unlocked(message))
            except EngineGone:
                pass

    def note_interrupt(self) -> None:
        self.is_interrupted = True

    def label_next_fork(self, label: object) -> None:
        """Tells the engine's `LinkServer` what the next child is for."""
        self._fork_label = label

    def allow_forks(self, path: str) -> None:
        self._fork_path = path

    def _answer_unlocked(self, message: list[Any]) -> tuple[str, object]:
        """Other threads may use the engine meanwhile. Their calls nest on its stack, so ours waits for them to end."""
        depth, lock = self._depth, self._lock
        self.values.clear()
        lock.release()
        try:
            if len(message) > 2:
                self._run_early(message)
            target, *args = message[1]
            return "return", resolve(target)(*args)
        except EngineGone:
            raise
        except BaseException as error:
            from bakehouse.tracebacks import describe

            return "raise", describe(error)
        finally:
            lock.acquire()
            self.values.clear()
            while self._depth > depth:
                self._waiting += 1
                self._turn.wait()
                self._waiting -= 1

    def _run_early(self, message: list[Any]) -> None:
        for target, *args in message[2]:
            resolve(target)(*args)

    def _exchange(self, kind: str, body: object) -> Any:
        return self.wire.decode(self._transmit(self.encode(kind, body)))

    def encode(self, kind: str, body: object) -> bytes:
        early, released = self.early, self.wire.released
        if early or released:
            sent = early[:]
            del early[: len(sent)]
            if released:
                self.wire.released = set()
                # Last, since the calls before may be the last uses of these datastores.
                sent.append(("link.release", released))
            message: tuple[object, ...] = (kind, body, sent)
        else:
            message = (kind, body)
        try:
            return self.wire.encode(message)
        except (TypeError, ValueError, RecursionError) as error:
            if kind != "return":
                raise
            from bakehouse.tracebacks import describe

            return self.wire.encode(("raise", describe(error)))

    def _transmit_on_socket(self, line: bytes) -> bytes:
        try:
            written = os.write(self._descriptor, line)
            while written < len(line):
                written += os.write(self._descriptor, line[written:])
        except OSError:
            raise EngineGone from None
        return self._receive()

    def _receive(self) -> bytes:
        chunks: list[bytes] = []
        while True:
            try:
                chunk = os.read(self._descriptor, 65536)
            except ConnectionError:
                chunk = b""
            if not chunk:
                raise EngineGone
            if chunk[-1] == 10:
                return b"".join([*chunks, chunk]) if chunks else chunk
            chunks.append(chunk)

    def _before_fork(self) -> None:
        self._lock.acquire()
        label, self._fork_label = self._fork_label, None
        self._next_ticket = None if self._fork_path is None else self.ask(("link.fork", label))

    def _in_child(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
        self._descriptor = -1
        self._transmit = self._connect_and_transmit
        self._ticket = self._next_ticket
        self._lock = threading.RLock()
        self._turn = threading.Condition(self._lock)
        self._depth = self._waiting = 0

    def _connect_and_transmit(self, line: bytes) -> bytes:
        if self._fork_path is None or self._ticket is None:
            raise RuntimeError(
                "This process has no Bakehouse engine. Run a script with `bakehouse python`; "
                "while a recipe is parsed, do not use `d` in a forked child."
            )
        connection = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
        connection.connect(self._fork_path)
        connection.sendall(b"%d\n" % self._ticket)
        if connection.recv(1) != b"\n":
            raise RuntimeError("The engine no longer has the datastores of this forked process")
        self.attach(connection.detach())
        return self._transmit(line)


def _exception_from(kind: Any, args: list[object] | None = None, number: int | None = None) -> BaseException:
    if isinstance(kind, BaseException):
        return kind
    make: Callable[..., BaseException] = resolve(kind)
    error = make(*(args or ()))
    error._engine_error = number  # type: ignore[attr-defined]
    return error


engine = Link()


def serve(descriptor: int) -> None:
    import signal

    # Ctrl-C reaches the whole process group. The engine decides what stops, but cannot act while it waits for us.
    signal.signal(signal.SIGINT, lambda *_: engine.note_interrupt())
    engine.attach(descriptor)
    # The engine is busy starting, and every configuration needs these.
    for module in ("bakehouse.inline_code", "bb.msg", "bb.event", "bb.data_smart", "bb.parse", "bb.utils", "bb.siggen"):
        importlib.import_module(module)
    engine.serve()
    for action in engine.at_close:
        try:
            action()
        except EngineGone:
            # It may have tried to log.
            continue
    sys.stdout.flush()
    os._exit(0)


def allow_forks(path: str) -> None:
    engine.allow_forks(path)


def foresee(store: int, answers: list[list[Any]]) -> None:
    # Another thread may have written since the engine read these.
    if threading.active_count() > 1:
        return
    for answer, operation, *args in answers:
        if operation == "flags":
            args[1] = tuple(args[1])
        if operation != "get":
            engine.values[(operation, store, *args)] = answer
        elif type(answer) is not list:
            engine.values[store, args[0]] = answer


def forget(handles: list[int]) -> None:
    for handle in handles:
        engine.wire.objects.pop(handle, None)


def start_scope() -> None:
    engine.wire.start_scope()


def end_scope() -> None:
    engine.wire.end_scope()

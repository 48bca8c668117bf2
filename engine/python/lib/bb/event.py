"""Events, and firing them. Handlers from `addhandler` belong to a datastore; those from `register` to this process."""

from __future__ import annotations

import logging
from typing import Any, Callable

from bakehouse.event_classes import *  # noqa: F403
from bakehouse.link import engine, resolve
from bakehouse.metadata_code import compile_at, shared_globals

import bb

logger = logging.getLogger("BitBake.Event")

Registered = 10
AlreadyRegistered = 14

#: Set inside a task: its process id, and where its events go after the handlers.
worker_pid = 0
worker_fire: Callable[[Any, Any], None] | None = None

_handlers: dict[str, tuple[Callable[[Any, Any], Any], frozenset[str]]] = {}
_kept_handlers: list[dict[str, Any]] = []
_eventfilter: Callable[..., bool] | None = None


def _class_name(event: object) -> str:
    return f"{type(event).__module__}.{type(event).__qualname__}"


def _deliver(event: Any, d: Any, declared: list[str]) -> None:
    receivers = [(name.removeprefix("__handler_"), shared_globals[name]) for name in declared]
    if _handlers:
        wanted = {"*", _class_name(event)}
        receivers += [(name, handler) for name, (handler, mask) in _handlers.items() if mask & wanted]
    for name, handler in receivers:
        if _eventfilter is None or _eventfilter(name, handler, event, d):
            execute_handler(name, handler, event, d)


def _fire_new(event_class: str, args: list[object], number: int, declared: list[str]) -> None:
    event, d = resolve(event_class)(*args), engine.wire.store(number)
    _deliver(event, d, declared)
    if worker_fire:
        worker_fire(event, d)


def execute_handler(name: str, handler: Callable[[Any, Any], Any], event: Any, d: Any) -> None:
    event.data = d
    try:
        handler(event, d)
    finally:
        del event.data


def fire_class_handlers(event: Any, d: Any) -> None:
    if not isinstance(event, logging.LogRecord):
        _deliver(event, d, [] if d is None else engine.ask(("events.handlers", d._number, _class_name(event))))


def fire(event: Any, d: Any) -> None:
    fire_class_handlers(event, d)
    if worker_fire:
        worker_fire(event, d)


def register(
    name: str,
    handler: str | Callable[[Any, Any], Any] | None,
    mask: list[str] | None = None,
    filename: str | None = None,
    lineno: int | None = None,
    data: Any = None,
) -> int | None:
    if name in _handlers:
        return AlreadyRegistered
    if handler is None:
        return None
    defined: dict[str, Any] = {name: handler}
    if isinstance(handler, str):
        code = compile_at(f"def {name}(e, d):\n{handler}", filename or f"<{name}>", lineno or 1)
        exec(code, shared_globals, defined)
    _handlers[name] = (defined[name], frozenset(mask or ["*"]))
    engine.call("events.listen")
    return Registered


def remove(name: str, handler: object, data: Any = None) -> None:
    del _handlers[name]


def get_handlers() -> dict[str, Any]:
    return _handlers


def set_handlers(handlers: dict[str, Any]) -> None:
    global _handlers
    _handlers = handlers


def _keep_handlers() -> None:
    _kept_handlers.append(dict(_handlers))


def _restore_handlers() -> None:
    set_handlers(_kept_handlers.pop())


get_class_handlers = get_handlers
set_class_handlers = set_handlers


def clean_class_handlers() -> dict[str, Any]:
    return {}


def set_eventfilter(func: Callable[..., bool] | None) -> None:
    global _eventfilter
    _eventfilter = func


def getName(e: object) -> str:
    return getattr(e, "__name__", None) or type(e).__name__


def check_for_interrupts(d: Any = None) -> None:
    """Long-running metadata calls this between steps, so that it can be stopped there."""
    if not engine.is_interrupted:
        return
    bb.warn("Stopping here: the build was interrupted")
    raise bb.BBHandledException


def enable_threadlock() -> None:
    """Firing is always safe from threads."""


disable_threadlock = enable_threadlock


class LogHandler(logging.Handler):
    """Fires each log record as an event."""

    def emit(self, record: logging.LogRecord) -> None:
        fire(record, None)

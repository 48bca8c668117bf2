"""BitBake's extra log levels, and the handler that carries records to the engine."""

from __future__ import annotations

import logging
from typing import Any

from bakehouse.dialect import dialect
from bakehouse.link import engine

DEBUG3, DEBUG2, DEBUG = logging.DEBUG - 2, logging.DEBUG - 1, logging.DEBUG
VERBOSE, NOTE, PLAIN, VERBNOTE = logging.INFO - 1, logging.INFO, logging.INFO + 1, logging.INFO + 2
WARNONCE, WARNING = logging.WARNING - 1, logging.WARNING
ERRORONCE, ERROR, CRITICAL = logging.ERROR - 1, logging.ERROR, logging.CRITICAL

#: The engine's name for each level, most severe first.
LEVEL_NAMES = [
    (CRITICAL, "fatal"),
    (ERRORONCE, "error"),
    (WARNONCE, "warning"),
    (VERBNOTE, "verbnote"),
    (PLAIN, "plain"),
    (NOTE, "note"),
    (VERBOSE, "verbose"),
]


class _Levels:
    log: Any

    def bbdebug(self, level: int, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(DEBUG + 1 - level, msg, *args, **kwargs)

    def debug2(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(DEBUG2, msg, *args, **kwargs)

    def debug3(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(DEBUG3, msg, *args, **kwargs)

    def verbose(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(VERBOSE, msg, *args, **kwargs)

    def plain(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(PLAIN, msg, *args, **kwargs)

    def verbnote(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(VERBNOTE, msg, *args, **kwargs)

    def warnonce(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(WARNONCE, msg, *args, **kwargs)

    def erroronce(self, msg: object, *args: object, **kwargs: Any) -> None:
        self.log(ERRORONCE, msg, *args, **kwargs)


class BBLogger(logging.Logger, _Levels):
    def debug(self, msg: object, *args: object, **kwargs: Any) -> None:
        if isinstance(msg, int) and args and dialect.debugTakesLevel:
            self.bbdebug(msg, *args, **kwargs)
        else:
            super().debug(msg, *args, **kwargs)


class BBLoggerAdapter(logging.LoggerAdapter, _Levels):  # type: ignore[type-arg]
    pass


class PrefixLoggerAdapter(BBLoggerAdapter):
    def __init__(self, prefix: str, logger: logging.Logger) -> None:
        super().__init__(logger, {})
        self._prefix = prefix

    def process(self, msg: Any, kwargs: Any) -> tuple[str, Any]:
        return f"{self._prefix}{msg}", kwargs


class EngineHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.threshold = NOTE
        self.domains: dict[str, int] = {}
        self.awaits_task_start = False

    def createLock(self) -> None:
        # The link has its own lock, and a second one could be taken in the opposite order.
        self.lock = None

    def handle(self, record: logging.LogRecord) -> bool:
        wanted = record.levelno >= min(self.threshold, self.domains.get(record.name, self.threshold))
        if wanted and self.filter(record):
            self.emit(record)
        return wanted

    def emit(self, record: logging.LogRecord) -> None:
        level = record.levelno
        entry: dict[str, object] = {
            "level": next((name for lowest, name in LEVEL_NAMES if level >= lowest), "debug"),
            "message": self.format(record),
            "logger": record.name,
        }
        if level < VERBOSE:
            entry["debugLevel"] = max(1, DEBUG + 1 - level)
        if level in (WARNONCE, ERRORONCE):
            entry["once"] = True
        if self.awaits_task_start:
            entry["beforeStart"] = True
        engine.ask(("log", entry))


engine_handler = EngineHandler()


def install_loggers() -> Any:
    logging.setLoggerClass(BBLogger)
    logging.LoggerAdapter = BBLoggerAdapter  # type: ignore[misc, assignment]
    root = logging.getLogger("BitBake")
    root.addHandler(engine_handler)
    root.setLevel(engine_handler.threshold)
    return root


def configure(verbose: bool, debug: int, domains: list[str]) -> None:
    """Applies `-v`, `-D` and `-l`. A task that logs everything to its file lowers the `BitBake` logger's level."""
    engine_handler.threshold = DEBUG + 1 - debug if debug else VERBOSE if verbose else NOTE
    engine_handler.domains = {f"BitBake.{name}": DEBUG + 1 - domains.count(name) for name in domains}
    logging.getLogger("BitBake").setLevel(min([engine_handler.threshold, *engine_handler.domains.values()]))

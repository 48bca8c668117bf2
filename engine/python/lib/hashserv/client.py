"""The requests of BitBake's hash-server protocol that a build makes."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from hashserv.connection import Connection, connect, receive_message, send_message

_T = TypeVar("_T")
_ATTEMPTS = 3
#: Few enough that the answers fit in the socket's buffer while the questions are still being written.
_QUESTIONS_AT_ONCE = 500


class InvokeError(Exception):
    """The server has refused a request."""


class Client:
    def __init__(self, address: str, username: str | None = None, password: str | None = None) -> None:
        self.address = address
        #: The requests that each new connection starts with.
        self._opening: list[Mapping[str, Any]] = (
            [{"auth": {"username": username, "token": password}}] if username else []
        )
        self._connection: Connection | None = None
        self._owner = 0

    def __enter__(self: _T) -> _T:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is None:
            return
        with contextlib.suppress(OSError):
            if self._owner == os.getpid():
                getattr(connection, "say_goodbye", lambda: None)()
        connection.close()

    def ping(self) -> Any:
        return self.invoke({"ping": {}})

    def get_unihash(self, method: str, taskhash: str) -> str | None:
        return self.get_unihash_batch([(method, taskhash)])[0]

    def get_unihash_batch(self, args: Iterable[tuple[str, str]]) -> list[str | None]:
        questions = [f"{method} {taskhash}" for method, taskhash in args]
        return [answer or None for answer in self._stream("get-stream", questions)]

    def unihash_exists(self, unihash: str) -> bool:
        return self.unihash_exists_batch([unihash])[0]

    def unihash_exists_batch(self, unihashes: Iterable[str]) -> list[bool]:
        return [answer == "true" for answer in self._stream("exists-stream", list(unihashes))]

    def report_unihash(
        self, taskhash: str, method: str, outhash: str, unihash: str, extra: Mapping[str, Any] | None = None
    ) -> Any:
        report = {**(extra or {}), "taskhash": taskhash, "method": method, "outhash": outhash, "unihash": unihash}
        return self.invoke({"report": report})

    def report_unihash_equiv(
        self, taskhash: str, method: str, unihash: str, extra: Mapping[str, Any] | None = None
    ) -> Any:
        report = {**(extra or {}), "taskhash": taskhash, "method": method, "unihash": unihash}
        return self.invoke({"report-equiv": report})

    def get_taskhash(self, method: str, taskhash: str, all_properties: bool = False) -> Any:
        return self.invoke({"get": {"taskhash": taskhash, "method": method, "all": all_properties}})

    def get_outhash(self, method: str, outhash: str, taskhash: str, with_unihash: bool = True) -> Any:
        key = {"method": method, "outhash": outhash, "taskhash": taskhash}
        return self.invoke({"get-outhash": {**key, "with_unihash": with_unihash}})

    def get_stats(self) -> Any:
        return self.invoke({"get-stats": None})

    def invoke(self, request: Mapping[str, Any]) -> Any:
        return self._exchange(lambda connection: _ask(connection, request))

    def _stream(self, command: str, questions: list[str]) -> list[str]:
        def talk(connection: Connection) -> list[str]:
            if _ask(connection, {command: None}) != "ok":
                raise ConnectionError(f"The server does not know {command}")
            answers: list[str] = []
            for at in range(0, len(questions), _QUESTIONS_AT_ONCE):
                part = questions[at : at + _QUESTIONS_AT_ONCE]
                if len(answers) + len(part) == len(questions):
                    part.append("END")
                connection.send(part)
                answers += [connection.receive() for _ in part]
            return answers[:-1]

        return self._exchange(talk) if questions else []

    def _exchange(self, talk: Callable[[Connection], _T]) -> _T:
        """Every request can be made twice without harm, so a broken connection is simply opened again."""
        for _ in range(_ATTEMPTS):
            try:
                return talk(self._connect())
            except (OSError, ValueError) as error:
                self.close()
                reason = str(error)
            except BaseException:
                self.close()
                raise
        raise ConnectionError(reason)

    def _connect(self) -> Connection:
        # A forked task must not talk on its parent's connection.
        if self._owner != os.getpid():
            self.close()
        if self._connection is None:
            self._connection, self._owner = connect(self.address), os.getpid()
            self._connection.send(["OEHASHEQUIV 1.1", "needs-headers: false", ""])
            for request in self._opening:
                _ask(self._connection, request)
        return self._connection


def _ask(connection: Connection, request: Mapping[str, Any]) -> Any:
    send_message(connection, request)
    answer = receive_message(connection)
    if isinstance(answer, dict) and "invoke-error" in answer:
        raise InvokeError(answer["invoke-error"]["message"])
    return answer

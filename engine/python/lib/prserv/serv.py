"""`PRSERV_HOST`: a server that speaks BitBake's protocol, or with port 0 this build directory's own database."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path
from typing import Any

from hashserv.connection import connect as open_connection
from hashserv.connection import receive_message, send_message

_own_database: str | None = None
_notes_folder: str | None = None


def use_database(file: str, notes_folder: str | None = None) -> None:
    global _own_database, _notes_folder
    _own_database, _notes_folder = file, notes_folder


def take_notes(folder: str) -> list[str]:
    """Enters the revisions that copies of the database have given out. Returns the packages that got one twice."""
    notes = [json.loads(path.read_text()) for path in sorted(Path(folder).glob("*.json"))]
    checksums: dict[tuple[str, str, str], set[str]] = {}
    with closing(connect("localhost", 0)) as database:
        for version, pkgarch, checksum, value in notes:
            database.importone(version, pkgarch, checksum, value)
            checksums.setdefault((version, pkgarch, str(value)), set()).add(checksum)
    return [version for (version, _, _), given in checksums.items() if len(given) > 1]


def connect(host: str, port: int) -> Any:
    if port:
        return RemoteService(f"{host.strip()}:{port}")
    if _own_database is None:
        raise ConnectionError("port 0 works only in the configuration's PRSERV_HOST")
    from prserv.database import Database

    return Database(_own_database, notes_folder=_notes_folder)


def ping(host: str, port: int) -> Any:
    service = connect(host, port)
    try:
        return service.ping()
    finally:
        service.close()


class RemoteService:
    def __init__(self, address: str) -> None:
        self._connection = open_connection(address)
        self._connection.send(["PRSERVICE 1.0", "needs-headers: false", ""])

    def close(self) -> None:
        self._connection.close()

    def ping(self) -> Any:
        return self._ask("ping")

    def is_readonly(self) -> bool:
        return self._ask("is-readonly")["readonly"]

    def getPR(self, version: str, pkgarch: str, checksum: str) -> Any:
        return self._ask("get-pr", version=version, pkgarch=pkgarch, checksum=checksum, history=False).get("value")

    def importone(self, version: str, pkgarch: str, checksum: str, value: object) -> Any:
        return self._ask("import-one", version=version, pkgarch=pkgarch, checksum=checksum, value=value).get("value")

    def export(self, version: str | None, pkgarch: str | None, checksum: str | None, colinfo: bool) -> tuple[Any, Any]:
        wanted = {"version": version, "pkgarch": pkgarch, "checksum": checksum}
        answer = self._ask("export", **wanted, colinfo=colinfo, history=False)
        return answer["metainfo"], answer["datainfo"]

    def _ask(self, request: str, **arguments: object) -> dict[str, Any]:
        send_message(self._connection, {request: arguments})
        answer = receive_message(self._connection) or {}
        if "invoke-error" in answer:
            raise ConnectionError(f"The PR server refuses {request}: {answer['invoke-error']['message']}")
        return answer

"""Revisions in `prserv.sqlite3`, laid out as BitBake has them, so that a build directory can change tools."""

from __future__ import annotations

import hashlib
import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from bakehouse.dialect import dialect

_KEY = ("version", "pkgarch", "checksum")
_WAIT_SECONDS = 120
_TEXT_TABLE, _NUMBER_TABLE = "PRMAIN", "PRMAIN_nohist"


def _numbers(revision: object) -> list[int]:
    """A revision that came from an upstream server has dots."""
    return [int(part) for part in str(revision).split(".")]


class Database:
    """Each task opens the file itself. SQLite's lock does the work of a server."""

    def __init__(
        self, file: str, is_text: bool | None = None, read_only: bool = False, notes_folder: str | None = None
    ) -> None:
        self._notes_folder = notes_folder
        is_text = self._is_text = dialect.textRevisions if is_text is None else is_text
        self._read_only = read_only
        os.makedirs(os.path.dirname(file), exist_ok=True)
        self._sql = sqlite3.connect(file, timeout=_WAIT_SECONDS, isolation_level=None)
        self._sql.row_factory = sqlite3.Row
        self._table = _TEXT_TABLE if is_text else _NUMBER_TABLE
        self._has_both = False
        self._create(self._table)

    @classmethod
    def as_found(cls, file: str, read_only: bool) -> Database:
        """For a server, which knows no release: it uses each layout that the file has."""
        tables = set()
        if read_only or os.path.exists(file):
            with closing(sqlite3.connect(f"{Path(file).as_uri()}?mode=ro", uri=True, timeout=_WAIT_SECONDS)) as sql:
                tables = {name for (name,) in sql.execute("SELECT name FROM sqlite_master")}
        database = cls(file, _TEXT_TABLE in tables or _NUMBER_TABLE not in tables, read_only)
        database._has_both = {_TEXT_TABLE, _NUMBER_TABLE} <= tables
        return database

    def add_older_layout(self) -> None:
        """BitBake up to 2.8 would not see the other table, and would count from 0 again."""
        if self._is_text and not self._read_only:
            with self._sql:
                self._sql.execute("BEGIN IMMEDIATE")
                self._create(_NUMBER_TABLE)
                self._has_both = True
                for row in self._latest():
                    self._store_number(*row.values())

    def close(self) -> None:
        self._sql.close()

    def ping(self) -> dict[str, bool]:
        return {"alive": True}

    def is_readonly(self) -> bool:
        return self._read_only

    def highest(self, version: str, pkgarch: str, checksum: str | None = None) -> Any:
        latest = self._latest(version=version, pkgarch=pkgarch, checksum=checksum)
        return latest[0]["value"] if latest else None

    def getPR(self, version: str, pkgarch: str, checksum: str) -> Any:
        """Never goes back: a checksum that returns after another one gets a new revision."""
        with self._sql:
            self._sql.execute("BEGIN" if self._read_only else "BEGIN IMMEDIATE")
            latest = self._latest(version=version, pkgarch=pkgarch)
            if all(row["checksum"] != checksum for row in latest):
                *stem, last = _numbers(latest[0]["value"]) if latest else [-1]
                value = ".".join(map(str, [*stem, last + 1])) if self._is_text else last + 1
                if not self._read_only:
                    self._store(version, pkgarch, checksum, value)
                return value
            return latest[0]["value"]

    def importone(self, version: str, pkgarch: str, checksum: str, value: object) -> object:
        """Returns `value`, or the higher revision that the checksum already has. None if it is read-only."""
        if self._read_only:
            return None
        if any(part < 0 for part in _numbers(value)):
            raise ValueError(f"{value} is no revision")
        with self._sql:
            self._sql.execute("BEGIN IMMEDIATE")
            known = self._latest(version=version, pkgarch=pkgarch, checksum=checksum)
            if known and _numbers(known[0]["value"]) > _numbers(value):
                return _numbers(known[0]["value"])[0]
            self._store(version, pkgarch, checksum, value)
            return value

    def export(self, version: str | None, pkgarch: str | None, checksum: str | None, colinfo: bool) -> tuple[Any, Any]:
        fields = ("name", "type", "notnull", "dflt_value", "pk")
        columns = [{key: row[key] for key in fields} for row in self._sql.execute(f"PRAGMA table_info({self._table})")]
        about = {"tbl_name": self._table, "core_ver": "2.0.0" if self._is_text else "1.0.0"}
        rows = [
            row for row in self._latest(version=version, pkgarch=pkgarch) if checksum in (None, "", row["checksum"])
        ]
        return ({**about, "col_info": columns} if colinfo else {}), rows

    def _create(self, table: str) -> None:
        is_text = table == _TEXT_TABLE
        columns = [*(f"{name} TEXT NOT NULL" for name in _KEY), f"value {'TEXT' if is_text else 'INTEGER'}"]
        key = ", ".join([*_KEY, "value"] if is_text else _KEY)
        self._sql.execute(f"CREATE TABLE IF NOT EXISTS {table} ({', '.join(columns)}, PRIMARY KEY ({key}))")

    def _store_number(self, *row: object) -> None:
        """The older layout has no room for a revision with dots."""
        if str(row[-1]).isdigit():
            self._sql.execute(f"INSERT OR REPLACE INTO {_NUMBER_TABLE} VALUES (?, ?, ?, ?)", row)

    def _store(self, *row: object) -> None:
        self._sql.execute(f"INSERT OR REPLACE INTO {self._table} VALUES (?, ?, ?, ?)", row)
        if self._has_both:
            self._store_number(*row)
        if self._notes_folder:
            text = json.dumps(row)
            note = Path(self._notes_folder, hashlib.sha256(text.encode()).hexdigest())
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(text)
            note.rename(note.with_suffix(".json"))

    def _latest(self, **wanted: str | None) -> list[dict[str, Any]]:
        """Of the rows that match, those with the highest revision of their package."""
        given = {name: value for name, value in wanted.items() if value}
        condition = " AND ".join(f"{name} = :{name}" for name in given) or "1"
        query = f"SELECT * FROM {self._table} WHERE {condition}"
        if self._has_both:
            query += f" UNION SELECT {', '.join(_KEY)}, CAST(value AS TEXT) FROM {_NUMBER_TABLE} WHERE {condition}"
        rows = [dict(row) for row in self._sql.execute(query, given)]
        rows.sort(key=lambda row: _numbers(row["value"]))
        highest = {(row["version"], row["pkgarch"]): row["value"] for row in rows}
        return [row for row in rows if row["value"] == highest[row["version"], row["pkgarch"]]]

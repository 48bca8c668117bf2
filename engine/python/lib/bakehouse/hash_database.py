"""Prints the entries or the users of BitBake's hashserv.db as Bakehouse stores them."""

from __future__ import annotations

import json
import sqlite3
import sys
from pathlib import Path

_UNIHASHES = "SELECT 'unihash', method, taskhash, unihash FROM {table} ORDER BY id"
_OUTPUTS = """
    SELECT o.method, o.taskhash, o.outhash, u.unihash, o.created, o.owner, o.PN, o.PV, o.PR, o.task
    FROM outhashes_v2 AS o JOIN {table} AS u ON u.method = o.method AND u.taskhash = o.taskhash
    ORDER BY o.created, o.id
"""


def _output_record(row: tuple[object, ...]) -> dict[str, object]:
    details = zip(("created", "owner", "PN", "PV", "PR", "task"), row[4:])
    hashes = dict(zip(("method", "taskhash", "outhash", "unihash"), row))
    return {**hashes, "details": {name: value for name, value in details if isinstance(value, str)}}


def read_entries(database: sqlite3.Connection, tables: set[str]) -> list[object]:
    table = "unihashes_v3" if "unihashes_v3" in tables else "unihashes_v2"
    outputs = [("output", _output_record(row)) for row in database.execute(_OUTPUTS.format(table=table))]
    return [*database.execute(_UNIHASHES.format(table=table)), *outputs]


def read_users(database: sqlite3.Connection, tables: set[str]) -> list[object]:
    rows = database.execute("SELECT username, permissions, token FROM users") if "users" in tables else ()
    return [{"username": name, "permissions": sorted(held.split()), "token": token} for name, held, token in rows]


def main(path: str, part: str) -> None:
    database = sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=ro", uri=True)
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    json.dump((read_users if part == "users" else read_entries)(database, tables), sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])

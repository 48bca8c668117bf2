"""The requests that look after a hash server's users and data."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

from hashserv.client import Client


class AdminClient(Client):
    def become_user(self, username: str) -> Any:
        account = self.invoke({"become-user": {"username": username}})
        self._opening.append({"become-user": {"username": username}})
        return account

    def get_user(self, username: str | None = None) -> Any:
        return self.invoke({"get-user": {"username": username} if username else {}})

    def refresh_token(self, username: str | None = None) -> Any:
        return self.invoke({"refresh-token": {"username": username} if username else {}})

    def get_all_users(self) -> Any:
        return self.invoke({"get-all-users": {}})["users"]

    def new_user(self, username: str, permissions: list[str]) -> Any:
        return self.invoke({"new-user": {"username": username, "permissions": permissions}})

    def set_user_perms(self, username: str, permissions: list[str]) -> Any:
        return self.invoke({"set-user-perms": {"username": username, "permissions": permissions}})

    def delete_user(self, username: str) -> Any:
        return self.invoke({"delete-user": {"username": username}})

    def reset_stats(self) -> Any:
        return self.invoke({"reset-stats": None})

    def get_db_usage(self) -> Any:
        return self.invoke({"get-db-usage": {}})["usage"]

    def get_db_query_columns(self) -> Any:
        return self.invoke({"get-db-query-columns": {}})["columns"]

    def remove(self, where: Mapping[str, str]) -> Any:
        return self.invoke({"remove": {"where": where}})

    def clean_unused(self, max_age: int) -> Any:
        return self.invoke({"clean-unused": {"max_age_seconds": max_age}})

    def gc_status(self) -> Any:
        return self.invoke({"gc-status": {}})

    def gc_mark(self, mark: str, where: Mapping[str, str]) -> Any:
        return self.invoke({"gc-mark": {"mark": mark, "where": where}})

    def gc_mark_stream(self, mark: str, rows: Iterable[str]) -> Any:
        """Each row is pairs of a column and its value, separated by spaces."""
        lines = [words for words in map(str.split, rows) if words]
        for words in lines:
            if len(words) % 2:
                raise ValueError(f"'{' '.join(words)}' is not pairs of a column and its value")
        questions = [json.dumps({"mark": mark, "where": dict(zip(words[::2], words[1::2]))}) for words in lines]
        return {"count": sum(json.loads(answer)["count"] for answer in self._stream("gc-mark-stream", questions))}

    def gc_sweep(self, mark: str) -> Any:
        return self.invoke({"gc-sweep": {"mark": mark}})

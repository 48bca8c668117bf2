"""The client of a hash-equivalence server, under the name that metadata imports."""

from __future__ import annotations

from hashserv.admin import AdminClient
from hashserv.client import Client, InvokeError

__all__ = ["Client", "InvokeError", "create_client"]


def create_client(addr: str, username: str | None = None, password: str | None = None) -> AdminClient:
    """Connects at the first request."""
    return AdminClient(addr, username, password)

"""Carries events from the processes of a tinfoil command to its script, as lines of one file that all append to."""

from __future__ import annotations

import base64
import copy
import json
import logging
import os
import pickle
from typing import Any

import bb

#: "" in a task that no script has started.
_task_relay: str | None = None


def send(path: str, event: object) -> None:
    try:
        line = json.dumps({"event": base64.b64encode(pickle.dumps(event)).decode()})
    except Exception as error:
        bb.warnonce(f"The script does not get the event {type(event).__name__}, which cannot be pickled: {error}")
        return
    # One write, so that lines do not mix.
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
    try:
        os.write(descriptor, f"{line}\n".encode())
    finally:
        os.close(descriptor)


def from_task(event: object, d: Any) -> None:
    global _task_relay
    if _task_relay is None and d is not None:
        _task_relay = d.getVar("__tinfoil_relay", False) or ""
    if _task_relay and not isinstance(event, logging.LogRecord):
        send(_task_relay, event)


def listen(path: str) -> None:
    def relay(event: object, _d: object) -> None:
        # While handlers run, an event holds the whole datastore.
        bare = copy.copy(event)
        del vars(bare)["data"]
        send(path, bare)

    bb.event.register("bakehouse_tinfoil_relay", relay)


def receive(text: str) -> Any:
    """None for a class that only the metadata of another process defines."""
    try:
        return pickle.loads(base64.b64decode(text))
    except (ImportError, AttributeError):
        return None

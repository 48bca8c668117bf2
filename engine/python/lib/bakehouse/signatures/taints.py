"""A taint is random text in a task's hash. It makes the task run again, with all that depends on it."""

from __future__ import annotations

import os

#: Marks a taint that lasts for one build only.
_PASSING = "nostamp:"


def taint_file(stampbase: str, task: str) -> str:
    return f"{stampbase}.{task}.taint"


def _random_text() -> str:
    import uuid

    return str(uuid.uuid4())


def passing_taint() -> str:
    return _PASSING + _random_text()


def lasting_taint(stampbase: str, task: str) -> str | None:
    try:
        with open(taint_file(stampbase, task)) as file:
            return file.read()
    except OSError:
        return None


def renew_taint(stampbase: str, task: str) -> None:
    os.makedirs(os.path.dirname(stampbase) or os.curdir, exist_ok=True)
    with open(taint_file(stampbase, task), "w") as file:
        file.write(_random_text())

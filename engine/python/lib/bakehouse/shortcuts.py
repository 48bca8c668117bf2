"""Whether this command may use caches and shortcuts. See engine/shortcuts.ts."""

from __future__ import annotations

allowed = True


def turn_off() -> None:
    global allowed
    allowed = False

"""The sizes of `BB_DISKMON_DIRS`. The monitor itself is in the engine."""

from __future__ import annotations

import re


def convertGMK(unit: str) -> int | None:
    """The bytes in a size such as `100M`; None if it is not a size."""
    size = re.fullmatch(r"([1-9][0-9]*)([kmg]?)\s?", unit.lower())
    return size and int(size[1]) << 10 * ["", "k", "m", "g"].index(size[2])

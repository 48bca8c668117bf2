"""A progress line for scripts."""

from __future__ import annotations

import sys


class BBProgress:
    """Rewrites one line on a terminal. Anywhere else it prints that line once, at the end."""

    def __init__(self, msg: str, maxval: int, *_looks: object, **_more_looks: object) -> None:
        self.msg, self.maxval, self.currval, self.extra = msg, maxval, 0, ""

    def setmessage(self, msg: str) -> None:
        self.msg = msg

    def setextra(self, extra: str | None) -> None:
        self.extra = f" {extra}" if extra else ""

    def start(self, update: bool = True) -> BBProgress:
        if update:
            self.update(0)
        return self

    def update(self, value: int) -> None:
        self.currval = value
        if sys.stdout.isatty():
            percent = 100 * value // self.maxval if self.maxval else 100
            print(f"\r{self.msg}: {percent:3.0f}%{self.extra}\x1b[K", end="", flush=True)

    def finish(self) -> None:
        self.update(self.maxval)
        print("" if sys.stdout.isatty() else f"{self.msg}...done.")


new_progress = BBProgress

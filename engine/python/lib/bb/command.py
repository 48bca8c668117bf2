"""The events that end one of tinfoil's long commands."""

from __future__ import annotations

from bb.event import Event


class CommandCompleted(Event):
    pass


class CommandExit(Event):
    def __init__(self, exitcode: int) -> None:
        super().__init__()
        self.exitcode = int(exitcode)


class CommandFailed(CommandExit):
    def __init__(self, message: str) -> None:
        super().__init__(1)
        self.error = message

    def __str__(self) -> str:
        return f"Command execution failed: {self.error}"


class CommandError(Exception):
    pass

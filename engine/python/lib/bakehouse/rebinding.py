"""
Tells the engine of each name that may no longer mean what a proof of purity took it for: a global that metadata
assigns, or a member of a module that it replaces. The engine then trusts no proof that uses the name.
"""

from __future__ import annotations

import opcode
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

from bakehouse.link import engine

#: With these, code can change any name or function without our seeing which.
BACK_DOORS = frozenset(
    "__builtins__ __code__ __defaults__ __dict__ __globals__ __kwdefaults__ exec f_globals modules reload vars".split()
)
GLOBAL_WRITES = ("STORE_GLOBAL", "DELETE_GLOBAL")
_EVERY_NAME = "*"

_reported: set[str] = set()
_examined: set[CodeType] = set()


def report(name: str) -> None:
    if name not in _reported:
        _reported.add(name)
        engine.send("expressions.distrust", name)


def report_everything() -> None:
    report(_EVERY_NAME)


class WatchedModule(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing a submodule binds it in its package.
        if value is not sys.modules.get(f"{self.__name__}.{name}", self):
            report(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        report(name)
        super().__delattr__(name)


def watch(module: ModuleType) -> None:
    """A module of another class stays unwatched, and no proof goes through it."""
    if type(module) is ModuleType:
        module.__class__ = WatchedModule


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of each function, lambda and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from nested_code(constant)


def names_written(code: CodeType, operations: tuple[str, ...]) -> set[str]:
    present = code.co_code[::2]
    if not any(opcode.opmap[operation] in present for operation in operations):
        return set()
    import dis

    return {step.argval for step in dis.get_instructions(code) if step.opname in operations}


def examine(code: CodeType) -> None:
    """For all code of the metadata, before it runs."""
    if code in _examined:
        return
    _examined.add(code)
    for part in nested_code(code):
        if not BACK_DOORS.isdisjoint(part.co_names):
            report_everything()
        for name in names_written(part, GLOBAL_WRITES):
            report(name)


def reporting_globals() -> dict[str, Any]:
    """`globals()` for the metadata. OpenEmbedded mentions it in code that seldom runs, so only a call counts."""
    report_everything()
    return sys._getframe(1).f_globals

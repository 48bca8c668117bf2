"""Reads from bytecode all that a piece of code takes from outside itself."""

from __future__ import annotations

import dis
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from bakehouse.rebinding import nested_code

_ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD")
_NAME_READS = ("LOAD_GLOBAL", "LOAD_NAME")
_LOCAL_WRITES = ("STORE_FAST", "STORE_DEREF")


class Use(NamedTuple):
    """A name and the attributes that are read from it at once, as in `os.path.join`."""

    #: "global"; "name", which in an inline expression may stand for a variable; or "module", from an import.
    kind: str
    path: tuple[str, ...]


class Uses(NamedTuple):
    named: frozenset[Use]
    #: Attributes that are read from values of unknown origin.
    attributes: frozenset[str]
    imports: frozenset[str]


class _Unreadable(Exception):
    """The code does something that `Uses` cannot say."""


@lru_cache(maxsize=4096)
def outside_uses(code: CodeType) -> Uses | None:
    """None if the code assigns to anything but its locals, makes a class, or has an instruction that we do not know."""
    reader = _Reader()
    try:
        for steps in [reader.without_imports(_instructions(part)) for part in nested_code(code)]:
            reader.read(steps)
    except _Unreadable:
        return None
    return Uses(frozenset(reader.named), frozenset(reader.attributes), frozenset(reader.imports))


def _instructions(code: CodeType) -> list[tuple[dis.Instruction, bool]]:
    """Each with whether a jump can lead to it."""
    steps, joined = [], False
    for step in dis.get_instructions(code):
        joined = joined or step.is_jump_target
        if step.opname != "EXTENDED_ARG":
            steps.append((step, joined))
            joined = False
    return steps


class _Reader:
    def __init__(self) -> None:
        self.named: set[Use] = set()
        self.attributes: set[str] = set()
        self.imports: set[str] = set()
        #: For each local that an import assigns, the module and the member of it.
        self._imported: dict[str, tuple[str, ...]] = {}

    def without_imports(self, steps: list[tuple[dis.Instruction, bool]]) -> list[tuple[dis.Instruction, bool]]:
        kept = []
        source: tuple[str, ...] = ()
        for at, (step, joined) in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, members = steps[at - 2][0].argval, steps[at - 1][0].argval
                if level != 0:
                    raise _Unreadable
                self.imports.add(step.argval)
                source = (step.argval if members else step.argval.partition(".")[0],)
                if steps[at + 1][0].opname != "IMPORT_FROM":
                    self._bind(steps[at + 1][0], source)
            elif step.opname == "IMPORT_FROM":
                self._bind(steps[at + 1][0], (*source, step.argval))
            else:
                kept.append((step, joined))
        return kept

    def _bind(self, store: dis.Instruction, path: tuple[str, ...]) -> None:
        if store.opname not in _LOCAL_WRITES or self._imported.setdefault(store.argval, path) != path:
            raise _Unreadable

    def read(self, steps: list[tuple[dis.Instruction, bool]]) -> None:
        use: Use | None = None
        for step, joined in steps:
            if use and step.opname in _ATTRIBUTE_READS and not joined:
                use = Use(use.kind, (*use.path, step.argval))
                continue
            if use:
                self.named.add(use)
            use = self._start(step)

    def _start(self, step: dis.Instruction) -> Use | None:
        if step.opname in _NAME_READS:
            return Use("name" if step.opname == "LOAD_NAME" else "global", (step.argval,))
        if step.opname in _ATTRIBUTE_READS:
            self.attributes.add(step.argval)
        elif step.opcode in dis.hasname or step.opname == "LOAD_BUILD_CLASS":
            raise _Unreadable
        elif "LOAD_FAST" in step.opname or step.opname == "LOAD_DEREF":
            # From Python 3.13 on, one instruction may name two locals.
            *others, last = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            self.named.update(Use("module", self._imported[name]) for name in others if name in self._imported)
            return Use("module", self._imported[last]) if last in self._imported else None
        return None

"""Evaluates `${@…}`."""

from __future__ import annotations

import builtins
import threading
from functools import lru_cache
from types import CodeType
from typing import Any

import bb
from bb.data_smart import DataSmart

from bakehouse import rebinding
from bakehouse.link import engine
from bakehouse.metadata_code import shared_globals as _globals
from bakehouse.purity import names_relied_on

_builtins = vars(builtins)
_records_logged = 0


def _count_record(_: object) -> bool:
    global _records_logged
    _records_logged += 1
    return True


bb.mainlogger.addFilter(_count_record)


class _Names(dict):  # type: ignore[type-arg]
    """A name that Python does not know stands for the variable of that name."""

    def __missing__(self, name: str) -> Any:
        if name in _globals:
            return _globals[name]
        value = None if name in _builtins or name == "oe" else self["d"].getVar(name)
        if value is None:
            raise KeyError(name)
        return value


class _AskingEachTime(DataSmart):
    """`d` for a run that the engine may remember, where it must see every read."""

    def __init__(self, face: DataSmart) -> None:
        self._face, self._number = face, face._number

    def __del__(self) -> None:
        """The face that it stands for releases the datastore."""

    def getVar(self, var: str, expand: bool = True, noweakdefault: bool = False, parsing: bool = False) -> Any:
        engine.values.clear()
        return self._face.getVar(var, expand, noweakdefault, parsing)


@lru_cache(maxsize=4096)
def _compile(source: str) -> tuple[CodeType, bool] | None:
    try:
        code = compile(source.strip(), "<expansion>", "eval", dont_inherit=True)
    except SyntaxError as error:
        if error.msg.startswith(("unterminated string literal", "EOL while scanning string literal")):
            return None
        raise
    rebinding.examine(code)
    return code, any(isinstance(constant, CodeType) for constant in code.co_consts)


def evaluate(source: str, number: int) -> str | None:
    """The result as text, or None if the source ends inside a string."""
    return _evaluate(source, engine.wire.store(number))


def evaluate_pure(source: str, number: int) -> str | None:
    """As `evaluate`, for an expression that `prove` has accepted."""
    records, threads = _records_logged, threading.active_count()
    result = _evaluate(source, _AskingEachTime(engine.wire.store(number)))
    # A task writes to its log what the engine never hears of, and the engine cannot tell whose reads are whose.
    if _records_logged != records or max(threads, threading.active_count()) > 1:
        engine.send("expressions.forgetRun")
    return result


def prove(source: str) -> list[str] | None:
    """The names that the expression's purity rests on; None if it is not proved."""
    compiled = _compile(source)
    return compiled and names_relied_on(compiled[0], _globals)


def _evaluate(source: str, d: DataSmart) -> str | None:
    compiled = _compile(source)
    if compiled is None:
        return None
    code, has_inner_scope = compiled
    # A lambda or a comprehension does not see the locals of an eval.
    return str(eval(code, {**_globals, "d": d} if has_inner_scope else _globals, _Names(d=d)))

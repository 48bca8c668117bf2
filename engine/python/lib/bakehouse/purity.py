"""
Proves that an inline expression depends on nothing but the datastore, so that the engine may remember its result.

Code is pure if every name in it leads to a constant, to something in `known_pure`, or to a function that is pure in
turn, and if it calls only the methods listed there. Whatever is not proved is run each time.
"""

from __future__ import annotations

import builtins
import re
import sys
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bakehouse import rebinding
from bakehouse.known_pure import METHODS, engine_only, is_given

__all__ = ["engine_only", "names_relied_on", "trust_library"]

_CONSTANT_TYPES = (str, bytes, int, float, bool, type(None), re.Pattern)
#: `"{0.name}".format(x)` reads an attribute.
_FIELD_WITH_ATTRIBUTE = re.compile(r"\{\w*(\[[^]]*\])*\.")
_MISSING = object()

#: The modules of layers' libraries, by the `id` of their globals.
_libraries: dict[int, ModuleType] = {}
#: Functions of the metadata whose `def` works out a default, which may differ each time that it runs.
with_computed_defaults: set[CodeType] = set()


def trust_library(module: ModuleType) -> None:
    """Lets proofs read the functions and constants of a module. It must come before any task is forked."""
    rebinding.watch(module)
    if type(module) is rebinding.WatchedModule:
        _libraries[id(vars(module))] = module


def names_relied_on(code: CodeType, metadata_globals: dict[str, Any]) -> list[str] | None:
    """The names that must keep their meaning for the expression to stay pure; None if it is not proved."""
    proof = _Proof(metadata_globals)
    return sorted(proof.names) if proof.covers_code(code, None) else None


class _Proof:
    def __init__(self, metadata_globals: dict[str, Any]) -> None:
        self.names: set[str] = set()
        self._metadata = metadata_globals
        self._functions: set[FunctionType] = set()

    def covers_code(self, code: CodeType, scope: dict[str, Any] | None) -> bool:
        """`scope` is a function's globals, or None for the expression itself."""
        from bakehouse.outside_uses import outside_uses

        uses = outside_uses(code)
        if uses is None or not uses.attributes <= METHODS or not uses.imports <= sys.modules.keys():
            return False
        if _formats_attributes(code):
            return False
        return all(self._covers_use(kind, path, scope) for kind, path in uses.named)

    def _covers_use(self, kind: str, path: tuple[str, ...], scope: dict[str, Any] | None) -> bool:
        name, *attributes = path
        if scope is None and name == "d" and kind != "module":
            return METHODS.issuperset(attributes)
        home = self._metadata if scope is None else scope
        self.names.add(name)
        if kind == "module":
            value = sys.modules[name]
        elif name in home:
            value = _member(home, name)
        else:
            home = vars(builtins)
            value = home.get(name, _MISSING)
            if value is _MISSING:
                # The name stands for a variable, and reading that goes through the engine.
                return kind == "name" and METHODS.issuperset(attributes)
        while isinstance(value, ModuleType):
            if type(value) is not rebinding.WatchedModule or not attributes:
                return False
            name, *attributes = attributes
            self.names.add(name)
            if value.__name__ == "bb.utils":
                # Its members load on first use.
                getattr(value, name, None)
            home = vars(value)
            value = _member(home, name)
        return METHODS.issuperset(attributes) and self._covers_value(value, home)

    def _covers_value(self, value: object, home: dict[str, Any]) -> bool:
        if type(value) is FunctionType and not is_given(value):
            return self._covers_function(value)
        if home is self._metadata:
            # Whatever else is there, some recipe has put there.
            return False
        return is_given(value) or _is_plain_exception(value) or (id(home) in _libraries and _is_constant(value))

    def _covers_function(self, function: FunctionType) -> bool:
        if function in self._functions:
            return True
        self._functions.add(function)
        scope = function.__globals__
        defaults = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        return (
            (scope is self._metadata or id(scope) in _libraries)
            and function.__closure__ is None
            and function.__code__ not in with_computed_defaults
            and METHODS.isdisjoint(vars(function))
            and _is_constant(defaults)
            and self.covers_code(function.__code__, scope)
        )


def _member(namespace: dict[str, Any], name: str) -> Any:
    """Missing too if a library may assign to it, which would pass its watch by."""
    library = _libraries.get(id(namespace))
    assigned = _assigned_globals(library) if library else frozenset()
    return _MISSING if assigned is None or name in assigned else namespace.get(name, _MISSING)


@cache
def _assigned_globals(module: ModuleType) -> frozenset[str] | None:
    """None if it could be any."""
    try:
        code = module.__spec__.loader.get_code(module.__name__)  # type: ignore[union-attr]
    except Exception:
        return None
    names: set[str] = set()
    for part in rebinding.nested_code(code) if code else ():
        if "globals" in part.co_names or not rebinding.BACK_DOORS.isdisjoint(part.co_names):
            return None
        names |= rebinding.names_written(part, rebinding.GLOBAL_WRITES)
    return frozenset(names)


def _is_constant(value: Any) -> bool:
    return all(map(_is_constant, value)) if type(value) in (tuple, frozenset) else type(value) in _CONSTANT_TYPES


def _is_plain_exception(value: object) -> bool:
    """One of `bb`'s. A layer's may run anything when it is made."""
    return isinstance(value, type) and issubclass(value, Exception) and value.__module__.split(".")[0] == "bb"


def _formats_attributes(code: CodeType) -> bool:
    parts = list(rebinding.nested_code(code))
    texts = (constant for part in parts for constant in part.co_consts if type(constant) is str)
    return any("format" in part.co_names for part in parts) and any(map(_FIELD_WITH_ATTRIBUTE.search, texts))

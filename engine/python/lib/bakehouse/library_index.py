"""The functions of the modules that `addpylib` imports. Nothing here reads their source: every process pays for it."""

from __future__ import annotations

import sys
from functools import cache
from types import FunctionType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any

from bakehouse.dialect import dialect

if TYPE_CHECKING:
    from collections.abc import Callable

_modules: dict[str, Module] = {}

#: Hooks by which a library function says itself what a call to it depends on, by the function's dotted name.
visitors: dict[str, Callable[..., Any]] = {}


def _defining_file(value: object) -> str | None:
    if isinstance(value, MethodType):
        value = value.__func__
    if isinstance(value, FunctionType):
        return value.__code__.co_filename
    if isinstance(value, type):
        return getattr(sys.modules.get(value.__module__), "__file__", None)
    return None


class Module:
    def __init__(self, module: ModuleType, namespace: str) -> None:
        self.namespace = namespace
        self.file = module.__file__ or ""
        self.callables = {name: value for name, value in vars(module).items() if name[0] != "_" and callable(value)}
        self.own = {name: value for name, value in self.callables.items() if self._counts(_defining_file(value))}
        self.visitors_of_earlier_modules = dict(visitors)

    def _counts(self, file: str | None) -> bool:
        """Before their text was signed, the functions that a module imports by name counted as its own."""
        return file == self.file or (file is not None and not dialect.signsLibraryText)

    def qualify(self, name: str) -> str:
        """What a name called in this module is called from outside."""
        return f"{self.namespace}.{name}" if name in self.callables else name

    def visitors(self) -> dict[str, Callable[..., Any]]:
        hooks = ((name, getattr(value, "visitorcode", None)) for name, value in self.own.items())
        return {self.qualify(name): hook for name, hook in hooks if hook and dialect.libraryVisitors}


class Entry:
    def __init__(self, module: Module, name: str) -> None:
        self.module = module
        self.name = module.qualify(name)
        self.function = module.own[name]

    def earlier_visitors(self) -> dict[str, Callable[..., Any]]:
        """BitBake reads a library in import order and each module by name, so only these hooks apply here."""
        beside = {name: hook for name, hook in self.module.visitors().items() if name < self.name}
        return {**self.module.visitors_of_earlier_modules, **beside}


def add_module(module: ModuleType, namespace: str) -> None:
    """Record one module of a library's `BBIMPORTS`, under its dotted name (`oe.utils`)."""
    if namespace not in _modules:
        _modules[namespace] = Module(module, namespace)
        visitors.update(_modules[namespace].visitors())
        entries.cache_clear()


@cache
def entries() -> dict[str, Entry]:
    return {module.qualify(name): Entry(module, name) for module in _modules.values() for name in module.own}

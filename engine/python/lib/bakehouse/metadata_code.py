"""The globals that all metadata code shares, and running code in them."""

from __future__ import annotations

import builtins
import importlib
import os
import sys
import time
from types import CodeType
from typing import Any

import bb
import bb.data
import bb.parse
import bb.utils

from bakehouse import bytecode, purity, rebinding

_compiled: dict[tuple[str, str, str, int], CodeType] = {}
#: The last `def` of each name.
_definitions: dict[str, CodeType] = {}


def clean_context() -> dict[str, Any]:
    return {"os": os, "bb": bb, "time": time}


shared_globals = {**clean_context(), "globals": rebinding.reporting_globals}
# Layers' libraries use these two without importing them.
vars(builtins).update(bb=bb, os=os)
for _module in (bb, bb.data, bb.parse, bb.utils):
    rebinding.watch(_module)


def get_context() -> dict[str, Any]:
    """For layers, which may write to it."""
    rebinding.report_everything()
    return shared_globals


def set_context(ctx: dict[str, Any]) -> None:
    """Has no effect in any BitBake release, and scripts that call it rely on keeping their globals."""


def compile_at(source: str, file: str, line: int, mode: str = "exec") -> CodeType:
    """Compiles source that starts on `line` of `file`, so that tracebacks show the metadata."""
    key = (source, file, mode, line)
    code = _compiled.get(key)
    if code is None:
        code = _compiled[key] = bytecode.compiled(source, file, line, mode)
        rebinding.examine(code)
    return code


def define(name: str, source: str, file: str, line: int) -> None:
    """Runs a `def`. A handler goes under `name` alone, so that it cannot hide a function of the same name."""
    code = compile_at(source, file, line)
    if name.startswith("__handler_"):
        defined: dict[str, object] = {}
        exec(code, shared_globals, defined)
        (shared_globals[name],) = defined.values()
        return
    _definitions[name] = code
    exec(code, shared_globals)
    if code.co_names != (name,):
        purity.with_computed_defaults.update(rebinding.nested_code(code))


def define_again(name: str) -> None:
    """That gives a new function, with new defaults and without the attributes of the last."""
    exec(_definitions[name], shared_globals)


def run_anonymous(number: int, names: list[str]) -> None:
    from bakehouse.link import engine

    d = engine.wire.store(number)
    for name in names:
        shared_globals[name](d)


def add_library(folder: str, namespace: str, global_modules: list[str]) -> list[str]:
    """`addpylib`. Returns the files that it imported."""
    from bakehouse.code_analysis import add_library_module

    for name in global_modules:
        shared_globals.setdefault(name, __import__(name))
    if folder not in sys.path:
        sys.path.append(folder)
    package = shared_globals[namespace] = __import__(namespace)
    for name in getattr(package, "BBIMPORTS", []):
        add_library_module(importlib.import_module(f"{namespace}.{name}"), f"{namespace}.{name}")
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == namespace:
            purity.trust_library(module)
    return list(getattr(package, "__path__", [])) or [str(package.__file__)]


def better_compile(text: str, file: str, realfile: str, mode: str = "exec", lineno: int = 0) -> CodeType:
    try:
        return compile_at(text, realfile, int(lineno) + 1, mode)
    except (SyntaxError, ValueError) as error:
        from bakehouse.tracebacks import report

        bb.error(f"Python code in {realfile} does not compile:\n{report(error)}")
        raise bb.BBHandledException(error) from None


def better_exec(
    code: str | CodeType,
    context: dict[str, Any] | None,
    text: str | None = None,
    realfile: str = "<code>",
    pythonexception: bool = False,
) -> None:
    if isinstance(code, str):
        code = better_compile(code, realfile, realfile)
    try:
        simple_exec(code, context)
    except Exception as error:
        explained = (bb.BBHandledException, bb.parse.SkipRecipe, bb.data_smart.ExpansionError)
        if pythonexception or isinstance(error, (*explained, bb.process.ExecutionError)):
            raise
        from bakehouse.tracebacks import report

        bb.error(f"Python code in {realfile} has failed:\n{report(error)}")
        raise bb.BBHandledException(error) from None


def simple_exec(code: str | CodeType, context: dict[str, Any] | None) -> None:
    if isinstance(code, str):
        code = compile(code, "<string>", "exec", dont_inherit=True)
    rebinding.examine(code)
    if context is None:
        for name in code.co_names:
            rebinding.report(name)
    exec(code, shared_globals, context)


def better_eval(source: str | CodeType, locals: Any, extraglobals: dict[str, Any] | None = None) -> Any:
    if isinstance(source, str):
        source = compile(source.lstrip(" \t"), "<string>", "eval", dont_inherit=True)
    rebinding.examine(source)
    return eval(source, {**shared_globals, **extraglobals} if extraglobals else shared_globals, locals)

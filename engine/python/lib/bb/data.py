"""Functions over whole datastores."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any

from bakehouse.link import engine
from bakehouse.purity import engine_only

import bb
from bb import data_smart
from bb.data_smart import DataSmart

logger = data_smart.logger


def init() -> DataSmart:
    return DataSmart()


def init_db(parent: DataSmart | None = None) -> DataSmart:
    return init() if parent is None else parent.createCopy()


def createCopy(source: DataSmart) -> DataSmart:
    return source.createCopy()


def initVar(var: str, d: DataSmart) -> None:
    d.initVar(var)


def keys(d: DataSmart) -> Iterable[str]:
    return d.keys()


def expand(s: Any, d: DataSmart, varname: str | None = None) -> Any:
    return d.expand(s, varname)


def update_data(d: DataSmart) -> None:
    """Overrides apply by themselves; layers from before they did still call this."""


def expandKeys(alterdata: DataSmart, readdata: DataSmart | None = None) -> None:
    engine.call("expandKeys", alterdata._number, readdata)


@engine_only
def inherits_class(klass: str, d: DataSmart) -> bool:
    return engine.ask(("inherits", d._number, klass))


def inheritFromOS(d: DataSmart, savedenv: DataSmart, permitted: Iterable[str]) -> None:
    exported = bb.utils.preserved_envvars_exported()
    for name in set(permitted).intersection(savedenv):
        d.setVar(name, savedenv.getVar(name), op="from env")
        if name in exported:
            d.setVarFlag(name, "export", True, op="auto env export")


def _emit(operation: str, o: IO[str] | None, d: DataSmart | None, *args: object) -> str:
    text = "" if d is None else engine.call(operation, d._number, *args)
    (o or sys.stdout).write(text)
    return text


def emit_var(var: str, o: IO[str] | None = None, d: DataSmart | None = None, all: bool = False) -> bool:
    """Returns whether it wrote a function."""
    return _emit("variableScript", o, d, var, all).endswith("\n}\n")


def emit_env(o: IO[str] | None = None, d: DataSmart | None = None, all: bool = False) -> None:
    _emit("environmentScript", o, d, all)


def emit_func(func: str, o: IO[str] | None = None, d: DataSmart | None = None) -> None:
    _emit("shellFunctionScript", o, d, func)


def emit_func_python(func: str, o: IO[str] | None = None, d: DataSmart | None = None) -> None:
    _emit("pythonFunctionScript", o, d, func)


def exported_keys(d: DataSmart) -> Iterator[str]:
    return (name for name in engine.call("exportedNames", d._number) if not name.startswith("__"))


def exported_vars(d: DataSmart) -> Iterator[tuple[str, str]]:
    return ((name, value) for name, value in engine.call("exportedVariables", d._number))


def build_dependencies(
    key: str,
    keys: Iterable[str],
    mod_funcs: Iterable[str],
    shelldeps: Iterable[str],
    varflagsexcl: Iterable[str] | None,
    ignored_vars: Iterable[str],
    d: DataSmart,
    codeparsedata: DataSmart,
) -> tuple[frozenset[str], Any]:
    """What one variable names, and the text that stands for it in a hash."""
    rules = {"callable": set(keys), "exported": set(shelldeps), "ignored": set(ignored_vars)}
    names, value = engine.call("signature.variable", d, codeparsedata, key, rules, list(varflagsexcl or ()))
    return frozenset(names), value


def generate_dependencies(
    d: DataSmart, ignored_vars: Iterable[str]
) -> tuple[list[str], dict[str, frozenset[str]], dict[str, Any]]:
    inputs = engine.call("signature.inputs", d, list(ignored_vars))
    direct = {name: frozenset(names) for name, names in inputs["directDependencies"].items()}
    return list(inputs["baseHashes"]), direct, inputs["values"]


def generate_dependency_hash(
    tasklist: list[str], gendeps: dict[str, Any], lookupcache: dict[str, Any], ignored_vars: object, fn: str
) -> tuple[dict[str, frozenset[str]], dict[str, str]]:
    values = {name: None if value is None else str(value) for name, value in lookupcache.items()}
    inputs = engine.call("signature.hash", tasklist, gendeps, values)
    reached = {task: frozenset(names) for task, names in inputs["taskDependencies"].items()}
    return reached, {f"{fn}:{task}": digest for task, digest in inputs["baseHashes"].items()}

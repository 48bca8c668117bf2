"""`d`: the face of a datastore that lives in the engine."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

from bakehouse.dialect import dialect
from bakehouse.link import engine
from bakehouse.variable_history import VariableHistory
from bakehouse.wire import StoreFace, retrieved, storable

logger = logging.getLogger("BitBake.Data")

__setvar_keyword__ = [":append", ":prepend", ":remove"]

_values = engine.values
_ask = engine.ask
_send = engine.send
_UNKNOWN = object()
# The parser sets these to the number 1, to which text cannot be added.
_NUMERIC_FLAGS = frozenset(["export", "func", "handler", "python", "task"])


class ExpansionError(Exception):
    def __init__(self, varname: str | None, expression: str, exception: object, chain: list[str] | None = None) -> None:
        super().__init__(varname, expression, exception)
        self.variablename, self.expression = varname, expression
        self.exception = exception if isinstance(exception, BaseException) else Exception(exception)
        self.varlist = chain or [varname or expression or ""]
        subject = f"{varname}, whose value is" if varname else "the expression"
        cause = f"{type(self.exception).__name__}: {self.exception}"
        self.msg = f"Cannot expand {subject} {expression}: {cause}"

    def addVar(self, varname: str | None) -> None:
        if varname:
            self.varlist.append(varname)

    def __str__(self) -> str:
        return f"{self.msg}\nVariables involved, innermost first: {' -> '.join(self.varlist)}"


class VariableParse:
    """An expanded value with what it referred to."""

    def __init__(self, varname: str | None, d: DataSmart, expansion: dict[str, Any]) -> None:
        self.varname, self.d = varname, d
        self.value, self.unexpanded_value = expansion["value"], expansion["unexpanded"]
        self.references: set[str] = set(expansion["references"])
        self.execs: set[str] = set()
        self.contains: dict[str, set[str]] = {}
        self.removes: set[str] = set(expansion["removals"])
        for analysis in expansion["code"]:
            self.references.update(analysis["references"])
            self.execs.update(analysis["execs"])
            for name, items in analysis["contains"].items():
                self.contains.setdefault(name, set()).update(items)


class _OverrideData(Mapping):  # type: ignore[type-arg]
    """For each variable with overrides, active or not, their names and suffixes: `A` has `["A:x:y", "x:y"]`."""

    def __init__(self, d: DataSmart) -> None:
        self._d = d

    def __getitem__(self, var: str) -> list[list[str]]:
        found: list[list[str]] | None = _ask(("alternatives", self._d._number, var))
        if found is None:
            raise KeyError(var)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(_ask(("overriddenNames", self._d._number)))

    def __len__(self) -> int:
        return len(_ask(("overriddenNames", self._d._number)))

    def copy(self) -> dict[str, list[list[str]]]:
        return dict(self)


class DataSmart(StoreFace, MutableMapping):  # type: ignore[type-arg]
    #: The count of writes, and each stored object with the copy that was handed out at that count.
    _lent: tuple[int, dict[tuple[str, str], tuple[object, object]]] | None = None

    def __init__(self, _number: int | None = None) -> None:
        self._number = _ask(("datastore.new",)) if _number is None else _number
        engine.wire.stores[self._number] = self

    def __del__(self) -> None:
        engine.wire.released.add(self._number)

    def getVar(self, var: str, expand: bool = True, noweakdefault: bool = False, parsing: bool = False) -> Any:
        if type(var) is not str and not isinstance(var, str):
            return None
        if noweakdefault or parsing:
            value = _ask(("getSpecial", self._number, var, bool(expand), not noweakdefault, bool(parsing)))
        elif expand:
            key = (self._number, var)
            value = _values.get(key, _UNKNOWN)
            if value is _UNKNOWN:
                value = engine.read(self._number, var, True)
                if value is not None and type(value) is not str:
                    value = self._lend(var, "_content", value)
                _values[key] = value
            return value
        else:
            value = engine.read(self._number, var, False)
        return value if value is None or type(value) is str else retrieved(value)

    def getVarFlag(
        self,
        var: str,
        flag: str,
        expand: bool = True,
        noweakdefault: bool = False,
        parsing: bool = False,
        retparser: bool = False,
    ) -> Any:
        if retparser:
            parser = VariableParse(var, self, _ask(("explainVariable", self._number, var, flag)))
            return parser.value if expand else parser.unexpanded_value, parser
        if flag == "_content":
            return self.getVar(var, expand, noweakdefault, parsing)
        if not flag:
            logger.warning("getVarFlag needs the name of a flag")
            return None
        if noweakdefault or type(flag) is not str:
            value = _ask(("getFlag", self._number, str(var), flag, bool(expand), not noweakdefault))
        else:
            value = engine.read(self._number, str(var), bool(expand), flag)
        if value is None or type(value) is str:
            return value
        return self._lend(var, flag, value) if expand else retrieved(value)

    def _lend(self, var: str, flag: str, stored: object) -> Any:
        """Expanding readers share one copy of a stored object, with their changes, until the next write."""
        copy = retrieved(stored)
        if copy is stored:
            return stored
        writes = _ask(("writeCount", self._number))
        lent = self._lent
        if lent is None or lent[0] != writes:
            lent = self._lent = writes, {}
        original, earlier = lent[1].get((var, flag), (None, None))
        # The engine's own lists arrive as new objects.
        if original is stored or (type(stored) is list and original == stored):
            return earlier
        lent[1][var, flag] = stored, copy
        return copy

    def getVarFlags(self, var: str, expand: Any = False, internalflags: bool = False) -> Any:
        return _ask(("flags", self._number, var, tuple(expand or ()), internalflags))

    def expand(self, s: Any, varname: str | None = None) -> Any:
        return _ask(("expand", self._number, s, varname)) if isinstance(s, str) and "${" in s else s

    def expandWithRefs(self, s: Any, varname: str | None) -> VariableParse:
        return VariableParse(varname, self, _ask(("explain", self._number, storable(s), varname)))

    def setVar(self, var: str, value: object, **loginfo: Any) -> None:
        if isinstance(var, str) and ("_append" in var or "_prepend" in var or "_remove" in var):
            # The engine refuses these names, and the caller should be the one who sees it.
            engine.call("set", self._number, var, storable(value), _cause(loginfo, depth=2))
        else:
            self._write("assign" if "parsing" in loginfo else "set", loginfo, var, storable(value))

    def appendVar(self, var: str, value: object, **loginfo: Any) -> None:
        self._write("append", loginfo, var, storable(value))

    def prependVar(self, var: str, value: object, **loginfo: Any) -> None:
        self._write("prepend", loginfo, var, storable(value))

    def delVar(self, var: str, **loginfo: Any) -> None:
        self._write("delete", loginfo, var)

    def renameVar(self, key: str, newkey: str, **loginfo: Any) -> None:
        self._write("rename", loginfo, key, newkey)

    def initVar(self, var: str) -> None:
        _send("touch", self._number, var)

    def setVarFlag(self, var: str, flag: str, value: object, **loginfo: Any) -> None:
        self._write("setFlag", loginfo, var, flag, storable(value))

    def appendVarFlag(self, var: str, flag: str, value: Any, **loginfo: Any) -> None:
        if isinstance(value, str) and flag not in _NUMERIC_FLAGS:
            self._write("appendFlag", loginfo, var, flag, value)
        else:
            self.setVarFlag(var, flag, (self.getVarFlag(var, flag, False) or "") + value, **loginfo)

    def prependVarFlag(self, var: str, flag: str, value: Any, **loginfo: Any) -> None:
        if isinstance(value, str) and flag not in _NUMERIC_FLAGS:
            self._write("prependFlag", loginfo, var, flag, value)
        else:
            self.setVarFlag(var, flag, value + (self.getVarFlag(var, flag, False) or ""), **loginfo)

    def delVarFlag(self, var: str, flag: str, **loginfo: Any) -> None:
        self._write("deleteFlag", loginfo, var, flag)

    def setVarFlags(self, var: str, flags: dict[str, object], **loginfo: Any) -> None:
        for flag, value in flags.items():
            if flag != "_content":
                self._write("setFlag", loginfo, var, flag, storable(value))

    def delVarFlags(self, var: str, **loginfo: Any) -> None:
        self._write("deleteFlags", loginfo, var)

    @property
    def setVarFilter(self) -> Any:
        """Layers that serve several releases ask whether this exists."""
        if not dialect.variableFilters:
            raise AttributeError("'DataSmart' object has no attribute 'setVarFilter'")
        return self._set_filter

    def _set_filter(self, var: str, filter: str | None) -> None:
        _send("setFilter", self._number, var, filter)

    def expandVarref(self, variable: str, parents: bool = False) -> None:
        engine.call("inlineReference", self._number, variable, parents)

    def createCopy(self) -> DataSmart:
        return _ask(("copy", self._number))

    def hasOverrides(self, var: str) -> bool:
        return _ask(("alternatives", self._number, var)) is not None

    @property
    def overridedata(self) -> _OverrideData:
        return _OverrideData(self)

    def finalize(self, parent: bool = False) -> None:
        """Overrides apply by themselves; layers from before they did still call this."""

    def need_overrides(self) -> None:
        _ask(("overrides", self._number))

    @property
    def overrides(self) -> list[str]:
        return _ask(("overrides", self._number))

    @property
    def overridesset(self) -> set[str]:
        return set(self.overrides)

    @property
    def varhistory(self) -> VariableHistory:
        return VariableHistory(self)

    def enableTracking(self) -> None:
        VariableHistory.wanted = True
        _send("track", self._number, True)

    def disableTracking(self) -> None:
        _send("track", self._number, False)

    def localkeys(self) -> Iterator[str]:
        return iter(_ask(("localKeys", self._number)))

    def get_hash(self) -> str:
        """A digest of every variable and flag, apart from those in `BB_HASHCONFIG_IGNORE_VARS`."""
        return _ask(("digest", self._number))

    def _write(self, operation: str, loginfo: dict[str, Any], var: str, *args: object) -> None:
        if not isinstance(var, str):
            raise TypeError(f"a variable's name must be text, not {type(var).__name__}")
        # The engine does not count a write that changes nothing.
        self._lent = None
        if VariableHistory.wanted and not loginfo.get("ignore"):
            _send(operation, self._number, var, *args, _cause(loginfo))
        else:
            _send(operation, self._number, var, *args)

    def __iter__(self) -> Iterator[str]:
        return iter(_ask(("keys", self._number)))

    def __len__(self) -> int:
        return len(_ask(("keys", self._number)))

    def __bool__(self) -> bool:
        return _ask(("hasAny", self._number))

    def __eq__(self, other: object) -> bool:
        return self is other or super().__eq__(other)

    def __getitem__(self, item: str) -> Any:
        value = self.getVar(item, False)
        if value is None:
            raise KeyError(item)
        return value

    def __setitem__(self, var: str, value: object) -> None:
        self.setVar(var, value)

    def __delitem__(self, var: str) -> None:
        self.delVar(var)

    def __copy__(self) -> DataSmart:
        return self

    def __deepcopy__(self, memo: object) -> DataSmart:
        return _ask(("snapshot", self._number))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, ({name: self._record(name) for name in self},)

    def _record(self, name: str) -> dict[str, Any]:
        return self.getVarFlags(name, internalflags=True) or {}


def _unpickle(records: dict[str, dict[str, Any]]) -> DataSmart:
    d = DataSmart()
    for name, record in records.items():
        for flag, value in record.items():
            if flag == "_content":
                d.setVar(name, value, parsing=True)
            elif flag in __setvar_keyword__:
                for text, condition in value:
                    d.setVar(f"{name}{flag}:{condition}" if condition else name + flag, text)
            else:
                d.setVarFlag(name, flag, value)
    return d


def _cause(loginfo: dict[str, Any], depth: int = 3) -> dict[str, Any]:
    """The caller of the `DataSmart` method, unless it names a place itself."""
    cause: dict[str, Any]
    cause = {key: storable(loginfo[key]) for key in ("file", "line", "func", "op", "detail") if key in loginfo}
    if "file" not in cause:
        frame = sys._getframe(depth)
        cause.update(file=frame.f_code.co_filename, line=frame.f_lineno, func=frame.f_code.co_name)
    return cause

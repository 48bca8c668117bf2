"""What BitBake calls `dataCaches`: tables about recipes, fetched from the engine as they are read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from types import SimpleNamespace
from typing import Any, Callable

from bakehouse.link import engine


class Rows(dict):  # type: ignore[type-arg]
    """A dictionary that fetches each value when it is first read, and all of them when it is walked."""

    def __init__(self, fetch: Callable[[str], Any], list_keys: Callable[[], list[str]]) -> None:
        super().__init__()
        self._fetch, self._list_keys = fetch, list_keys

    def __missing__(self, key: str) -> Any:
        value = self._fetch(key)
        if value is None:
            raise KeyError(key)
        return self.setdefault(key, value)

    def get(self, key: str, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __contains__(self, key: Any) -> bool:
        return self.get(key) is not None

    def _whole(self) -> dict[str, Any]:
        return {key: self[key] for key in self._list_keys()}

    def __iter__(self) -> Iterator[str]:
        return iter(self._list_keys())

    def __len__(self) -> int:
        return len(self._list_keys())

    def keys(self) -> Any:
        return dict.fromkeys(self._list_keys()).keys()

    def values(self) -> Any:
        return self._whole().values()

    def items(self) -> Any:
        return self._whole().items()


class RecipeTables:
    """One multiconfig's tables, by the names that layers know: `pkg_fn`, `inherits`, `providers` and so on."""

    def __init__(self, mc: str) -> None:
        self._mc = mc
        self._recipes = cache(lambda: engine.call("plan.recipes", mc))
        # Signing finds these two, so they hold only the tasks of the graph.
        self.basetaskhash: dict[str, str] = {}
        self.file_checksums: dict[str, dict[str, str]] = defaultdict(dict)

    def __getattr__(self, name: str) -> Any:
        kind, content = engine.call("plan.table", self._mc, name)
        table = content
        if kind == "rows":
            # The rows of the recipes in the graph come at once.
            table = Rows(lambda recipe: engine.call("plan.row", self._mc, name, recipe), self._recipes)
            table.update(content)
        elif kind == "tuples":
            table = {key: tuple(value) for key, value in content.items()}
        elif kind == "index":
            table = defaultdict(list, content)
        elif kind != "whole":
            raise AttributeError(f"The tables of recipes have no '{name}'")
        setattr(self, name, table)
        return table


class OneMulticonfig:
    """The tables of one multiconfig, as older generators take them. The stock generator indexes them like the whole."""

    def __init__(self, tables: dict[str, RecipeTables], mc: str) -> None:
        self._tables, self._mc = tables, mc

    def __getitem__(self, mc: str) -> RecipeTables:
        return self._tables[mc]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tables[self._mc], name)


def add_signature_inputs(tables: Any, recipe: str, fetch: Callable[[str | None], dict[str, Any]]) -> None:
    """`fetch` gives those of all tasks, or at least those of the task that it is given."""

    @cache
    def inputs(task: str | None) -> dict[str, Any]:
        fetched = fetch(task)
        return {**fetched, "values": {**fetched["values"], **fetched["literals"]}}

    def rows(field: str) -> Rows:
        return Rows(lambda key: inputs(None)[field] if key == recipe else None, lambda: [recipe])

    tables.siggen_taskdeps = rows("taskDependencies")
    tables.siggen_gendeps = rows("directDependencies")
    tables.siggen_varvals = rows("values")
    tables.fetch_signature_inputs = {recipe: inputs}


def signature_inputs_of(tables: Any, recipe: str, task: str) -> tuple[Any, Any, Any]:
    """The names that a task reaches; by name, those that each names itself; and by name, their values."""
    whole = (tables.siggen_taskdeps, tables.siggen_gendeps, tables.siggen_varvals)
    # A generator that has read the whole tables may have changed them.
    is_unread = all(type(table) is Rows and dict.__len__(table) == 0 for table in whole)
    if is_unread and recipe in tables.fetch_signature_inputs:
        own = tables.fetch_signature_inputs[recipe](task)
        return own["taskDependencies"][task], own["directDependencies"], own["values"]
    return whole[0][recipe][task], whole[1][recipe], whole[2][recipe]


def tables_of_running_task(recipe: str, d: Any) -> Any:
    """A task's process knows its own recipe and no other."""

    def flag_of(task: str) -> str | None:
        return d.getVarFlag(task, "stamp-extra-info") or None

    extra_info = Rows(flag_of, lambda: [task for task in d.getVar("__BBTASKS", False) or [] if flag_of(task)])
    tables = SimpleNamespace(stamp={recipe: d.getVar("STAMP")}, stamp_extrainfo={recipe: extra_info})
    add_signature_inputs(tables, recipe, lambda task: engine.call("run.signatureInputs", task))
    return tables

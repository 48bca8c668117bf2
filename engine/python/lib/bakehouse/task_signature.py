"""Carries what the planner's signature generator knows to the process that runs one task."""

from __future__ import annotations

import binascii
import pickle
from typing import Any

import bb
from bb.runqueue import split_tid_mcfn

from bakehouse.dialect import dialect


def describe_task(tids: list[str]) -> str:
    """The generator's task data, a layer's own included, cut down to what concerns these tasks."""
    generator = bb.parse.siggen
    keys = set(tids)
    for tid in tids:
        mc, _, task, recipe = split_tid_mcfn(tid)
        keys.update((recipe, f"{mc}:{generator.tidtopn.get(tid)}:{task}"))

    def is_about_tasks(table: Any) -> bool:
        key = next(iter(table), None)
        return isinstance(key, str) and (
            key in generator.taskhash or key.endswith(".bb") or table is generator.unitaskhashes
        )

    def narrow(part: Any) -> Any:
        if type(part) is dict and is_about_tasks(part):
            return {key: part[key] for key in keys if key in part}
        if type(part) is set and is_about_tasks(part):
            # An empty set can mean "every task".
            return (part & keys) or {next(iter(part))}
        return part

    return binascii.b2a_base64(pickle.dumps(tuple(map(narrow, generator.get_taskdata())), 4), newline=False).decode()


def enter_task(signature: str, mcfn: str, d: Any) -> None:
    bb.parse.siggen.set_taskdata(pickle.loads(binascii.a2b_base64(signature)))
    bb.parse.siggen.setup_datacache_from_datastore(mcfn, d)


def task_dependency_data(entries: dict[str, list[Any]]) -> dict[str, Any]:
    """`BB_TASKDEPDATA`, from the engine's lists."""
    count = dialect.taskDataFields
    make: Any = bb.TaskData._make if count == len(bb.TaskData._fields) else lambda fields: fields[:count]
    return {
        tid: make([pn, task, fn, set(deps), *middle, None if counted is None else set(counted)])
        for tid, (pn, task, fn, deps, *middle, counted) in entries.items()
    }

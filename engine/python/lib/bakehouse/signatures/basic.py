"""
The `basic` and `basichash` generators. Layers subclass them, so their methods and tables have the names that layers
know. The work is done in `formula`, `taints` and `task_record`, and base hashes are the engine's.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import bb
from bb.runqueue import mc_from_tid, split_tid_mcfn

from bakehouse import shortcuts
from bakehouse.dialect import dialect
from bakehouse.signatures import formula, taints
from bakehouse.signatures.generator import SignatureGenerator
from bakehouse.signatures.stored_table import StoredTable
from bakehouse.signatures.taints import taint_file

__all__ = ["STOCK_SIGNING", "SignatureGeneratorBasic", "SignatureGeneratorBasicHash", "taint_file"]

_VERSION_CONTROL_FOLDERS = "CVS .bzr .git .hg .osc .p4 .repo .svn"


class _Task(NamedTuple):
    """A task id, taken apart and looked up."""

    tid: str
    name: str
    recipe: str
    pn: str
    #: What it is sorted by among the dependencies of another task.
    label: str
    tables: Any

    @classmethod
    def of(cls, tid: str, tables_by_mc: Any) -> _Task:
        mc, _, name, recipe = split_tid_mcfn(tid)
        pn = tables_by_mc[mc].pkg_fn[recipe]
        return cls(tid, name, recipe, pn, formula.dependency_key(mc, pn, name, tid), tables_by_mc[mc])


def _unihash_table(folder: str | None) -> StoredTable:
    return StoredTable(folder and os.path.join(folder, "bakehouse-unihashes.json"), version=1)


class SignatureGeneratorBasic(SignatureGenerator):
    name = "basic"
    taskhash_ignore_tasks: str | None = None

    def __init__(self, data: Any) -> None:
        SignatureGenerator.__init__(self, data)
        ignored = data.getVar("BB_HASHBASE_WHITELIST" if dialect.oldVariableNames else "BB_BASEHASH_IGNORE_VARS")
        self.basehash_ignore_vars = self.basewhitelist = set((ignored or "").split())
        self.localdirsexclude = (data.getVar("BB_SIGNATURE_LOCAL_DIRS_EXCLUDE") or _VERSION_CONTROL_FOLDERS).split()
        self._cache_folder = data.getVar("PERSISTENT_DIR") or data.getVar("CACHE")
        self._checksum_file = data.getVar("BB_HASH_CHECKSUM_CACHE_FILE")
        self._stored_unihashes = _unihash_table(None)
        self.init_rundepcheck(data)

    # Base hashes. The engine calls these only if a layer overrides one; see `finalising`.

    def finalise(self, fn: str, d: Any, variant: str | None) -> None:
        recipe = bb.cache.realfn2virtual(fn, variant or "", d.getVar("__BBMULTICONFIG", False) or "")
        parts = dict(zip(("taskdeps", "gendeps", "varvals"), self._build_data(recipe, d)))
        parts["basehashes"] = {task: self.basehash[f"{recipe}:{task}"] for task in parts["taskdeps"]}
        for name, part in parts.items():
            d.setVar(f"__siggen_{name}", part)

    def _build_data(self, mcfn: str, d: Any) -> tuple[Any, Any, Any]:
        inputs = bb.data.generate_dependencies(d, self.basehash_ignore_vars)
        reached, hashes = bb.data.generate_dependency_hash(*inputs, self.basehash_ignore_vars, mcfn)
        self.basehash.update(hashes)
        return reached, *inputs[1:]

    # Which dependencies count.

    def init_rundepcheck(self, data: Any) -> None:
        name = "BB_HASHTASK_WHITELIST" if dialect.oldVariableNames else "BB_TASKHASH_IGNORE_TASKS"
        pattern = self.taskhash_ignore_tasks = data.getVar(name) or None
        self.twl = pattern and re.compile(pattern)

    def rundep_check(self, fn: str, recipename: str, task: str, dep: str, depname: str, dataCaches: Any) -> bool:
        """Ignored recipes still count among themselves."""
        return self._is_ignored(recipename) or not self._is_ignored(depname)

    def _is_ignored(self, pn: str) -> bool:
        return bool(self.twl and self.twl.search(pn))

    # Task hashes.

    def prep_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> set[str]:
        """Enters into the tables all that the task's hash needs, but for its dependencies' hashes."""
        task = _Task.of(tid, dataCaches)
        self.tidtopn[tid], self.basehash[tid] = task.pn, task.tables.basetaskhash[tid]
        if not self.sees_other_multiconfigs():
            deps = [dep for dep in deps if mc_from_tid(dep) == mc_from_tid(tid)]
        self.runtaskdeps[tid] = [
            (other.label, other.tid)
            for other in (_Task.of(dep, dataCaches) for dep in deps)
            if self.rundep_check(task.recipe, task.pn, task.name, other.tid, other.pn, dataCaches)
        ]
        self.file_checksum_values[tid] = self._checksums_of(task)
        if taint := self._taint_of(task):
            self.taints[tid] = taint
        return {other for _, other in self.runtaskdeps[tid]}

    def get_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> str:
        self.taskhash[tid] = formula.task_hash(
            base=self.basehash[tid],
            dependencies=[self.get_unihash(other) for _, other in sorted(self.runtaskdeps[tid])],
            files=formula.recorded_checksums(self.file_checksum_values[tid]),
            taint=self.taints.get(tid, ""),
        )
        return self.taskhash[tid]

    def _checksums_of(self, task: _Task) -> Any:
        listed = task.tables.file_checksums[task.recipe].get(task.name)
        return self.checksum_cache.get_checksums(listed, task.pn, self.localdirsexclude) if listed else []

    def _taint_of(self, task: _Task) -> str | None:
        if forced := self.read_taint(task.recipe, task.name, task.tables.stamp[task.recipe]):
            bb.warn(f"{task.tid} is tainted from a forced run")
            return forced
        always_runs = task.name in task.tables.nostamp[task.recipe]
        return self.taints.get(task.tid) or (taints.passing_taint() if always_runs else None)

    def read_taint(self, fn: str, task: str, stampbase: str) -> str | None:
        return taints.lasting_taint(stampbase, task)

    def dump_sigtask(self, mcfn: str, task: str, stampbase: str, runtime: Any) -> None:
        """With `runtime`, the record explains the task hash too. If that says `customfile`, `stampbase` is the file."""
        from bakehouse.signatures.task_record import TaskRecord

        record = TaskRecord(self, mcfn, task)
        if runtime and f"{mcfn}:{task}" in self.taskhash:
            record.add_task_hash()
        record.save(stampbase if str(runtime).startswith("customfile") else f"{stampbase}.{record.suffix}")

    # What lasts from one build to the next.

    @cached_property
    def checksum_cache(self) -> Any:
        checksums = bb.checksum.FileChecksumCache()
        checksums.init_cache(self._cache_folder if shortcuts.allowed else None, self._checksum_file)
        return checksums

    def writeout_file_checksum_cache(self) -> None:
        self.checksum_cache.save_merge()

    def load_unitaskhashes(self) -> None:
        """Only the planner needs what earlier builds learned, so it is not read when the generator is made."""
        self._stored_unihashes = _unihash_table(self._cache_folder)
        self.unitaskhashes = self._stored_unihashes.entries

    def save_unitaskhashes(self) -> None:
        self._stored_unihashes.save()

    def copy_unitaskhashes(self, targetdir: str) -> None:
        copy = _unihash_table(targetdir)
        copy.entries.update(self.unitaskhashes)
        copy.save()


#: The methods whose work the engine can do without calling them.
STOCK_SIGNING = (SignatureGenerator.finalise, SignatureGeneratorBasic.finalise, SignatureGeneratorBasic._build_data)


class SignatureGeneratorBasicHash(SignatureGeneratorBasic):
    """Puts the hash into each stamp's name, so that a changed task runs again."""

    name = "basichash"

    def get_stampfile_hash(self, tid: str) -> str:
        return self.taskhash.get(tid) or self.basehash[tid]

    def stampfile(self, stampbase: str, mcfn: str, taskname: str, extrainfo: str, clean: bool = False) -> str:
        """A setscene variant has its task's hash. With `clean`, a pattern for any hash."""
        tid = f"{mcfn}:{taskname.removesuffix('_setscene')}"
        hashed_name = f"{taskname}.{'*' if clean else self.get_stampfile_hash(tid)}"
        return SignatureGenerator.stampfile(self, stampbase, mcfn, hashed_name, extrainfo)

    def stampcleanmask(self, stampbase: str, mcfn: str, taskname: str, extrainfo: str) -> str:
        return self.stampfile(stampbase, mcfn, taskname, extrainfo, clean=True)

    def invalidate_task(self, task: str, mcfn: str) -> None:
        taints.renew_taint(self.stampfile_base(mcfn), task)
        bb.note(f"{task} of {mcfn} gets a new hash, so it will run again")

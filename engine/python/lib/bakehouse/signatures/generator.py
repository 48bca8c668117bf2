"""The `noop` generator: every hook that the engine calls, and stamps without hashes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import bb
from bb.runqueue import mc_from_tid

from bakehouse.dialect import dialect
from bakehouse.signatures.formula import sha256
from bakehouse.signatures.recipe_tables import tables_of_running_task

_HASHES = ("taskhash", "unihash", "unitaskhashes", "tidtopn")
_TASK_DATA = (*_HASHES, "runtaskdeps", "file_checksum_values", "taints", "basehash", "setscenetasks")


class SignatureGenerator:
    name = "noop"
    datacaches: Any
    supports_multiconfig_datacaches = False

    def __init__(self, data: Any) -> None:
        self.basehash: dict[str, str] = {}
        self.taskhash: dict[str, str] = {}
        self.unihash: dict[str, str | None] = {}
        #: For each task, the dependencies that count in its hash, as (`PN:TASK`, task id).
        self.runtaskdeps: dict[str, list[tuple[str, str]]] = {}
        self.file_checksum_values: dict[str, list[tuple[str, str]]] = {}
        self.taints: dict[str, str] = {}
        #: `MC:PN:TASK` to (task hash, unihash).
        self.unitaskhashes: dict[str, Any] = {}
        self.tidtopn: dict[str, str] = {}
        self.setscenetasks: set[str] = set()

    def reset(self, data: Any) -> None:
        type(self).__init__(self, data)

    def sees_other_multiconfigs(self) -> bool:
        """Otherwise its hooks get the tables of one multiconfig, and tasks of another count in no hash."""
        rule = dialect.multiconfigGenerators
        return rule == "all" or (rule == "declared" and self.supports_multiconfig_datacaches)

    def setup_datacache(self, datacaches: Any) -> None:
        self.datacaches = datacaches

    def setup_datacache_from_datastore(self, mcfn: str, d: Any) -> None:
        self.datacaches = {mc_from_tid(mcfn): tables_of_running_task(mcfn, d)}

    def set_setscene_tasks(self, setscene_tasks: Iterable[str]) -> None:
        self.setscenetasks = set(setscene_tasks)

    def prep_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> set[str] | None:
        return None

    def get_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> str:
        return self.taskhash.setdefault(tid, sha256(tid))

    def get_cached_unihash(self, tid: str) -> str | None:
        return None

    def get_unihash(self, tid: str) -> str:
        return self.get_cached_unihash(tid) or self.taskhash[tid]

    def get_unihashes(self, tids: Iterable[str]) -> dict[str, str]:
        return {tid: self.get_unihash(tid) for tid in tids}

    def get_taskdata(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in _TASK_DATA)

    def set_taskdata(self, data: Any) -> None:
        vars(self).update(zip(_TASK_DATA, data))

    def get_taskhashes(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in _HASHES)

    def set_taskhashes(self, hashes: Any) -> None:
        vars(self).update(zip(_HASHES, hashes))

    def stampfile_base(self, mcfn: str) -> str:
        return self.datacaches[mc_from_tid(mcfn)].stamp[mcfn]

    def _extra_info(self, taskname: str, mcfn: str) -> str:
        return self.datacaches[mc_from_tid(mcfn)].stamp_extrainfo[mcfn].get(taskname.removesuffix("_setscene")) or ""

    def stampfile_mcfn(self, taskname: str, mcfn: str, extrainfo: bool = True) -> str | None:
        base = self.stampfile_base(mcfn)
        extra = self._extra_info(taskname, mcfn) if extrainfo else ""
        return self.stampfile(base, mcfn, taskname, extra) if base else None

    def stampcleanmask_mcfn(self, taskname: str, mcfn: str) -> Any:
        base = self.stampfile_base(mcfn)
        return self.stampcleanmask(base, mcfn, taskname, self._extra_info(taskname, mcfn)) if base else []

    def stampfile(self, stampbase: str, file_name: str, taskname: str, extrainfo: str) -> str:
        return f"{stampbase}.{taskname}.{extrainfo}".rstrip(".")

    def stampcleanmask(self, stampbase: str, file_name: str, taskname: str, extrainfo: str) -> str:
        return SignatureGenerator.stampfile(self, stampbase, file_name, taskname, extrainfo)

    def invalidate_task(self, task: str, mcfn: str) -> None:
        """With no hash to taint, the task runs again once its stamps are gone."""
        for name in (task, f"{task}_setscene"):
            if stamp := self.stampfile_mcfn(name, mcfn):
                bb.utils.remove(stamp)

    def finalise(self, fn: str, d: Any, variant: str | None) -> None:
        """Base hashes are the engine's work."""

    def postparsing_clean_cache(self) -> None:
        """A hook for layers."""

    def dump_sigtask(self, mcfn: str, task: str, stampbase: str, runtime: Any) -> None:
        """This generator has no signatures to write."""

    def dump_sigs(self, dataCache: Any, options: Any) -> None:
        """A hook for the arguments of `-S`."""

    def writeout_file_checksum_cache(self) -> None:
        """This generator reads no files."""

    def save_unitaskhashes(self) -> None:
        """This generator has no unihashes."""

    def copy_unitaskhashes(self, targetdir: str) -> None:
        """This generator has no unihashes."""

    def exit(self) -> None:
        """This generator has nothing to close."""

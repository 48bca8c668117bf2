"""Drives the configuration's signature generator over a task graph, for the engine's `TaskHashes`."""

from __future__ import annotations

import contextlib
import os
from typing import Any

import bb
from bb.runqueue import mc_from_tid, split_tid_mcfn

from bakehouse.dialect import dialect
from bakehouse.signatures.basic import taint_file
from bakehouse.signatures.recipe_tables import OneMulticonfig, RecipeTables, add_signature_inputs


class Hashing:
    """Tasks are numbered as the engine lists them, each after its dependencies."""

    def __init__(self, d: Any, graph: dict[str, Any], persistent: bool, offline: bool) -> None:
        self.generator = generator = bb.parse.siggen
        self.persistent = persistent
        self.ids: list[str] = graph["ids"]
        self.dependencies = [{self.ids[number] for number in numbers} for numbers in graph["dependencies"]]
        self.tables = {mc: RecipeTables(mc) for mc in graph["virtualProviders"]}
        for tid, base_hash, files in zip(self.ids, graph["baseHashes"], graph["fileChecksums"]):
            mc, _, task, recipe = split_tid_mcfn(tid)
            self.tables[mc].basetaskhash[tid] = base_hash
            if files:
                self.tables[mc].file_checksums[recipe][task] = files

        generator.reset(d)
        generator.offline = offline
        generator.taints.update(graph["taints"])
        if persistent and not offline and hasattr(generator, "set_unihash"):
            generator.load_unitaskhashes()
        generator.setup_datacache(self.tables)
        if hasattr(generator, "tasks_resolved"):
            for mc, providers in graph["virtualProviders"].items():
                names = {name: self.tables[mc].pkg_fn[recipe] for name, recipe in providers.items()}
                generator.tasks_resolved(providers, names, self.tables[mc])
        generator.set_setscene_tasks({self.ids[number] for number in graph["setscene"]})
        self.peer: Any = None

    def tables_for(self, tid: str) -> Any:
        """What the generator's hooks get as `dataCaches`."""
        whole = self.generator.sees_other_multiconfigs()
        return self.tables if whole else OneMulticonfig(self.tables, mc_from_tid(tid))

    def unihashes(self, ids: list[str]) -> dict[str, str]:
        """One request to the server answers for all; a layer of an older release then has its say on each."""
        found: dict[str, str] = self.generator.get_unihashes(ids)
        return found if dialect.cachedUnihashHook else {tid: self.generator.get_unihash(tid) for tid in ids}


def begin(d: Any, graph: dict[str, Any], persistent: bool, offline: bool) -> Hashing:
    return Hashing(d, graph, persistent, offline)


def compare_with_bitbake(hashing: Hashing) -> None:
    from bakehouse.signatures.peer import Peer

    hashing.peer = Peer(hashing.generator, hashing.tables)


def verdicts(hashing: Hashing) -> dict[str, str]:
    return hashing.peer.verdicts


def only_bitbakes(hashing: Hashing, stamp_folders: list[str]) -> list[str]:
    return hashing.peer.unplanned(stamp_folders)


def difference_from_bitbake(hashing: Hashing, tid: str, inputs: dict[str, Any]) -> dict[str, Any]:
    add_signature_inputs(hashing.tables[mc_from_tid(tid)], tid.rpartition(":")[0], lambda _: inputs)
    return {"file": hashing.peer.file_of(tid), "differences": hashing.peer.differences(tid)}


def hash_all(hashing: Hashing, levels: list[list[int]], invalidated: list[list[str]]) -> list[Any]:
    """For each task: its hash, its unihash, and the numbers of the dependencies that count (True for all of them)."""
    generator, ids = hashing.generator, hashing.ids
    numbers = {tid: number for number, tid in enumerate(ids)}
    results: list[Any] = [None] * len(ids)
    for recipe, task in invalidated:
        generator.invalidate_task(task, recipe)
    try:
        for level in levels:
            for number in level:
                dependencies, tables = hashing.dependencies[number], hashing.tables_for(ids[number])
                if hashing.peer:
                    hashing.peer.before_hashing(ids[number])
                counted = generator.prep_taskhash(ids[number], dependencies, tables)
                if counted is None and not dialect.cachedUnihashHook and ids[number] in generator.runtaskdeps:
                    # An older layer's hook passes nothing on.
                    counted = {dependency for _, dependency in generator.runtaskdeps[ids[number]]}
                if counted is not None:
                    counted = counted == dependencies or [numbers[tid] for tid in counted]
                results[number] = [generator.get_taskhash(ids[number], dependencies, tables), None, counted]
                if hashing.peer:
                    hashing.peer.after_hashing(ids[number], results[number][0])
            unihashes = hashing.unihashes([ids[number] for number in level])
            for number in level:
                results[number][1] = unihashes[ids[number]]
    finally:
        for recipe, task in [] if hashing.persistent else invalidated:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(taint_file(generator.stampfile_base(recipe), task))
    generator.writeout_file_checksum_cache()
    save(hashing)
    return results


def save(hashing: Hashing) -> None:
    hashing.generator.save_unitaskhashes()


def set_unihashes(hashing: Hashing, unihashes: dict[str, str]) -> None:
    for tid, unihash in unihashes.items():
        hashing.generator.set_unihash(tid, unihash)


def hash_again(hashing: Hashing, level: list[int], kept: dict[str, str]) -> list[list[str]]:
    """The new hash and unihash of each task. The server is asked to let those in `kept` keep their unihash."""
    generator, ids = hashing.generator, [hashing.ids[number] for number in level]
    hashes = [
        generator.get_taskhash(tid, hashing.dependencies[n], hashing.tables_for(tid)) for n, tid in zip(level, ids)
    ]
    unihashes = hashing.unihashes(ids)
    for tid, taskhash in zip(ids, hashes):
        if tid in kept and kept[tid] != unihashes[tid]:
            generator.report_unihash_equiv(tid, taskhash, kept[tid], unihashes[tid], hashing.tables)
    return [[taskhash, unihashes[tid]] for tid, taskhash in zip(ids, hashes)]


def adopt_unihashes(hashing: Hashing, level: list[list[Any]]) -> list[list[str]]:
    """The new hash and unihash of each task. `level` has each one's number, and the unihash that it is to take."""
    generator, ids = hashing.generator, [hashing.ids[number] for number, _ in level]
    hashes = [generator.get_taskhash(hashing.ids[n], hashing.dependencies[n], hashing.tables) for n, _ in level]
    for tid, (_, unihash) in zip(ids, level):
        if unihash and hasattr(generator, "set_unihash"):
            generator.set_unihash(tid, unihash)
    unihashes = generator.get_unihashes(ids)
    return [[taskhash, unihashes[tid]] for tid, taskhash in zip(ids, hashes)]


def stamp_files(hashing: Hashing, ids: list[str]) -> list[list[str] | None]:
    name = hashing.generator.stampfile_mcfn
    results: list[list[str] | None] = []
    for tid in ids:
        recipe, _, task = tid.rpartition(":")
        stamp = name(task, recipe)
        results.append([stamp, name(f"{task}_setscene", recipe)] if stamp else None)
    return results


def write_stamps(ids: list[str]) -> None:
    for tid in ids:
        recipe, _, task = tid.rpartition(":")
        bb.build.make_stamp_mcfn(task, recipe)


def task_inputs(hashing: Hashing) -> dict[str, Any]:
    """What counts in task hashes beside variables and dependencies."""
    generator = hashing.generator
    return {
        "files": {tid: files for tid, files in generator.file_checksum_values.items() if files},
        "taints": generator.taints,
    }


def write_signatures(hashing: Hashing, recipe: str, tasks: list[str], inputs: dict[str, Any]) -> None:
    tables = hashing.tables[mc_from_tid(recipe)]
    add_signature_inputs(tables, recipe, lambda _: inputs)
    for task in tasks:
        hashing.generator.dump_sigtask(recipe, task, tables.stamp[recipe], True)


def finish_dump(hashing: Hashing, options: list[str], folder: str) -> None:
    previous = os.getcwd()
    os.chdir(folder)
    try:
        hashing.generator.dump_sigs(hashing.tables, options)
    finally:
        os.chdir(previous)

"""How a task's hash follows from its inputs."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bb.runqueue import split_mc

from bakehouse.dialect import dialect


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def build_pnid(mc: str, pn: str, taskname: str) -> str:
    return f"mc:{mc}:{pn}:{taskname}" if mc else f"{pn}:{taskname}"


def clean_basepath(tid: str) -> str:
    """A task's id without what depends on where the layers lie: `FOLDER/FILE:TASK[:virtual:VARIANT][:mc:NAME]`."""
    mc, name = split_mc(tid)
    variant = name.partition(":/")[0] if name[0] != "/" else ""
    return ":".join(filter(None, ["/".join(name.split("/")[-2:]), variant, mc and f"mc:{mc}"]))


def dependency_key(mc: str, pn: str, taskname: str, tid: str) -> str:
    """What a task's dependencies are sorted by."""
    return build_pnid(mc, pn, taskname) if dialect.dependenciesByName else clean_basepath(tid)


def recorded_name(path: str) -> str:
    """A file found in a listed folder is known by its place there, any other by its name alone."""
    return f"./{path.split('/./')[1]}" if "/./" in path and dialect.signsFilePlaces else path.rpartition("/")[2]


def clean_checksum_file_path(file_checksum_tuple: Sequence[str]) -> str:
    """What a task's files are sorted by."""
    path = file_checksum_tuple[0]
    if dialect.fileOrder == "checksum":
        return file_checksum_tuple[1]
    return path if dialect.fileOrder == "path" and "/./" not in path else recorded_name(path)


def recorded_checksums(checksums: Iterable[Sequence[str]]) -> list[tuple[str, str]]:
    return [(recorded_name(path), checksum) for path, checksum in sorted(checksums, key=clean_checksum_file_path)]


def task_hash(base: str, dependencies: Iterable[str], files: Iterable[Sequence[str]], taint: str) -> str:
    parts = [base, *dependencies]
    parts += [name + checksum if "./" in name else checksum for name, checksum in files if checksum]
    return sha256("".join(parts) + taint.removeprefix("nostamp:"))


def calc_basehash(sigdata: Mapping[str, Any]) -> str:
    values = sigdata["varvals"]
    variables = (name if values[name] is None else f"{name}{values[name]}" for name in sorted(sigdata["taskdeps"]))
    return sha256((values[sigdata["task"]] or "") + "".join(variables))


def calc_taskhash(sigdata: Mapping[str, Any]) -> str:
    dependencies = [sigdata["runtaskhashes"][name] for name in sigdata["runtaskdeps"]]
    return task_hash(sigdata["basehash"], dependencies, sigdata["file_checksum_values"], sigdata.get("taint", ""))

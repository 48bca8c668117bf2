"""The order of versions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from bakehouse.known_pure import engine_only

_PIECE = re.compile(r"([0-9]+)|([a-zA-Z]+)|(.)", re.DOTALL)
# Where one version has ended it ranks above a tilde and below everything else.
_END = (0, -1)
_ACCEPTED_SIGNS = {
    "=": (0,),
    "==": (0,),
    "!=": (-1, 1),
    "<": (-1,),
    "<<": (-1,),
    "<=": (-1, 0),
    ">": (1,),
    ">>": (1,),
    ">=": (0, 1),
}


class VersionStringException(Exception):
    """A version constraint cannot be read."""


@engine_only
def explode_version(s: str) -> list[tuple[int, Any]]:
    """A version's pieces, each behind its rank: tilde, number, letters, any other character."""
    return [
        (0, int(digits)) if digits else (1, letters) if letters else (-1 if other == "~" else 2, other)
        for digits, letters, other in _PIECE.findall(s)
    ]


@engine_only
def split_version(s: str) -> tuple[int, str, str]:
    """`EPOCH:VERSION-REVISION` as its three parts."""
    fields = s.strip(" <>=").split(":")
    epoch, rest = (int(fields[0]), fields[1]) if len(fields) > 1 else (0, fields[0])
    version, dash, revision = rest.rpartition("-")
    return (epoch, version, revision) if dash else (epoch, rest, "")


@engine_only
def vercmp_part(a: str, b: str) -> int:
    for left, right in zip_longest(explode_version(a), explode_version(b), fillvalue=_END):
        if left != right:
            return -1 if left < right else 1
    return 0


@engine_only
def vercmp(ta: Sequence[Any], tb: Sequence[Any]) -> int:
    """Negative, zero or positive as the (epoch, version, revision) `ta` is older than `tb`, equal or newer."""
    return int(ta[0] or 0) - int(tb[0] or 0) or vercmp_part(ta[1], tb[1]) or vercmp_part(ta[2], tb[2])


@engine_only
def vercmp_string(a: str, b: str) -> int:
    return vercmp(split_version(a), split_version(b))


@engine_only
def vercmp_string_op(a: str, b: str, op: str) -> bool:
    if op not in _ACCEPTED_SIGNS:
        raise VersionStringException(f'Unsupported comparison operator "{op}"')
    order = vercmp_string(a, b)
    return (order > 0) - (order < 0) in _ACCEPTED_SIGNS[op]


@engine_only
def is_semver(version: str) -> bool:
    """Whether the text is a version by the rules of semver.org."""
    rest, has_build, build = version.partition("+")
    core, has_prerelease, prerelease = rest.partition("-")
    numbers = core.split(".")
    prerelease_labels = prerelease.split(".") if has_prerelease else []
    labels = prerelease_labels + (build.split(".") if has_build else [])
    return (
        len(numbers) == 3
        and all(re.fullmatch("[0-9]+", number) for number in numbers)
        and all(re.fullmatch("[0-9a-zA-Z-]+", label) for label in labels)
        and not any(re.fullmatch("0[0-9]+", part) for part in numbers + prerelease_labels)
    )

"""Lists such as `a (>= 1.0) b`, as DEPENDS and RDEPENDS hold them."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator, Mapping
from typing import Any

from bakehouse.known_pure import engine_only

import bb

_OPERATORS = ("<=", "=<", "<<", "==", "!=", ">=", "=>", ">>", "<", ">", "=")


@engine_only
def explode_deps(s: str) -> list[str]:
    """The names alone."""
    if "(" not in s:
        return s.split()
    names = []
    words = iter(s.split())
    for word in words:
        if not word.startswith("("):
            names.append(word)
            continue
        while not word.endswith(")"):
            word = next(words, ")")
    return names


def _read_constraint(opening: str, rest: Iterator[str]) -> tuple[str, list[str]]:
    """The operator and the version's words of the bracket that starts at `opening`."""
    word = opening[1:] or next(rest, "=")
    operator = next((candidate for candidate in _OPERATORS if word.startswith(candidate)), None)
    if operator is None:
        raise bb.utils.VersionStringException(
            f'The version constraint "({word}" must start with an operator such as >= or ='
        )
    words = [word[len(operator) :]]
    while not words[-1].endswith(")"):
        words.append(next(rest, ")"))
    return operator, words


@engine_only
def explode_dep_versions2(s: str, *, sort: bool = True) -> OrderedDict[str, list[str]]:
    """Each name with all of its constraints, such as `>= 1.0`."""
    constraints: dict[Any, list[str]] = {}
    name, version = None, ""
    rest = iter(s.replace(",", "").split())
    for word in rest:
        if not word.startswith("("):
            name, version = word, ""
            constraints.setdefault(name, [])
            continue
        operator, (*inner, last) = _read_constraint(word, rest)
        # A malformed version of several words gives a constraint for each, growing as they do in BitBake.
        for gap, part in [*(("", part) for part in inner), (" ", last[:-1])]:
            if part:
                version += gap + part if version else part
                constraints.setdefault(name, []).append(f"{operator} {version}")
    return OrderedDict(sorted(constraints.items()) if sort else constraints)


@engine_only
def explode_dep_versions(s: str) -> OrderedDict[str, str | None]:
    """Each name with its first constraint, or None."""
    result: OrderedDict[str, str | None] = OrderedDict()
    for name, constraints in explode_dep_versions2(s).items():
        if len(constraints) > 1:
            bb.warn(f"explode_dep_versions() keeps only the first of the constraints on {name} in '{s}'")
        result[name] = constraints[0] if constraints else None
    return result


@engine_only
def join_deps(deps: Mapping[str, list[str] | str | None], commasep: bool = True) -> str:
    """The text of what either `explode_dep_versions` function returns."""
    entries = []
    for name, constraints in deps.items():
        if not constraints:
            entries.append(name)
        elif isinstance(constraints, list):
            entries += [f"{name} ({constraint})" for constraint in constraints]
        else:
            entries.append(f"{name} ({constraints})")
    return (", " if commasep else " ").join(entries)

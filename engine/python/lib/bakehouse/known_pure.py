"""
What a proof of purity takes as given. Each thing here works from its arguments alone, or goes through the link, where
the engine sees it. All else in Python and in `bb` is distrusted.
"""

from __future__ import annotations

import importlib
from typing import TypeVar

from bakehouse import rebinding

_Function = TypeVar("_Function")

#: Not here: `relpath` and `abspath` ask for the working folder, and `getattr` and `type` lead to anything.
_STANDARD = {
    "builtins": "abs all any bin bool bytes chr dict divmod enumerate filter float frozenset hex int isinstance iter "
    "len list map max min next oct ord pow range repr reversed round set slice sorted str sum tuple zip "
    "AssertionError AttributeError Exception IndexError KeyError TypeError ValueError",
    "collections": "OrderedDict",
    "itertools": "chain product zip_longest",
    "os": "curdir pardir pathsep sep",
    "posixpath": "basename commonprefix dirname isabs join normpath sep split splitext",
    "re": "DOTALL I IGNORECASE M MULTILINE S compile escape findall finditer fullmatch match search split sub subn",
    "string": "ascii_letters ascii_lowercase ascii_uppercase digits whitespace",
}

#: Pure code holds only text, numbers, containers of its own making, patterns, matches and datastores.
METHODS = frozenset(
    """
    capitalize casefold center count decode encode endswith expandtabs find format index isalnum isalpha isdecimal
    isdigit isidentifier islower isnumeric isspace isupper join ljust lower lstrip maketrans partition removeprefix
    removesuffix replace rfind rindex rjust rpartition rsplit rstrip split splitlines startswith strip swapcase title
    translate upper zfill
    add append clear copy difference difference_update discard extend fromkeys get insert intersection
    intersection_update isdisjoint issubset issuperset items keys pop popitem remove reverse setdefault sort
    symmetric_difference union update values
    end findall finditer fullmatch group groupdict groups match search span start sub subn
    appendVar appendVarFlag createCopy delVar delVarFlag expand getVar getVarFlag getVarFlags prependVar setVar
    setVarFlag
    """.split()
)

#: By `id`. Holding the objects keeps those from being used again.
_given: dict[int, object] = {}


def engine_only(function: _Function) -> _Function:
    """Marks a function of `bb` that uses nothing but its arguments and the engine."""
    _given[id(function)] = function
    return function


def is_given(value: object) -> bool:
    return id(value) in _given


def _take_standard_library() -> None:
    for name, members in _STANDARD.items():
        module = importlib.import_module(name)
        rebinding.watch(module)
        for member in members.split():
            engine_only(getattr(module, member))


_take_standard_library()

"""Tests on variables that hold a list of words, and the reading of simple values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from bakehouse.known_pure import engine_only

_YES = ("y", "yes", "1", "true")
_NO = ("n", "no", "0", "false")


def _as_set(words: str | Iterable[str]) -> set[str]:
    return set(words.split() if isinstance(words, str) else words)


@engine_only
def contains(variable: str, checkvalues: str | Iterable[str], truevalue: Any, falsevalue: Any, d: Any) -> Any:
    """`truevalue` if the variable has every one of the words."""
    text = d.getVar(variable)
    return truevalue if text and _as_set(checkvalues).issubset(text.split()) else falsevalue


@engine_only
def contains_any(variable: str, checkvalues: str | Iterable[str], truevalue: Any, falsevalue: Any, d: Any) -> Any:
    """`truevalue` if the variable has one of the words or more."""
    text = d.getVar(variable)
    return truevalue if text and not _as_set(checkvalues).isdisjoint(text.split()) else falsevalue


@engine_only
def filter_string(val: str | None, checkvalues: str | Iterable[str]) -> str:
    """Those of the words that the text has, sorted."""
    return " ".join(sorted(_as_set(checkvalues).intersection(val.split()))) if val else ""


@engine_only
def filter(variable: str, checkvalues: str | Iterable[str], d: Any) -> str:
    """Those of the words that the variable has, sorted."""
    return filter_string(d.getVar(variable), checkvalues)


@engine_only
def to_boolean(string: str | int | None, default: Any = None) -> Any:
    if not string:
        return default
    if isinstance(string, int) or string.lower() in _YES:
        return True
    if string.lower() in _NO:
        return False
    raise ValueError(f"Invalid value for to_boolean: {string}")


@engine_only
def to_filemode(input: str | int) -> int:
    """A mode from a number, or from its octal text."""
    return input if isinstance(input, int) else int(input, 8)


@engine_only
def prune_suffix(var: str, suffixes: Iterable[str], d: Any) -> str:
    """`var` without the first of the suffixes that it has."""
    return var.removesuffix(next((suffix for suffix in suffixes if suffix and var.endswith(suffix)), ""))

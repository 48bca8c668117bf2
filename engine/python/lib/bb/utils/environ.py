"""The process's environment variables. Which of the user's reach a build is the engine's rule."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bakehouse.link import engine

import bb

_LOCALE = "en_US.UTF-8"


def preserved_envvars_exported() -> list[str]:
    """What reaches tasks from the user's environment by default."""
    return engine.call("environment.exported")


def preserved_envvars() -> list[str]:
    """What reaches the datastore from the user's environment by default."""
    return engine.call("environment.approved", {})


def approved_variables() -> list[str]:
    """What reaches the datastore, given the pass-through settings in this process's environment."""
    return engine.call("environment.approved", dict(os.environ))


def _change(values: Mapping[str, str | None]) -> dict[str, str | None]:
    """None stands for a variable that is not set. Returns the change that undoes this one."""
    undoing = {name: os.environ.pop(name, None) for name in values}
    os.environ.update({name: value for name, value in values.items() if value is not None})
    return undoing


def filter_environment(good_vars: Collection[str]) -> dict[str, str | None]:
    """Keep only these variables and the build's locale, and return the others."""
    others = _change(dict.fromkeys(os.environ.keys() - set(good_vars)))
    _change({"LC_ALL": _LOCALE})
    return others


def clean_environment() -> dict[str, str | None]:
    return {} if "BB_PRESERVE_ENV" in os.environ else filter_environment(approved_variables())


def empty_environment() -> None:
    _change(dict.fromkeys(os.environ))


def build_environment(d: Any) -> None:
    """Add the datastore's exported variables."""
    _change({name: d.getVar(name) or "" for name in d if d.getVarFlag(name, "export", False)})


def export_proxies(d: Any) -> None:
    """Add the variables that fetchers run with."""
    _change(bb.fetch2.get_fetcher_environment(d))


@contextmanager
def environment(**envvars: str) -> Iterator[None]:
    """Set variables for the length of a `with` block."""
    undoing = _change(envvars)
    try:
        yield
    finally:
        _change(undoing)


def check_system_locale() -> None:
    """Ends a script, with advice, on a host where builds could not run."""
    import subprocess

    asked = subprocess.run(["locale", "charmap"], env={**os.environ, "LC_ALL": _LOCALE}, capture_output=True)
    if asked.stdout.strip() != b"UTF-8":
        sys.exit(f"The locale {_LOCALE} is not installed")
    if sys.getfilesystemencoding() != "utf-8":
        sys.exit(f"Python must start in a UTF-8 locale: set LANG={_LOCALE}")

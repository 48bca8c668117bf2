"""A class may load the same large JSON text for every recipe. Copying the first result spares the parse."""

from __future__ import annotations

import json
from functools import lru_cache
from typing import Any, Callable

from bakehouse import shortcuts

_SHORTEST = 16_384
_parse = json.loads


def _copier(container: Any) -> Callable[[], Any]:
    """Makes deep copies of a list or dictionary. They share only what cannot be changed."""
    entries = container.items() if isinstance(container, dict) else enumerate(container)
    nested = [(key, _copier(value)) for key, value in entries if isinstance(value, (dict, list))]
    shallow: Callable[[], Any] = container.copy
    if not nested:
        return shallow

    def deep() -> Any:
        copy = shallow()
        for key, copy_value in nested:
            copy[key] = copy_value()
        return copy

    return deep


@lru_cache(maxsize=4)
def _copier_of_text(text: str) -> Callable[[], Any]:
    return _copier([_parse(text)])


_seen: list[str] = []


def _loads(s: Any, **options: Any) -> Any:
    is_large = type(s) is str and len(s) >= _SHORTEST
    if not (is_large and shortcuts.allowed) or any(option is not None for option in options.values()):
        return _parse(s, **options)
    if s in _seen:
        # The known copy of the text has its hash already.
        return _copier_of_text(_seen[_seen.index(s)])()[0]
    _seen[:] = [s, *_seen[:3]]
    return _parse(s, **options)


def install() -> None:
    json.loads = _loads  # type: ignore[assignment]

"""The signature files of BitBake 1.x."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from typing import Any


class _PlainData(pickle.Unpickler):
    """A pickle can run any code, and these files come from shared caches."""

    def find_class(self, module: str, name: str) -> Any:
        if module in ("builtins", "__builtin__") and name in ("set", "frozenset"):
            return frozenset
        raise ValueError(f"it holds an object of the class {module}.{name}, and not just data")


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return frozenset(value) if isinstance(value, set) else value


def read(path: str) -> Any:
    with open(path, "rb") as file:
        try:
            return _frozen(_PlainData(file).load())
        except (pickle.UnpicklingError, EOFError, LookupError, AttributeError, RecursionError) as error:
            raise ValueError(f"it is damaged: {error}") from None


def encode(signature: Mapping[str, Any]) -> bytes:
    direct = {name: set(names["_set_object"]) for name, names in signature["gendeps"].items()}
    # The newest protocol that every Python of that time reads.
    return pickle.dumps({**signature, "gendeps": direct}, 4)

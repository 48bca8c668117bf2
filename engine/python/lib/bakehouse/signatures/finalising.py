"""Calls the hooks that a signature generator has for the parsing of recipes."""

from __future__ import annotations

from typing import Any

import bb

from bakehouse.link import engine
from bakehouse.signatures.basic import STOCK_SIGNING, SignatureGeneratorBasic


def finalise(file: str, number: int, variant: str) -> dict[str, Any] | None:
    """The recipe's signature, in the form of the engine's `SignatureInputs`. None where that is left to the engine."""
    generator = getattr(bb.parse, "siggen", None)
    hooks = (getattr(generator, name, None) for name in ("finalise", "_build_data"))
    if all(getattr(hook, "__func__", hook) in STOCK_SIGNING for hook in hooks if hook):
        return None
    d = engine.wire.store(number)
    bb.parse.siggen.finalise(file, d, variant or None)
    if not isinstance(generator, SignatureGeneratorBasic):
        return None
    hashes = d.getVar("__siggen_basehashes", False)
    if hashes is None:
        bb.fatal(f"The signature generator '{generator.name}' left no base hashes: its finalise() must call its base's")
    reached, direct, values = (d.getVar(f"__siggen_{part}", False) or {} for part in ("taskdeps", "gendeps", "varvals"))
    return {
        "baseHashes": hashes,
        "taskDependencies": {task: sorted(names) for task, names in reached.items()},
        "directDependencies": {name: sorted(names) for name, names in direct.items()},
        "values": {name: None if value is None else str(value) for name, value in values.items()},
        "literals": {},
    }


def after_recipe() -> None:
    bb.parse.siggen.postparsing_clean_cache()

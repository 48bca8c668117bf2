"""Fetching sources. The fetchers are in the engine; what parsing does not need is loaded on first use."""

from __future__ import annotations

import importlib
from typing import Any

from bakehouse.dialect import dialect
from bakehouse.fetch import registry
from bakehouse.fetch.conversation import ask
from bakehouse.fetch.effects import ensure_link as ensure_symlink  # noqa: F401
from bakehouse.fetch.effects import logger as logger
from bakehouse.fetch.errors import *  # noqa: F403
from bakehouse.fetch.errors import FetchError
from bakehouse.fetch.uri import URI as URI
from bakehouse.fetch.uri import decodemirrorurl as decodemirrorurl
from bakehouse.fetch.uri import decodeurl as decodeurl
from bakehouse.fetch.uri import encodeurl as encodeurl
from bakehouse.link import resolve

__version__ = "2"

SHOWN_CHECKSUM_LIST = ["sha256"]

_HOMES = {
    "Fetch": "bakehouse.fetch.fetch",
    "FetchData": "bakehouse.fetch.source",
    "DummyUnpackTracer": "bakehouse.fetch.tracer",
    "FetchConnectionCache": "bakehouse.fetch.http_probe",
    "MissingChecksumEvent": "bakehouse.fetch.digests",
    "FETCH_EXPORT_VARS": "bakehouse.fetch.commands",
    "get_fetcher_environment": "bakehouse.fetch.commands",
    "runfetchcmd": "bakehouse.fetch.commands",
    "FetchMethod": "bakehouse.fetch.method",
    "subprocess_setup": "bb.process",
}
_MODULES = {entry.partition(":")[0] for entry in registry.STOCK}
_LAZY = {*_HOMES, *_MODULES, "methods", "CHECKSUM_LIST"}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return [each for each in (*globals(), *_LAZY) if each[0] != "_"]
    if name not in _LAZY:
        raise AttributeError(f"module 'bb.fetch2' has no attribute '{name}'")
    if name in _MODULES:
        return importlib.import_module(f"bb.fetch2.{name}")
    if name == "CHECKSUM_LIST":
        return list(dialect.fetch["checksums"])
    globals()[name] = registry.all_methods() if name == "methods" else resolve(f"{_HOMES[name]}:{name}")
    return globals()[name]


def fetcher_init(d: Any, servercontext: bool = True) -> None:
    ask("keepsRevisions", d)
    for method in globals().get("methods", ()):
        if hasattr(method, "init"):
            method.init(d)


def fetcher_parse_save() -> None:
    """Nothing is left to save: each revision is written as soon as it is known."""


fetcher_parse_done = fetcher_parse_save


def mark_recipe_nocache(d: Any) -> None:
    ask("markUncacheable", d)


def get_autorev(d: Any) -> str:
    mark_recipe_nocache(d)
    d.setVar("__BBAUTOREV_SEEN", True)
    return "AUTOINC"


def _get_srcrev(d: Any, method_name: str = "sortable_revision") -> tuple[str, list[str]]:
    hooks = {"sortable_revision": "sortableRevision", "gitpkgv_revision": "countedRevision"}
    version, revisions = ask("recipeRevisions", d, hooks.get(method_name, method_name))
    return version, revisions


def get_hashvalue(d: Any, method_name: str = "sortable_revision") -> str:
    return " ".join(_get_srcrev(d, method_name)[1])


def get_pkgv_string(d: Any, method_name: str = "sortable_revision") -> str:
    return _get_srcrev(d, method_name)[0]


def get_srcrev(d: Any, method_name: str = "sortable_revision") -> str:
    if version := get_pkgv_string(d, method_name):
        return version
    raise FetchError("A source revision was asked for, but SRC_URI names no repository")


def srcrev_internal_helper(ud: Any, d: Any, name: str) -> str:
    return ask("wantedRevision", ud, d, name)


def get_checksum_file_list(d: Any) -> str:
    return ask("checksumFileList", d)


def localpath(url: str, d: Any) -> str:
    return __getattr__("Fetch")([url], d).localpath(url)


def trusted_network(d: Any, url: str) -> bool:
    return ask("isTrusted", d, url)


def check_network_access(d: Any, info: object, url: str) -> None:
    ask("requireNetwork", d, str(info), url)


def get_file_checksums(filelist: str, pn: str, localdirsexclude: Any) -> list[tuple[str, str]]:
    return resolve("bb.checksum:FileChecksumCache")().get_checksums(filelist, pn, localdirsexclude)


def verify_checksum(
    ud: Any, d: Any, precomputed: Any = None, localpath: str | None = None, fatal_nochecksum: bool = True
) -> dict[str, str]:
    return ask("verifyChecksum", ud, d, precomputed or {}, localpath or ud.localpath, fatal_nochecksum)


def verify_donestamp(ud: Any, d: Any, origud: Any = None) -> bool:
    return ask("verifyStamp", ud, d, origud)


def update_stamp(ud: Any, d: Any) -> None:
    ask("updateStamp", ud, d)


def mirror_from_string(data: str | None) -> list[tuple[str, ...]]:
    return [tuple(rule) for rule in ask("mirrorRules", data)]


def uri_replace(
    ud: Any, uri_find: str, uri_replace: str, replacements: dict[str, str], d: Any, mirrortarball: str | None = None
) -> str | None:
    return ask("applyRule", ud, d, (uri_find, uri_replace), replacements, mirrortarball)


def build_mirroruris(origud: Any, mirrors: Any, ld: Any) -> tuple[list[str], list[Any]]:
    found = dict(ask("mirrorsOf", origud, ld, mirrors))
    return list(found), list(found.values())


def try_mirrors(fetch: Any, d: Any, origud: Any, mirrors: Any, check: bool = False) -> str | None:
    return origud.localpath if ask("tryMirrors", origud, d, fetch, mirrors, check) else None

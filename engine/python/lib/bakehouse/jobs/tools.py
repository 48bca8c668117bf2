"""
Whether a command can take its jobs from the jobserver, and how. Only a command that would run in parallel anyway
does, and with no more jobs than it asks for: many makefiles break otherwise. Any doubt leaves a command as it is.
"""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
from collections.abc import Mapping
from typing import Callable, NamedTuple

Environment = Mapping[str, str]

_THROUGH_DESCRIPTORS = "--jobserver-auth={reader},{writer}"
_THROUGH_PATH = "--jobserver-auth=fifo:{path}"
_CMAKE_JOBS = "CMAKE_BUILD_PARALLEL_LEVEL"
_CARGO_BUILDS = {"build", "cbuild", "rustc", "test", "bench", "check", "doc", "install"}
_MAKEFILES = ("GNUmakefile", "makefile", "Makefile")
#: A makefile's `-j` loses against the command line's, but wins against the one in our MAKEFLAGS.
_SETS_JOBS = re.compile(r"MAKEFLAGS\s*[:+?]*=.*(?:-j|--jobs)")


class Client(NamedTuple):
    arguments: list[str]
    most_jobs: int
    #: Additions to the environment, and options that go before the arguments. The pipe is still to be filled in.
    variables: Mapping[str, str]
    options: tuple[str, ...] = ()

    @property
    def needs_descriptors(self) -> bool:
        return any(_THROUGH_DESCRIPTORS in value for value in (*self.variables.values(), *self.options))


def _split_jobs(arguments: list[str], default: int) -> tuple[list[str], int]:
    """The other arguments, and the last `-j N`. The number is 0 where that option has a form that is not known here."""
    others, jobs, words = [], default, iter(arguments)
    for word in words:
        if option := re.fullmatch(r"(?:-j|--jobs=?)([0-9]*)", word):
            jobs = _number(option[1] or next(words, ""))
            if not jobs:
                return arguments, 0
        elif re.match(r"-[A-Za-z0-9]*j|--j|--parallel", word):
            return arguments, 0
        else:
            others.append(word)
    return others, jobs


def _number(text: str) -> int:
    return int(text) if re.fullmatch("[0-9]{1,6}", text) else 0


def _version(program: str, pattern: str, environment: Environment) -> tuple[int, ...]:
    try:
        said = subprocess.run([program, "--version"], env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return ()
    found = re.match(pattern + r"(\d+)\.(\d+)", said.stdout.decode(errors="replace"))
    return tuple(map(int, found.groups())) if found else ()


def _read(path: str) -> str:
    with contextlib.suppress(OSError), open(path, errors="replace") as file:
        return file.read()
    return ""


def _values(arguments: list[str], option: str) -> list[str]:
    words = iter(arguments)
    return [found[1] or next(words, "") for word in words if (found := re.fullmatch(f"(?:{option})=?(.*)", word))]


def _makefile_text(arguments: list[str]) -> str:
    """Without what it includes. Only plain files are read, since reading would use up a pipe."""
    folder = os.path.join(".", *_values(arguments, "-C|--directory"))
    paths = [os.path.join(folder, name) for name in _values(arguments, "-f|--file|--makefile") or _MAKEFILES]
    return "\n".join(_read(path) for path in paths if os.path.isfile(path)).replace("\\\n", " ")


def _make(program: str, arguments: list[str], environment: Environment, cores: int) -> Client | None:
    others, jobs = _split_jobs(arguments, 1)
    # With -e, the MAKEFLAGS that we set could win over those that make passes down.
    if jobs < 2 or any(re.match(r"-[A-Za-z]*e|--e|--$|(?:GNU)?MAKEFLAGS\b", word) for word in others):
        return None
    version = _version(program, "GNU Make ", environment)
    if version < (4, 2) or _SETS_JOBS.search(_makefile_text(others)):
        return None
    if version >= (4, 4):
        return Client(others, jobs, {"MAKEFLAGS": f" -j{jobs} {_THROUGH_PATH}"})
    # A make in `$(shell)` gets the environment without the descriptors, and would warn into what is being collected.
    return Client(others, jobs, {"MAKEFLAGS": f" -j{jobs}"}, (_THROUGH_DESCRIPTORS,))


def _ninja(program: str, arguments: list[str], environment: Environment, cores: int) -> Client | None:
    others, jobs = _split_jobs(arguments, cores)
    if jobs < 2 or "-t" in others or _version(program, "", environment) < (1, 13):
        return None
    # Ninja reads past the `--` and make does not, so a make that a rule starts stays serial.
    return Client(others, jobs, {"MAKEFLAGS": f" -- {_THROUGH_PATH}"})


def _meson(_program: str, arguments: list[str], environment: Environment, cores: int) -> Client | None:
    if arguments[:1] != ["compile"] or any(word.startswith("--ninja-args") for word in arguments):
        return None
    return _ninja(environment.get("NINJA") or "ninja", arguments, environment, cores)


def _cmake(_program: str, arguments: list[str], environment: Environment, cores: int) -> Client | None:
    if len(arguments) < 2 or arguments[0] != "--build":
        return None
    cache = dict(re.findall(r"^(CMAKE_\w+):\w+=(.*)$", _read(f"{arguments[1]}/CMakeCache.txt"), re.MULTILINE))
    program, generator = cache.get("CMAKE_MAKE_PROGRAM"), cache.get("CMAKE_GENERATOR")
    others, jobs = _split_jobs(arguments, _number(environment.get(_CMAKE_JOBS, "")))
    # With make, CMake does not promise to pass the jobserver on.
    if not program or generator != "Ninja":
        return None
    end = others.index("--") if "--" in others else len(others)
    client = _ninja(program, [f"-j{jobs}", *others[end + 1 :]], environment, cores)
    # With no number, this gives Ninja no `-j` whatever the environment says, so rules can still read the level there.
    return client and Client([*others[:2], "--parallel", *others[2:]], jobs, client.variables)


def _cargo(_program: str, arguments: list[str], environment: Environment, cores: int) -> Client | None:
    home = environment.get("CARGO_HOME", "")
    settings = _read(f"{home}/config") + _read(f"{home}/config.toml") if home else ""
    if _CARGO_BUILDS.isdisjoint(arguments) or re.search(r"\bjobs\s*=", settings):
        return None
    # The option stays, since build scripts are told its value.
    _, jobs = _split_jobs(arguments, _number(environment.get("CARGO_BUILD_JOBS", str(cores))))
    return Client(arguments, jobs, {"CARGO_MAKEFLAGS": f"-j {_THROUGH_DESCRIPTORS}"}) if jobs > 1 else None


TOOLS: Mapping[str, Callable[[str, list[str], Environment, int], Client | None]] = {
    "make": _make,
    "ninja": _ninja,
    "meson": _meson,
    "cmake": _cmake,
    "cargo": _cargo,
}


def as_client(tool: str, program: str, arguments: list[str], environment: Environment, cores: int) -> Client | None:
    has_own_flags = any(environment.get(name) for name in ("MAKEFLAGS", "GNUMAKEFLAGS", "MFLAGS", "CARGO_MAKEFLAGS"))
    return None if has_own_flags else TOOLS[tool](program, arguments, environment, cores)

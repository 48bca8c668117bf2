"""
Shell functions that stand in for make and its kin in a task's script. Programs on `PATH` would do the same, but
configure scripts would find them and write their paths into packages.
"""

from __future__ import annotations

import os
import re
import shlex
import stat
import subprocess
import sys
from contextlib import suppress
from functools import cache
from typing import Any

import bb

from bakehouse.jobs.pool import file_names

_LIBRARY = os.path.abspath(os.path.join(__file__, "../../.."))
#: In a sandbox. agent/sandbox/runtime.ts makes it.
_AGENTS_POOL = os.path.abspath(os.path.join(_LIBRARY, "../../../jobs"))
_MOST_NAMES = 16
_START = "import sys; sys.path.append(sys.argv.pop(1)); from bakehouse.jobs.command import main; main()"
_TOOL = re.compile(r"""(?:^|[\s;&|("'])(make|ninja|meson|cmake|cargo)(?=[\s;"']|$)""")
_COMMAND_START = r"(?:^|[;&|(){`!]|\b(?:if|elif|then|else|while|until|do|command|builtin|eval)\b)[\s\"']*"
#: These would find the function or its subshell, and not the program. A sourced file may hold any of them.
_LOOKUP = re.compile(
    rf"\$\{{?!|\bcommand\s+(?:-p\s+)?-p?[vV]|{_COMMAND_START}(?:type|hash|source|\.)[ \t]", re.MULTILINE
)
# Our Python must not meet pseudo or a recipe's libraries, and the script may be run by hand on another machine.
# A command that writes into a pipeline could hold the tokens that its reader waits for.
_SHARE_CORES = """bakehouse_share_cores() {{
    unset -f "$1"
    if [ -z "${{LD_PRELOAD-}}${{LD_LIBRARY_PATH-}}" ] && [ -d {pool} ] && command -v "$1" >/dev/null &&
        {{ [ ! -p /proc/self/fd/1 ] || [ /proc/self/fd/1 -ef /proc/$$/fd/1 ]; }}; then
        exec {command} "$(command -v "$1")" "$@"
    fi
    exec "$@"
}}
"""
# Under `set -x`, our own lines would go wherever the caller sends the tool's errors.
_STAND_IN = '{tool}() ( {{ set +x; }} 2>/dev/null; bakehouse_share_cores {tool} "$@" )\n'


def stand_ins(script: str, d: Any) -> str:
    """Those for the tools that the script names. They come after signing, so no hash sees them."""
    code = re.sub(r"(?m)^\s*#.*$", "", script)
    tools = sorted(set(_TOOL.findall(re.sub(r"(?m)^\s*export \w+=.*$", "", code))))
    if not tools or _LOOKUP.search(code) or not _is_wanted(d):
        return ""
    pool = _pool()
    if not pool or not _shell_scopes_assignments():
        return ""
    command = shlex.join([sys.executable, "-ISB", "-c", _START, _LIBRARY, *map(str, pool)])
    shared = _SHARE_CORES.format(pool=shlex.quote(pool[0]), command=command)
    return shared + "".join(_STAND_IN.format(tool=tool) for tool in tools) + "\n"


def _is_wanted(d: Any) -> bool:
    setting = d.getVar("BAKEHOUSE_JOBSERVER")
    try:
        return bool(bb.utils.to_boolean(setting, True))
    except ValueError:
        bb.fatal(f'BAKEHOUSE_JOBSERVER must be "1" or "0", not "{setting}"')


@cache
def _pool() -> tuple[str, int] | None:
    """Its folder and size. All the local builds of one user share a pool."""
    if os.path.isdir(_AGENTS_POOL):
        return _AGENTS_POOL, sum(name.isdecimal() for name in os.listdir(_AGENTS_POOL))
    if "LD_PRELOAD" in os.environ:
        return None
    size = len(os.sched_getaffinity(0))
    try:
        folder = _own_folder()
        for name in file_names(size):
            os.close(os.open(f"{folder}/{name}", os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW, 0o600))
    except OSError as error:
        bb.note(f"This task runs without the jobserver: {error}")
        return None
    return folder, size


def _own_folder() -> str:
    """In a user namespace, another user can have the same number and have taken the first name."""
    first = f"/tmp/bakehouse-jobs-{os.getuid()}"
    for folder in [first, *(f"{first}-{number}" for number in range(1, _MOST_NAMES))]:
        with suppress(FileExistsError):
            os.mkdir(folder, 0o700)
        found = os.lstat(folder)
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid():
            return folder
    raise OSError(f"neither {first} nor the names after it are this user's folders")


@cache
def _shell_scopes_assignments() -> bool:
    """In `CC=gcc make`, some old shells keep the assignment afterwards, or do not export it, if make is a function."""
    probe = """f() { /bin/sh -c 'echo "$A"'; }; A=inside f; echo "${A-unset}" """
    if subprocess.run(["/bin/sh", "-c", probe], env={}, capture_output=True).stdout == b"inside\nunset\n":
        return True
    bb.note("This task runs without the jobserver: /bin/sh treats assignments before a function in the old way")
    return False

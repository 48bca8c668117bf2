"""`POOL SIZE PROGRAM TOOL ARGUMENT...` runs the tool's program, with the pool's tokens if it can use them."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
from typing import NoReturn

from bakehouse.jobs.broker import Broker
from bakehouse.jobs.pool import Pool
from bakehouse.jobs.tools import Client, as_client


def main() -> NoReturn:
    folder, size, program, tool, *arguments = sys.argv[1:]
    # Python has changed these for itself, and the tool would inherit that.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    environment = _given_environment()
    try:
        if _is_bare_script(program):
            os.execve("/bin/sh", ["/bin/sh", program, *arguments], environment)
        client = as_client(tool, program, arguments, environment, int(size))
        broker = client and _join(folder, int(size), client)
        if client and broker:
            os._exit(_run(program, tool, client, environment, broker))
        os.execve(program, [tool, *arguments], environment)
    except OSError as error:
        is_missing = isinstance(error, FileNotFoundError)
        print(f"{tool}: {'not found' if is_missing else error.strerror}", file=sys.stderr)
        sys.exit(127 if is_missing else 126)


def _is_bare_script(program: str) -> bool:
    """The kernel refuses a script without `#!`, and a shell then runs it."""
    with contextlib.suppress(OSError), open(program, "rb") as file:
        start = file.read(80)
        return not start.startswith(b"#!") and b"\0" not in start
    return False


def _given_environment() -> dict[str, str]:
    """Python adds to its own where the locale is C."""
    try:
        with open("/proc/self/environ", "rb") as file:
            entries = [os.fsdecode(entry).partition("=") for entry in file.read().split(b"\0")]
    except OSError:
        return dict(os.environ)
    return {name: value for name, equals, value in entries if name and equals}


def _join(folder: str, size: int, client: Client) -> Broker | None:
    try:
        return Broker(Pool(folder, size), client.most_jobs)
    except OSError as error:
        print(f"NOTE: This command runs without the jobserver: {error}", file=sys.stderr)
        return None


def _run(program: str, tool: str, client: Client, environment: dict[str, str], broker: Broker) -> int:
    pipe = {"reader": broker.reader, "writer": broker.writer, "path": broker.path}
    environment.update({name: value.format_map(pipe) for name, value in client.variables.items()})
    command = [tool, *(option.format_map(pipe) for option in client.options), *client.arguments]
    for descriptor in (broker.reader, broker.writer):
        os.set_inheritable(descriptor, client.needs_descriptors)
    broker.wait_for_first_token()
    process = subprocess.Popen(command, executable=program, env=environment, close_fds=False)
    threading.Thread(target=broker.serve, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    status = process.wait()
    return 128 - status if status < 0 else status

"""`bitbake-prserv`: starts and stops a PR server in the background."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import socket
import sqlite3
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from prserv.server import Server, logger

_STOP_SECONDS = 30


def _pid_file(host: str, port: int) -> Path:
    """BitBake's place, so that either tool can stop the other's server."""
    return Path(f"/tmp/PRServer_{host if ':' in host else socket.gethostbyname(host)}_{port}.pid")


def _running(pid_file: Path) -> int | None:
    """A process that has since been given the number is not a server."""
    with suppress(OSError, ValueError):
        pid = int(pid_file.read_text())
        if b"prserv" in Path(f"/proc/{pid}/cmdline").read_bytes():
            return pid
    return None


def _serve_detached(server: Server, pid_file: Path) -> None:
    os.setsid()
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nothing, descriptor)
    try:
        server.serve_forever()
    finally:
        pid_file.unlink(missing_ok=True)
        os._exit(0)


def _start(options: Any) -> None:
    if options.upstream:
        sys.exit("ERROR: Bakehouse's PR server cannot have an upstream.")
    logging.basicConfig(filename=options.log, level=options.loglevel, format="%(asctime)s %(message)s")
    # Before the fork, so that a port in use or a wrong file is an error of this command.
    server = Server(options.host, options.port, os.path.abspath(options.file), options.read_only)
    port = server.server_address[1]
    pid_file = _pid_file(options.host, port)
    pid_file.unlink(missing_ok=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with open(pid_file, "x") as record:
        pid = os.fork()
        if pid == 0:
            _serve_detached(server, pid_file)
        record.write(f"{pid}\n")
    logger.info("Serving %s on %s:%s", options.file, options.host, port)
    print(f'PRSERV_HOST = "{options.host}:{port}"')


def _stop(options: Any) -> None:
    pid_file = _pid_file(options.host, options.port)
    pid = _running(pid_file)
    if pid is None:
        sys.exit(f"ERROR: No PR server was started with --host {options.host} --port {options.port}.")
    os.kill(pid, signal.SIGTERM)
    deadline = time.monotonic() + _STOP_SECONDS
    while _running(pid_file):
        if time.monotonic() > deadline:
            sys.exit(f"ERROR: The PR server, process {pid}, has not stopped.")
        time.sleep(0.05)


def main() -> None:
    parser = argparse.ArgumentParser("bitbake-prserv", description="Start or stop a server of package revisions.")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--start", dest="action", action="store_const", const=_start, help="start it in the background")
    action.add_argument("--stop", dest="action", action="store_const", const=_stop, help="stop that of this address")
    parser.add_argument("--host", default="0.0.0.0", help="where to listen (default: every address)")
    parser.add_argument("--port", type=int, default=8585, help="0 chooses one (default: 8585)")
    parser.add_argument("-f", "--file", default="prserv.sqlite3", help="the database (default: prserv.sqlite3)")
    parser.add_argument("-r", "--read-only", action="store_true", help="answer without keeping new revisions")
    parser.add_argument("-l", "--log", default="prserv.log", help="the log file (default: prserv.log)")
    levels = ["DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"]
    parser.add_argument("--loglevel", type=str.upper, choices=levels, default="INFO")
    parser.add_argument("-u", "--upstream", default=os.environ.get("PRSERV_UPSTREAM"), help="not supported")
    options = parser.parse_args()
    try:
        options.action(options)
    except (OSError, OverflowError, sqlite3.Error) as error:
        sys.exit(f"ERROR: The PR server for {options.file} at {options.host}:{options.port}: {error}")


if __name__ == "__main__":
    main()

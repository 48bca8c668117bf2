"""One of tinfoil's long commands, running in a process of its own. See tinfoil-command.main.ts."""

from __future__ import annotations

import json
import logging
import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from typing import Any

import bb

from bakehouse import event_relay
from bakehouse.script import level_of, program


class LongCommand:
    def __init__(self, request: dict[str, Any], variables: dict[str, str], environment: dict[str, str]) -> None:
        self.is_over = self.has_failed_tasks = False
        self._folder = tempfile.TemporaryDirectory(prefix="bakehouse-tinfoil-")
        relay, settings = (os.path.join(self._folder.name, name) for name in ("events", "variables.conf"))
        self._relay = open(relay, "w+b")
        self._unfinished = b""
        self._task_pids: dict[tuple[str, str], int] = {}
        post_files = request["postFiles"]
        if variables:
            with open(settings, "w") as file:
                file.writelines(f'{name} = "{value}"\n' for name, value in variables.items())
            post_files = [*post_files, settings]
        words = [*program("tinfoil-command"), json.dumps({**request, "postFiles": post_files, "relay": relay})]
        # Ctrl-C is the script's to handle. The command ends when the script does, and its input closes.
        self._process = subprocess.Popen(words, stdin=subprocess.PIPE, env=environment, start_new_session=True)

    def stop(self, force: bool) -> None:
        self._process.send_signal(signal.SIGTERM if force else signal.SIGINT)

    def close(self) -> None:
        self._process.communicate()
        self._relay.close()
        self._folder.cleanup()
        self.is_over = True

    def news(self) -> Iterator[Any]:
        """The events since the last call. The closing one comes only when the process has ended."""
        status = self._process.poll()
        *lines, self._unfinished = (self._unfinished + self._relay.read()).split(b"\n")
        for line in lines:
            [(kind, body)] = json.loads(line).items()
            if kind == "end":
                self.close()
                yield bb.command.CommandCompleted() if body is None else bb.command.CommandFailed(body)
                return
            yield from filter(None, [self._event_of(kind, body)])
        if status is not None:
            self.close()
            yield bb.command.CommandFailed(f"Bakehouse ended unexpectedly, with status {status}")

    def _event_of(self, kind: str, body: Any) -> Any:
        if kind == "failedTasks":
            self.has_failed_tasks = body
            return None
        if kind == "signatures":
            return bb.event.GetTaskSignatureResult(body)
        if kind == "tree":
            body["providermap"] = {name: tuple(pair) for name, pair in body["providermap"].items()}
            return bb.event.DepTreeGenerated(body)
        if kind == "log":
            return self._record_of(body["record"], body.get("run"))
        event = event_relay.receive(body)
        if isinstance(event, bb.build.TaskStarted):
            self._task_pids[event._package, event.task.removesuffix("_setscene")] = event.pid
        return event

    def _record_of(self, record: dict[str, Any], run: dict[str, Any] | None) -> logging.LogRecord:
        made = logging.LogRecord(
            record.get("logger") or "BitBake", level_of(record), "", 0, record["message"], (), None
        )
        vars(made)["taskpid"] = self._task_pids.get((run.get("pf", ""), run["task"]), -1) if run else 0
        return made

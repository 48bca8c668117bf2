"""The life of a task's process, from the fork to its exit."""

from __future__ import annotations

import json
import logging
import os
import shlex
import signal
import subprocess
import sys
from typing import Any, NoReturn

import bb

from bakehouse import event_relay, loggers
from bakehouse.dialect import dialect
from bakehouse.effects.watch import watch_if_asked
from bakehouse.link import EngineGone, Opaque, engine
from bakehouse.run import linux
from bakehouse.run.network import EmptyNetwork
from bakehouse.task_signature import enter_task, task_dependency_data
from bakehouse.tracebacks import report


def run_task(job: dict[str, Any], launcher: int, network: EmptyNetwork) -> NoReturn:
    """`job` comes from engine/run/task-launcher.ts."""
    status = 1
    try:
        _detach(launcher)
        status = _run_and_explain(job, launcher, network)
        sys.stdout.flush()
        sys.stderr.flush()
        engine.call("run.finished", status)
    finally:
        os._exit(status)


def _run_and_explain(job: dict[str, Any], launcher: int, network: EmptyNetwork) -> int:
    try:
        d = _load_recipe(job)
        parent = watch_if_asked(d) or launcher
        if dialect.isolatesNetwork and not bb.utils.to_boolean(d.getVarFlag(job["task"], "network")):
            network.enter()
            _follow(parent)
        return 0 if job["dryRun"] else _execute(job, d)
    except EngineGone:
        _kill_group()
    except bb.BBHandledException:
        pass
    except BaseException as error:
        bb.error(report(error))
    return 1


def _detach(launcher: int) -> None:
    """The terminal's Ctrl-C must not reach the task, and one signal to its group must reach all that it starts."""
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, _kill_group)
    _follow(launcher)
    bb.event.worker_pid = os.getpid()
    bb.event.worker_fire = _pass_on
    loggers.engine_handler.awaits_task_start = True
    # The log takes everything; the terminal takes a task's notes only when asked for detail.
    logging.getLogger("BitBake").setLevel(loggers.DEBUG3)
    if loggers.engine_handler.threshold == loggers.NOTE:
        loggers.engine_handler.threshold = loggers.PLAIN


def _follow(launcher: int) -> None:
    """Makes the task end with the launcher. The kernel forgets this on entering a user namespace."""
    linux.signal_when_parent_ends(signal.SIGHUP)
    if os.getppid() != launcher:
        _kill_group()


def _kill_group(*_: object) -> None:
    os.killpg(0, signal.SIGKILL)


def _load_recipe(job: dict[str, Any]) -> Any:
    for folder in job["folders"]:
        bb.utils.mkdirhier(folder)
    dependencies = Opaque(task_dependency_data(json.loads(job["dependencies"])))
    d, name, umask, environment = engine.call("run.loadRecipe", job["base"], dependencies)
    enter_task(job["signature"], job["recipeId"], d)

    linux.name_process(name)
    if umask is not None:
        os.umask(umask)
    _set_environment(environment)
    return d


def _set_environment(wanted: dict[str, str]) -> None:
    present = dict(os.environ)
    for name in present.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update({name: value for name, value in wanted.items() if present.get(name) != value})


def _execute(job: dict[str, Any], d: Any) -> int:
    try:
        return bb.build.exec_task(job["recipeId"], job["task"], d)
    finally:
        if job["fakeroot"]:
            # Stops pseudo's server, so that its database is on disk before the next task reads or removes it.
            subprocess.run([*shlex.split(d.getVar("FAKEROOTCMD")), "-S"], check=True, capture_output=True)


def _pass_on(event: Any, d: Any) -> None:
    """Gives the engine the events that matter outside this process."""
    event_relay.from_task(event, d)
    if isinstance(event, bb.build.TaskStarted):
        loggers.engine_handler.awaits_task_start = False
        # Unlike `send`, this keeps the answers that were read ahead.
        engine.early.append(("run.logFile", event.logfile))
    elif isinstance(event, bb.build.TaskProgress):
        engine.call("run.progress", event.progress, event.rate and str(event.rate))
    elif isinstance(event, bb.runqueue.taskUniHashUpdate):
        engine.call("run.unihash", event.unihash)
    elif isinstance(event, bb.event.LogExecTTY):
        engine.call("run.terminal", event.msg, event.prog, event.sleep_delay, event.retries)

"""Running a task: its function between its `prefuncs` and `postfuncs`, with a log, events and a stamp."""

from __future__ import annotations

import logging
import os
from typing import Any

from bakehouse.link import engine

import bb
from bb.build.functions import exec_func
from bb.build.stamps import make_stamp
from bb.build.task_events import TaskFailed, TaskFailedSilent, TaskInvalid, TaskStarted, TaskSucceeded
from bb.build.task_log import TaskLog


def exec_task(fn: str, task: str, d: Any, profile: bool = False) -> int:
    """Returns the exit code. The task works on a copy of `d`, with `task-NAME` among the overrides."""
    if not d.getVarFlag(task, "task", False):
        bb.event.fire(TaskInvalid(task, fn, d), d)
        bb.error(f"No such task: {task}")
        return 1
    if not profile:
        return _run(fn, task, _copy_for(fn, task, d))

    import cProfile

    profiler = cProfile.Profile()
    status = profiler.runcall(_run, fn, task, _copy_for(fn, task, d))
    profiler.dump_stats(f"profile-{d.getVar('PN')}-{task}.log")
    return status


def _copy_for(fn: str, task: str, recipe: Any) -> Any:
    overrides = f"task-{task[3:].replace('_', '-')}:{recipe.getVar('OVERRIDES', False)}"
    d = recipe.createCopy()
    d.setVar("BB_FILENAME", fn)
    d.setVar("OVERRIDES", overrides)
    engine.send("expandKeys", d._number, None)
    return d


def _run(fn: str, task: str, d: Any) -> int:
    folder = d.getVar("T")
    if not folder:
        bb.fatal(f"T is not set, so there is no folder for the log of {task}")
    _set_priority(d)
    log = TaskLog(task, folder, d)
    functions = [
        *(d.getVarFlag(task, "prefuncs") or "").split(),
        task,
        *(d.getVarFlag(task, "postfuncs") or "").split(),
    ]
    d.setVar("BB_LOGFILE", log.path)
    d.setVar("BB_RUNTASK", task)
    d.setVar("BB_TASK_LOGGER", logging.getLogger("BitBake"))

    try:
        with log.capture():
            bb.event.fire(TaskStarted(task, fn, log.path, d.getVarFlags(task), d), d)
            for function in functions:
                exec_func(function, d)
    except (Exception, SystemExit) as error:
        _report_failure(error, fn, task, log, d)
        return 1

    bb.event.fire(TaskSucceeded(task, fn, log.path, d), d)
    if not any(d.getVarFlag(task, flag, False) for flag in ("nostamp", "selfstamp")):
        make_stamp(task, d)
    return 0


def _report_failure(error: BaseException, fn: str, task: str, log: TaskLog, d: Any) -> None:
    quiet = d.getVarFlag(task, "quieterrors", False) is not None
    handled = isinstance(error, bb.BBHandledException)
    if not handled:
        (bb.warn if quiet else bb.error)(str(error) if isinstance(error, bb.process.CmdError) else repr(error))
    if quiet:
        bb.event.fire(TaskFailedSilent(task, fn, log.path, d), d)
    else:
        explained = handled or log.explained or bb.build.verboseStdoutLogging
        bb.event.fire(TaskFailed(task, fn, log.path, d, explained), d)


def _set_priority(d: Any) -> None:
    if level := d.getVar("BB_TASK_NICE_LEVEL"):
        try:
            os.setpriority(os.PRIO_PROCESS, 0, int(level))
        except ValueError:
            bb.fatal(f'BB_TASK_NICE_LEVEL must be a whole number, not "{level}"')
        except PermissionError:
            bb.warn(f"Cannot run at BB_TASK_NICE_LEVEL {level}: only root may go below the present {os.nice(0)}")
    if level := d.getVar("BB_TASK_IONICE_LEVEL"):
        try:
            kind, priority = map(int, level.split("."))
        except ValueError:
            bb.warn(f"Invalid ionice level {level}: write CLASS.PRIORITY, as in 2.7")
        else:
            bb.utils.ioprio_set(os.getpid(), kind, priority)

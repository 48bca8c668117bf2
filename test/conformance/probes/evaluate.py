"""Parses each case's files, runs its Python lines against the datastore, and reports all that can be read from it."""

import gc
import json
import logging
import os
import signal
import sys
import tempfile
import time

import bb.data
import bb.fetch2
import bb.parse
import bb.siggen


class Output(logging.Handler):
    lines = []

    def emit(self, record):
        if record.levelno == logging.INFO + 1:
            self.lines.append(record.getMessage())


def interrupt(*_):
    raise TimeoutError


# BitBake expands a value that keeps growing for ever. Bakehouse has to stop by itself.
CPU_SECONDS = 0 if "bakehouse" in sys.modules else 0.5
signal.signal(signal.SIGVTALRM, interrupt)


def attempt(action):
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
    try:
        return action()
    except Exception as error:
        # Bakehouse reports a mistake once, where BitBake logs it and raises a second exception.
        refusal = isinstance(error, (bb.parse.ParseError, bb.BBHandledException))
        return {"raised": "refusal" if refusal else type(error).__name__}
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def describe(d):
    return {
        name: {
            "unexpanded": attempt(lambda name=name: d.getVar(name, False)),
            "value": attempt(lambda name=name: d.getVar(name)),
            "flags": d.getVarFlags(name),
            "expanded flags": {
                flag: attempt(lambda name=name, flag=flag: d.getVarFlag(name, flag))
                for flag in d.getVarFlags(name) or ()
            },
        }
        for name in sorted(d.keys())
        if not name.startswith("_") or name == "__BBTASKS"
    }


def evaluate(case, folder):
    for name, text in case["files"].items():
        os.makedirs(os.path.dirname(os.path.join(folder, name)), exist_ok=True)
        with open(os.path.join(folder, name), "w") as file:
            file.write(text)
    d = bb.data.init()
    d.setVar("BBPATH", folder)
    d.setVar("TOPDIR", folder)
    d.setVar("__bbclasstype", "global")
    bb.parse.siggen = bb.siggen.init(d)
    d = bb.parse.handle(os.path.join(folder, "local.conf"), d, True)
    d = d.createCopy()
    d.setVar("__bbclasstype", "recipe")
    configuration = d
    d = bb.parse.handle(os.path.join(folder, "probe_1.0.bb"), configuration.createCopy())[""]
    scope = {"d": d, "bb": bb, "configuration": configuration, "attempt": attempt}
    results = [attempt(lambda line=line: eval(line, scope)) for line in case.get("calls", ())]
    stores = {name: describe(scope[name]) for name in ("d", "parent") if name in scope}
    return {"results": results, **stores, "output": Output.lines}


def plain(value):
    return sorted(value) if isinstance(value, (set, frozenset)) else type(value).__name__


logging.getLogger("BitBake").handlers = [Output()]
logging.getLogger("BitBake").setLevel(logging.INFO)
time.gmtime = lambda seconds=0, convert=time.gmtime: convert(seconds)
answers = []
with tempfile.TemporaryDirectory() as root:
    for number, case in enumerate(json.load(sys.stdin)):
        Output.lines = []
        # Collecting among all the earlier cases would take as long as an endless value is given.
        if number % 100 == 0:
            gc.collect()
            gc.freeze()
        folder = os.path.join(root, f"case{number}")
        answer = json.dumps(attempt(lambda case=case, folder=folder: evaluate(case, folder)), default=plain)
        # The names of anonymous functions hold their file's path too.
        answers.append(answer.replace(folder, "CASE").replace(folder.replace("/", "_"), "_CASE"))
print(f"\n[{','.join(answers)}]")

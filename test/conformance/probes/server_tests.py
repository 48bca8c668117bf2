"""Runs BitBake's own tests of `runqueue` or `hashserv`, unchanged, against Bakehouse's commands.

The tests and their client come from BitBake's library, which is on the path. Only the programs are ours.
"""

import io
import json
import os
import subprocess
import sys
import unittest
from contextlib import redirect_stdout
from pathlib import Path

request = json.load(sys.stdin)
programs = Path(request["programs"])


class OurServer:
    """Stands in for what `hashserv.create_server` gives. The server is its own `process`."""

    def __init__(self, address, database, *, upstream, read_only, anon_perms, admin_username, admin_password):
        options = {"upstream": upstream, "admin-user": admin_username, "admin-password": admin_password}
        options |= {"bind": address, "database": database, "anon-perms": ",".join(anon_perms) or "@none"}
        self.words = [f"--{name}={value}" for name, value in options.items() if value] + ["--read-only"] * read_only

    def serve_as_process(self, **_):
        self.child = subprocess.Popen([programs / "bitbake-hashserv", "-lERROR", *self.words], stdout=subprocess.PIPE)
        self.address = self.child.stdout.readline().decode().split('"')[1]
        self.process, self.terminate, self.join = self, self.child.terminate, self.child.wait

    exitcode = property(lambda self: self.child.poll())


if request["module"] == "hashserv":
    from hashserv import tests

    tests.create_server, tests.BIN_DIR = OurServer, programs
else:
    from bb.tests import runqueue as tests

    os.environ["PATH"] = f"{programs}:{os.environ['PATH']}"
    os.environ.pop("PYTHONPATH")

results = {}
for suite in request["suites"]:
    for test in unittest.defaultTestLoader.loadTestsFromName(suite, tests):
        outcome = unittest.TestResult()
        with redirect_stdout(io.StringIO()):
            test.run(outcome)
        problems = outcome.errors + outcome.failures + outcome.skipped
        results[test.id()] = problems[0][1] if problems else None
        print(test.id(), "fails" if problems else "passes", file=sys.stderr)
print(json.dumps(results))

"""Holds one conversation with the hash server at the given address, with whichever `hashserv` is importable."""

import json
import sys

import hashserv

address = json.load(sys.stdin)
METHOD = "oe.sstatesig.OEOuthashBasic"
answers = {}


def digest(letter):
    return letter * 64


def report(task, output, extra=None):
    return client.report_unihash(digest(task), METHOD, digest(output), digest(task), extra or {})


def without_bookkeeping(row):
    return row and {name: value for name, value in row.items() if name not in ("id", "created", "gc_mark")}


with hashserv.create_client(address) as client:
    # No spaces: BitBake's server drops one that falls at the edge of a chunk.
    files = "file,ünïcode\n" * 10000
    answers["ping"] = client.ping()
    answers["unknown"] = [client.get_unihash(METHOD, digest("1")), client.get_taskhash(METHOD, digest("1"))]
    answers["first"] = report("1", "a", {"PN": "zlib", "task": "package", "outhash_siginfo": files})
    answers["same output"] = report("2", "a")
    answers["other output"] = report("3", "b")
    answers["not reproducible"] = [report("2", "c"), report("4", "c"), report("3", "a")]
    answers["declared"] = [client.report_unihash_equiv(digest(task), METHOD, digest("3")) for task in "51"]
    questions = [(METHOD, digest(task)) for task in "1234567"] + [("another", digest("1"))]
    answers["batch"] = client.get_unihash_batch(questions * 300)
    # BitBake 2.8's client loses its connection if it goes from one kind of stream straight to another.
    client.ping()
    answers["exist"] = client.unihash_exists_batch([digest(task) for task in "1237"])
    answers["task"] = [without_bookkeeping(client.get_taskhash(METHOD, digest("1"), all_)) for all_ in (False, True)]
    answers["output"] = [without_bookkeeping(client.get_outhash(METHOD, digest(o), digest("9"))) for o in "bf"]
    answers["statistics"] = sorted(client.get_stats()["requests"])
print(json.dumps(answers))

# Both tools inherit this class. BitBake hashes every task for -g, and the handler writes those hashes down, at a
# small part of the cost of the signature files of -S.

# A nostamp task's hash holds a random number. With that fixed, such a task and its dependents can be compared too.
python fix_random_taints() {
    import uuid
    uuid.uuid4 = lambda: uuid.UUID(int=0)
}
fix_random_taints[eventmask] = "bb.event.ConfigParsed"
addhandler fix_random_taints

python record_plan() {
    import json
    generator = bb.parse.siggen
    tasks = {
        tid: {
            "hash": digest,
            "baseHash": generator.basehash[tid],
            "files": sorted(generator.file_checksum_values[tid]),
            "counted": sorted(each if isinstance(each, str) else each[1] for each in generator.runtaskdeps[tid]),
        }
        for tid, digest in getattr(generator, "taskhash", {}).items()
    }
    with open(d.expand("${TOPDIR}/task-hashes.json"), "w") as file:
        json.dump(tasks, file)
}
record_plan[eventmask] = "bb.command.CommandCompleted"
addhandler record_plan

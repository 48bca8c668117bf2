import { existsSync, readdirSync, readlinkSync, statSync } from "node:fs";
import { getPriority } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { plannedTasks } from "../../test/support/planned-tasks.ts";

describe("a task that succeeds", () => {
  test("leaves a script, a log, a stamp and a signature file", async () => {
    const probe = await plannedTasks(`
export WORD = "out"
helper() {
    echo "$WORD"
}
do_build() {
    helper
    echo err > /dev/stderr
}`);
    const { succeeded, logFile, job, messages } = await probe.run();
    expect({ succeeded, messages }).toEqual({ succeeded: true, messages: [] });
    expect(probe.read("work/probe/log.do_build")).toBe(
      "DEBUG: Executing shell function do_build\nout\nerr\nDEBUG: Shell function do_build finished\n",
    );
    const pid = logFile.split(".").at(-1);
    expect(readlinkSync(join(probe.folder, "work/probe/run.do_build"))).toBe(`run.do_build.${pid}`);
    expect(probe.read("work/probe/run.do_build")).toContain('export WORD="out"');
    expect(probe.read("work/probe/log.task_order")).toMatch(`do_build (${pid}): log.do_build.${pid}`);
    expect(readdirSync(join(probe.folder, "stamps")).sort()).toEqual([
      `probe.do_build.${job.hash}`,
      `probe.do_build.sigdata.${job.hash}`,
    ]);
  });

  test("replaces its own stale stamps, and writes none if it is nostamp", async () => {
    const files = {
      "stamps/probe.do_build.old": "",
      "stamps/probe.do_build_setscene.old": "",
      "stamps/probe.do_x.1": "",
    };
    const probe = await plannedTasks('addtask again\ndo_again[nostamp] = "1"\ndo_again() {\n    :\n}\n', { files });
    const { job } = await probe.run();
    expect((await probe.run("do_again")).succeeded).toBe(true);
    const stamps = readdirSync(join(probe.folder, "stamps")).filter((name) => !name.includes("sigdata"));
    expect(stamps.sort()).toEqual([`probe.do_build.${job.hash}`, "probe.do_x.1"]);
  });

  test("sees the worker's variables, its own override and only the exported environment", async () => {
    const probe = await plannedTasks(`
WHO = "anyone"
WHO:task-build = "build"
OVERRIDES = "none"
ONLY_HERE = "1"
do_build[exports] = "ONLY_HERE"
do_build[vardepsexclude] = "BB_CURRENTTASK BB_WORKERCONTEXT BB_TASKDEPDATA BB_TASKHASH"
python do_build() {
    (own,) = d.getVar("BB_TASKDEPDATA", False).values()
    bb.plain(" ".join(map(d.getVar, ["WHO", "BB_CURRENTTASK", "BB_RUNTASK", "BB_WORKERCONTEXT"])))
    bb.plain("%s %s %s" % (own.pn, own[1], own.taskhash == d.getVar("BB_TASKHASH")))
    bb.plain("%s %s %s" % (os.environ.get("ONLY_HERE"), os.environ.get("BBPATH"), os.environ.get("SECRET")))
}`);
    const { messages } = await probe.run("do_build", { environment: { SECRET: "s" } });
    expect(messages).toEqual(["plain: build build do_build 1", "plain: probe do_build True", "plain: 1 None s"]);
  });

  test("obeys dirs, cleandirs, prefuncs, postfuncs, umask and the nice level", async () => {
    const level = Math.min(19, getPriority() + 2);
    const probe = await plannedTasks(
      `
BB_TASK_NICE_LEVEL = "${level}"
do_build[cleandirs] = "\${TOPDIR}/cleaned"
do_build[dirs] = "\${TOPDIR}/made \${TOPDIR}/inside"
do_build[prefuncs] = "before"
do_build[postfuncs] = "after"
do_build[umask] = "077"
python before() {
    with open("order", "w") as order:
        order.write("before\\n")
}
do_build() {
    echo "in $(basename $PWD) at $(nice)" >> ../order
}
after() {
    echo after >> order
}`,
      { files: { "cleaned/old": "" } },
    );
    expect((await probe.run()).messages).toEqual([]);
    expect(probe.read("order")).toBe(`before\nin inside at ${level}\nafter\n`);
    expect(readdirSync(join(probe.folder, "cleaned"))).toEqual([]);
    expect(statSync(join(probe.folder, "made")).mode & 0o777).toBe(0o700);
  });

  test("holds its lockfiles while it runs", async () => {
    const probe = await plannedTasks(`
do_build[lockfiles] = "\${TOPDIR}/lock"
do_build() {
    flock -n \${TOPDIR}/lock true || echo held
}`);
    await probe.run();
    expect(probe.read("work/probe/log.do_build")).toContain("\nheld\n");
  });

  test("logs through the FIFO, and reports progress", async () => {
    const probe = await plannedTasks(`
FIFO = "\${T}/fifo.\${@os.getpid()}"
do_build[vardepsexclude] = "FIFO"
do_build[progress] = "percent"
do_build() {
    printf 'bbnote quiet\\0bbwarn two\\nlines\\0bbdebug 1 detail\\0nonsense\\0' > \${FIFO}
    echo "42%"
}`);
    const { messages, events } = await probe.run();
    expect(messages).toEqual(["warning: two\nlines", "warning: Unrecognised command 'nonsense' on FIFO"]);
    expect(events).toContainEqual(expect.objectContaining({ type: "task-progress", percent: 42 }));
    expect(probe.read("work/probe/log.do_build")).toContain("NOTE: quiet\nWARNING: two\nlines\nDEBUG: detail\n");
    expect(readdirSync(join(probe.folder, "work/probe")).filter((name) => name.startsWith("fifo"))).toEqual([]);
  });

  test("uses its datastore from threads, and from forks that get a private copy", async () => {
    const probe = await plannedTasks(`
BASE = "x"
python do_build() {
    from concurrent.futures import ThreadPoolExecutor
    def use(n):
        d.setVar("V%d" % n, "$" + "{BASE}%d" % n)
        return d.getVar("V%d" % n)
    with ThreadPoolExecutor(8) as pool:
        bb.plain(str(list(pool.map(use, range(200))) == ["x%d" % n for n in range(200)]))
    def child():
        d.setVar("BASE", "child")
        bb.warn(d.getVar("V7"))
    process = bb.multiprocessing.Process(target=child)
    process.start()
    process.join()
    bb.plain(d.getVar("V7"))
}`);
    expect((await probe.run()).messages).toEqual(["plain: True", "warning: child7", "plain: x7"]);
  });

  test("changes nothing for the next task", async () => {
    const probe = await plannedTasks(`
python do_build() {
    bb.plain("%s %s" % (d.getVar("SEEN"), getattr(bb, "seen", None)))
    d.setVar("SEEN", "1")
    bb.seen = 1
}`);
    for (const _ of [1, 2]) expect((await probe.run()).messages).toEqual(["plain: None None"]);
  });

  test("asks for a program on the user's terminal", async () => {
    const probe = await plannedTasks(
      'python do_build() {\n    bb.event.fire(bb.event.LogExecTTY("Attach", "tmux attach", 0.5, 3), d)\n}\n',
    );
    expect((await probe.run()).events).toEqual([
      { type: "exec-tty", message: "Attach", program: "tmux attach", delay: 0.5, retries: 3 },
    ]);
  });
});

describe("a task that fails", () => {
  const handler = `
addhandler watch
watch[eventmask] = "bb.build.TaskStarted bb.build.TaskSucceeded bb.build.TaskFailed bb.build.TaskFailedSilent"
python watch() {
    bb.plain("%s %s" % (type(e).__name__, e.task))
}`;
  const files = { "classes/watch.bbclass": handler, "conf/local.conf": 'INHERIT += "watch"\n' };

  test("gives the end of its log, and leaves no stamp", async () => {
    const probe = await plannedTasks("do_build() {\n    seq 100\n    (exit 3)\n    echo unreached\n}\n", { files });
    const { succeeded, logTail, messages } = await probe.run();
    expect(succeeded).toBe(false);
    expect(logTail).toMatch(/^62\n[\d\n]*100\nWARNING: exit code 3 from a shell command\.[^\n]*$/);
    expect(messages).toEqual([
      "plain: TaskStarted do_build",
      expect.stringMatching(/^error: Execution of '.*run\.do_build\.\d+' failed with exit code 3$/),
      "plain: TaskFailed do_build",
    ]);
    expect(existsSync(join(probe.folder, "stamps"))).toBe(false);
  });

  test("shows a Python exception with its file, line and source", async () => {
    const probe = await plannedTasks("python do_build() {\n    x = 0\n    1 / x\n}\n");
    const { messages } = await probe.run();
    expect(messages).toEqual([
      expect.stringMatching(/probe_1\.0\.bb", line 3, in do_build\n +1 \/ x\nZeroDivisionError/),
    ]);
  });

  test("only warns if it is a setscene task", async () => {
    const probe = await plannedTasks("addtask build_setscene\ndo_build_setscene() {\n    false\n}\n", { files });
    const { succeeded, messages } = await probe.run("do_build", { setscene: true });
    expect(succeeded).toBe(false);
    expect(messages.slice(1)).toEqual([
      expect.stringMatching(/^warning: /),
      "plain: TaskFailedSilent do_build_setscene",
    ]);
  });

  test("names the variable that differs between two parses, and does not run", async () => {
    const probe = await plannedTasks('NOW := "${@time.time()}"\ndo_build() {\n    echo ${NOW} > ${TOPDIR}/ran\n}\n');
    const { succeeded, messages } = await probe.run();
    expect(succeeded).toBe(false);
    expect(messages).toEqual([expect.stringMatching(/basehash value changed[\s\S]*Variable NOW differs/)]);
    expect(existsSync(join(probe.folder, "ran"))).toBe(false);
  });

  test("names a variable that only the task's parse sets", async () => {
    const probe = await plannedTasks(`
python () {
    d.setVar("PLACE", "task" if d.getVar("BB_WORKERCONTEXT") else "plan")
}
do_build() {
    echo \${PLACE}
}`);
    expect((await probe.run()).messages[0]).toMatch(/Variable PLACE differs.*\n.*"task"\n.*"plan"/);
  });

  test.each([
    ['do_build[umask] = "rw"', 'do_build[umask] must be an octal number such as 022, not "rw"'],
    ['do_build[dirs] = "/dev/null/x"', "do_build[dirs] cannot use /dev/null/x: Not a directory"],
    ['do_build[cleandirs] = "/dev/null/x"', "do_build[cleandirs] cannot use /dev/null/x: Not a directory"],
    ['do_build[lockfiles] = "/dev/null/x/lock"', "do_build[lockfiles] cannot use /dev/null/x: Not a directory"],
    ['do_build[progress] = "outof:("', 'do_build[progress] is "outof:(", whose regular expression is faulty'],
    ['do_build[fakeroot] = "1"', "FAKEROOTCMD names no program"],
    ['BB_TASK_NICE_LEVEL = "low"', 'BB_TASK_NICE_LEVEL must be a whole number, not "low"'],
    ['T = ""', "T is not set, so there is no folder for the log"],
  ])("explains %s", async (line, message) => {
    const { succeeded, messages } = await (await plannedTasks(`${line}\n`)).run();
    expect({ succeeded, messages }).toEqual({ succeeded: false, messages: [expect.stringContaining(message)] });
  });
});

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { plannedTasks } from "../../test/support/planned-tasks.ts";

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

function parentOf(pid) {
  return Number(readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ")[1]);
}

const eventually = (value) => expect.poll(value, { timeout: 30_000 });

/** Starts a child that ignores SIGTERM, says its process id, and waits for it. */
const stubbornTask = `
addtask other
do_other() {
    :
}
python do_build() {
    import subprocess
    child = subprocess.Popen(["sh", "-c", "trap '' TERM; echo; exec sleep 600"], stdout=subprocess.PIPE)
    child.stdout.readline()
    bb.plain(str(child.pid))
    child.wait()
}`;

async function startStubbornTask(options = {}) {
  const probe = await plannedTasks(stubbornTask);
  let task = 0;
  let result: Promise<unknown> | undefined;
  const child = await new Promise((resolve) => {
    const onStart = (pid) => {
      task = pid;
    };
    result = probe.run("do_build", { ...options, onStart, onEvent: ({ record }) => resolve(Number(record.message)) });
  });
  return { probe, task, child, result };
}

describe("ending a task", () => {
  test("cancelling kills all that it started", async () => {
    const canceller = new AbortController();
    const { child, result } = await startStubbornTask({ signal: canceller.signal });
    canceller.abort();
    expect(await result).toMatchObject({ succeeded: false, exitCode: 143, messages: [`plain: ${child}`] });
    await eventually(() => isRunning(child)).toBe(false);
  });

  test("a time-out says so", async () => {
    const probe = await plannedTasks("do_build() {\n    sleep 600\n}\n");
    const { succeeded, messages } = await probe.run("do_build", { timeout: 300 });
    expect(succeeded).toBe(false);
    expect(messages).toEqual(["error: The task has run for longer than its limit of 0.3 s"]);
  });

  test("a killed task is reported with its signal, and the runner goes on", async () => {
    const { probe, task, child, result } = await startStubbornTask();
    process.kill(task, "SIGKILL");
    expect(await result).toMatchObject({
      exitCode: 137,
      messages: [expect.anything(), expect.stringMatching("SIGKILL")],
    });
    await eventually(() => isRunning(child)).toBe(false);
    expect((await probe.run("do_other")).succeeded).toBe(true);
  });

  test("a runner that is killed takes its tasks with it", async () => {
    const { task, child, result } = await startStubbornTask();
    process.kill(parentOf(parentOf(task)), "SIGKILL");
    await expect(result).rejects.toThrow("The process that runs tasks has ended unexpectedly (SIGKILL)");
    await eventually(() => [task, child].map(isRunning)).toEqual([false, false]);
  });

  test("a daemon does not hold its task up, and lives until the runner closes", async () => {
    const probe = await plannedTasks("do_build() {\n    setsid sleep 600 &\n    echo $! > ${TOPDIR}/pid\n}\n");
    expect((await probe.run()).succeeded).toBe(true);
    const daemon = Number(probe.read("pid"));
    expect(isRunning(daemon)).toBe(true);
    await probe.runner.close();
    expect(isRunning(daemon)).toBe(false);
  });
});

describe("a task's surroundings", () => {
  test("only a task with the network flag reaches a server, or else the log says why all can", async () => {
    const server = createServer((socket) => socket.end()).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await new Promise((resolve) => server.on("listening", resolve));
    const probe = await plannedTasks(`
def can_connect():
    import socket
    return str(socket.socket().connect_ex(("127.0.0.1", ${server.address().port})) == 0)
python do_build() {
    bb.plain(can_connect())
}
addtask fetch
do_fetch[network] = "1"
python do_fetch() {
    bb.plain(can_connect())
}`);
    expect((await probe.run("do_fetch")).messages).toEqual(["plain: True"]);
    const unconfined = probe.logs.some(({ message }) => message.startsWith("Every task can reach the network"));
    expect((await probe.run()).messages).toEqual([unconfined ? "plain: True" : "plain: False"]);
  });

  test("fakeroot tasks share pseudo's view of ownership, and other tasks see the truth", async () => {
    const library = execFileSync("sh", ["-c", "dirname /usr/lib/*/pseudo/libpseudo.so"], { encoding: "utf8" }).trim();
    const settings = `
FAKEROOTCMD = "/usr/bin/pseudo"
FAKEROOTBASEENV = "PSEUDO_PREFIX=/usr PSEUDO_LIBDIR=${library} PSEUDO_DISABLED=1"
FAKEROOTENV = "PSEUDO_PREFIX=/usr PSEUDO_LOCALSTATEDIR=\${TOPDIR}/pseudo PSEUDO_PASSWD=/ PSEUDO_DISABLED=0"
FAKEROOTNOENV = "PSEUDO_UNLOAD=1"
FAKEROOTDIRS = "\${TOPDIR}/pseudo"
`;
    const probe = await plannedTasks(
      `
addtask install
fakeroot do_install() {
    touch \${TOPDIR}/file
    chown 12:34 \${TOPDIR}/file
}
addtask package
fakeroot python do_package() {
    bb.plain("%d %d" % (os.getuid(), os.stat(d.expand("\${TOPDIR}/file")).st_uid))
}`,
      { files: { "conf/local.conf": settings } },
    );
    expect(await probe.run("do_install")).toMatchObject({ succeeded: true, messages: [] });
    expect((await probe.run("do_package")).messages).toEqual(["plain: 0 12"]);
    expect(statSync(join(probe.folder, "file")).uid).toBe(process.getuid());
  });

  test("works with a 200-character folder, LANG=C, and text that is not ASCII", async () => {
    const long = "t".repeat(200);
    const probe = await plannedTasks(
      `T = "\${TOPDIR}/${long}"\ndo_build() {\n    echo "grüß" > "\${T}/é"\n    printf 'ü\\377\\n'\n}\n`,
      { invocation: { environment: { PATH: process.env.PATH, LANG: "C", LC_ALL: "C", BBPATH: "." } } },
    );
    expect(await probe.run()).toMatchObject({ succeeded: true, messages: [] });
    expect(probe.read(`${long}/é`)).toBe("grüß\n");
    expect(probe.read(`${long}/log.do_build`)).toContain("ü\ufffd\n");
  });
});

describe("a remote runner", () => {
  test("passes on output while the task runs", async () => {
    const probe = await plannedTasks(
      "do_build() {\n    echo waiting\n    until [ -e ${TOPDIR}/go ]; do sleep 0.05; done\n    echo done\n}\n",
      { setup: { firesStart: true, reportsFiles: true } },
    );
    const onEvent = ({ text }) => text?.includes("waiting") && probe.write({ go: "" });
    const { events } = await probe.run("do_build", { onEvent });
    expect(events.map(({ text }) => text).join("")).toBe(probe.read("work/probe/log.do_build"));
  });

  test("fires BuildStarted, and lists the files that carry the task's unihash", async () => {
    const started = `
addhandler started
started[eventmask] = "bb.event.BuildStarted"
python started() {
    bb.utils.mkdirhier(d.expand("\${SSTATE_DIR}/ab"))
}`;
    const probe = await plannedTasks(
      `
addtask build_setscene
do_build[vardepsexclude] = "BB_UNIHASH"
do_build() {
    touch \${SSTATE_DIR}/ab/\${BB_UNIHASH}.tar \${SSTATE_DIR}/other.tar
}`,
      {
        setup: { firesStart: true, reportsFiles: true },
        files: {
          "classes/started.bbclass": started,
          "conf/local.conf": 'INHERIT = "started"\nSSTATE_DIR = "${TOPDIR}/ss"',
        },
      },
    );
    const { artifact, job } = await probe.run();
    expect(artifact).toEqual({ folder: join(probe.folder, "ss"), files: [`ab/${job.unihash}.tar`] });
    expect(existsSync(join(probe.folder, "ss/other.tar"))).toBe(true);
  });
});

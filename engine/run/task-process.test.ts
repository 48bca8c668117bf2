import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { plannedTasks } from "../../test/support/planned-tasks.ts";

const shell = (name, body = ":") => `do_${name}() {\n    ${body}\n}\naddtask ${name}\n`;
const python = (name, body) => `python do_${name}() {\n${body.replace(/^/gm, "    ")}\n}\naddtask ${name}\n`;

/** Runs the tasks in turn, and gives the process that each ended in. A run before them finds the pure expressions. */
async function processesOf(probe, ...tasks) {
  const pids = [];
  for (const task of [tasks[0], ...tasks]) {
    let last = 0;
    const onStart = (pid) => {
      last = pid;
    };
    const { succeeded, messages } = await probe.run(`do_${task}`, { onStart });
    expect(succeeded, messages.join("\n")).toBe(true);
    pids.push(last);
  }
  return pids.slice(1);
}

describe("a process that has run only shell functions", () => {
  test("takes the next task, with that task's own environment, umask and log", async () => {
    const probe = await plannedTasks(`
export FIRST:task-one = "set"
do_one[umask] = "077"
${shell("one", "touch ${TOPDIR}/one")}
${shell("two", "env > ${TOPDIR}/two")}`);
    expect(new Set(await processesOf(probe, "one", "two", "two")).size).toBe(1);
    expect(probe.read("two")).not.toContain("FIRST");
    const modes = ["one", "two"].map((name) => statSync(join(probe.folder, name)).mode & 0o777);
    expect(modes).toEqual([0o600, 0o666 & ~process.umask()]);
    const logs = readdirSync(join(probe.folder, "work/probe")).filter((name) => /^log\.do_two\.\d+$/.test(name));
    expect(logs).toHaveLength(2);
  });

  test("hands a task on to a new process if its recipe runs Python, or it may use the network", async () => {
    const probe = await plannedTasks(`${shell("one")}${shell("online")}do_online[network] = "1"\n`);
    const [offline, online, later] = await processesOf(probe, "one", "online", "one");
    expect(new Set([offline, online, later]).size).toBe(3);

    const parsed = await plannedTasks(`${shell("one")}python () {\n    d.setVar("X", "1")\n}\n`);
    expect(new Set(await processesOf(parsed, "one", "one")).size).toBe(2);
  });

  test("says nothing for a task that it hands on", async () => {
    const probe = await plannedTasks(`TIGHT="1"\n${shell("one")}${shell("online")}do_online[network] = "1"\n`);
    await processesOf(probe, "one");
    for (const task of ["do_one", "do_online"]) {
      expect((await probe.run(task)).messages).toEqual([expect.stringContaining("TIGHT")]);
    }
  });

  test("is given up when its task leaves a program running", async () => {
    const probe = await plannedTasks(shell("daemon", "sleep 600 >/dev/null 2>&1 &") + shell("one"));
    expect(new Set(await processesOf(probe, "one", "daemon", "one")).size).toBe(2);
  });

  test("removes an earlier task's stamp from a large folder", async () => {
    const others = Array.from({ length: 300 }, (_, n) => [`stamps/other${n}.do_build.0`, ""]);
    const files = { ...Object.fromEntries(others), "stamps/probe.do_two.0ld": "" };
    const recipe = `STAMPCLEAN = "\${STAMP}"\n${shell("one")}${shell("two")}`;
    const probe = await plannedTasks(recipe, { files });
    await processesOf(probe, "one", "two");
    const stamps = () => readdirSync(join(probe.folder, "stamps")).filter((name) => /^probe\.do_two\.\w+$/.test(name));
    expect(stamps()).toHaveLength(1);
    expect(existsSync(join(probe.folder, "stamps/probe.do_two.0ld"))).toBe(false);
  });
});

test("nothing that a Python task changes reaches the next task", async () => {
  const probe = await plannedTasks(
    shell("one") + python("mark", "bb.plain(str(hasattr(bb, 'marked')))\nbb.marked = True"),
  );
  await processesOf(probe, "one", "mark");
  expect((await probe.run("do_mark")).messages).toContain("plain: False");
});

test("answers that are sent ahead follow each write, and run no expression that nobody reads", async () => {
  const probe = await plannedTasks(`
A = "a"
B = "\${A}b"
B[note] = "\${A}"
NOISY = "\${@bb.plain('expanded') or 'n'}"
${python(
  "read",
  `again = os.path.exists(d.expand("\${TOPDIR}/again"))
seen = [d.getVar("A")]
if again:
    d.setVar("A", "x")
else:
    d.getVar("NOISY")
seen += [d.getVar("B"), d.getVarFlag("B", "note"), d.expand("\${B}!")]
d.getVarFlags("B").clear()
bb.plain(" ".join(seen + list(d.getVarFlags("B"))))`,
)}`);
  const said = async () => (await probe.run("do_read")).messages.filter((line) => line.startsWith("plain"));
  expect((await said()).at(-1)).toBe("plain: a ab a ab! note");
  const before = (await said()).length;
  probe.write({ again: "" });
  const after = await said();
  expect(after.at(-1)).toBe("plain: a xb x xb! note");
  expect(after).toHaveLength(before - 1);
});

test("a read with an object among its arguments is not answered ahead", async () => {
  const probe = await plannedTasks(`A = "a"\n${python("read", 'd.getVar("A")\nbb.plain(d.expand("$" + "{A}", d))')}`);
  await processesOf(probe, "read");
});

test("tasks go on when the file of compiled code is emptied under them", async () => {
  const probe = await plannedTasks(
    shell("empty", "truncate -s 0 ${TOPDIR}/cache/bakehouse-cpython*") + python("a", "pass"),
  );
  await processesOf(probe, "a", "empty", "a");
});

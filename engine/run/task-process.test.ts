import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { plannedTasks } from "../../test/support/planned-tasks.ts";

const shell = (name, body = ":") => `do_${name}() {\n    ${body}\n}\naddtask ${name}\n`;
const python = (name, body) => `python do_${name}() {\n${body.replace(/^/gm, "    ")}\n}\naddtask ${name}\n`;

/** Runs the tasks in turn, and gives the process of each. */
async function processesOf(probe, ...tasks) {
  const pids = [];
  for (const task of tasks) {
    const { succeeded, messages } = await probe.run(`do_${task}`, { onStart: (pid) => pids.push(pid) });
    expect(succeeded, messages.join("\n")).toBe(true);
  }
  return pids;
}

test("each task has a process of its own, whose id is in its log's name", async () => {
  const probe = await plannedTasks(shell("one"));
  const pids = await processesOf(probe, "one", "one");
  const logs = readdirSync(join(probe.folder, "work/probe")).filter((name) => /^log\.do_one\.\d+$/.test(name));
  expect(logs.sort()).toEqual(pids.map((pid) => `log.do_one.${pid}`).sort());
});

test("nothing that a Python task changes reaches the next task", async () => {
  const probe = await plannedTasks(
    shell("one") + python("mark", "bb.plain(str(hasattr(bb, 'marked')))\nbb.marked = True"),
  );
  await processesOf(probe, "one", "mark");
  expect((await probe.run("do_mark")).messages).toContain("plain: False");
});

test("nor does a change to a datastore that the configuration holds", async () => {
  const mark = `for store in d.getVar("BB_ORIGENV", False), d.getVarFlag("KEPT", "stores", False)["all"][0]:
    bb.plain(str(store.getVar("MARKED")))
    store.setVar("MARKED", "yes")
bb.plain(d.getVar("BB_ORIGENV", False).getVar("MARKED"))`;
  const keep = `addhandler keep
keep[eventmask] = "bb.event.ConfigParsed"
python keep() {
    d.setVarFlag("KEPT", "stores", {"all": [bb.data.init()]})
}
`;
  const files = { "conf/local.conf": 'INHERIT += "keep"\n', "classes/keep.bbclass": keep };
  const probe = await plannedTasks(`${python("mark", mark)}do_mark[vardepsexclude] = "BB_ORIGENV KEPT[stores]"\n`, {
    files,
  });
  await processesOf(probe, "mark");
  const { messages } = await probe.run("do_mark");
  expect(messages.filter((each) => each.startsWith("plain"))).toEqual(["plain: None", "plain: None", "plain: yes"]);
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
  await processesOf(probe, "read", "read");
});

test("tasks go on when the file of compiled code is emptied under them", async () => {
  const probe = await plannedTasks(
    shell("empty", "truncate -s 0 ${TOPDIR}/cache/bakehouse-cpython*") + python("a", "pass"),
  );
  await processesOf(probe, "a", "empty", "a");
});

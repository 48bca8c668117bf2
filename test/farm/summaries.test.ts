import { beforeAll, expect, test } from "vitest";
import { Rig } from "../agent/rig.ts";
import { bareProject, HERE } from "./support/recipes.ts";

const rig = new Rig();
beforeAll(() => rig.startAgent());

const project = (recipes, settings) => bareProject(rig.folder, recipes, settings);

const SUMMARY_CLASS = `addtask note before do_build
summary_do_note() {
    echo \${PN} >> \${TMPDIR}/notes
}
addtask polish after do_compile before do_install
do_polish() {
    :
}
addhandler sum_up
python sum_up() {
    if not isinstance(e, bb.event.BuildCompleted):
        return
    notes = d.expand("\${TMPDIR}/notes")
    names = sorted(open(notes).read().split()) if os.path.exists(notes) else []
    bb.utils.remove(notes)
    with open(d.expand("\${TOPDIR}/summary"), "w") as file:
        file.write(" ".join(names))
}
`;

const WITHOUT_TASK = SUMMARY_CLASS.replace("addtask note before do_build", "").replace("summary_do_note", "write_note");
const ADDED_BY_PYTHON = 'python () {\n    bb.build.addtask("note", "do_build", None, d)\n}\n';
const ALWAYS = `do_note() {
    summary_do_note
}
do_note[nostamp] = "1"
sum_up[eventmask] = "bb.event.BuildCompleted"`;

test.for([
  ["always runs", SUMMARY_CLASS + ALWAYS, "image part"],
  ["has a stamp", `${SUMMARY_CLASS}EXPORT_FUNCTIONS do_note`, ""],
  ["another class defines", `${WITHOUT_TASK}addtask note before do_build\ninherit body`, ""],
  ["an included file adds", `${WITHOUT_TASK}require classes/task.inc\ninherit body`, ""],
  ["Python adds", `${WITHOUT_TASK}${ADDED_BY_PYTHON}inherit body`, ""],
])("a class's summary has the notes of its task that %s, though the farm reads it too", async ([name, text, again]) => {
  for (const access of [HERE, rig.access]) {
    const recipes = { part: "", image: 'do_install[depends] = "part:do_note"' };
    const made = project(recipes, `INHERIT += "summary"\ndo_fetch[vardeps] += "AGAIN"\nAGAIN = "${name}"`);
    made.write("classes/summary.bbclass", text);
    made.write("classes/task.inc", "addtask note before do_build\n");
    made.write("classes/body.bbclass", "do_note() {\n    echo ${PN} >> ${TMPDIR}/notes\n}\n");
    const { tasks } = await made.build(access, "image");
    expect(made.read("summary")).toBe("image part");
    const polished = tasks.find(({ recipe, task }) => recipe === "image" && task === "do_polish");
    expect(polished.agent === "local").toBe(access === HERE);
    await made.build(access, "image");
    expect(made.read("summary")).toBe(again);
  }
});

test.for([
  ["no setting", "", 1, ""],
  ["BAKEHOUSE_FARM_TASKS", 'BAKEHOUSE_FARM_TASKS = "*:do_polish"', 0, ""],
  ["BAKEHOUSE_LOCAL_TASKS", 'BAKEHOUSE_LOCAL_TASKS = "*:do_polish"', 0, "one two"],
])(
  "with %s, a step that writes for a summary is warned of unless the user has placed it",
  async ([name, setting, warnings, summary]) => {
    const made = project(
      { one: "", two: "" },
      `INHERIT += "summary"\ndo_fetch[vardeps] += "CASE"\nCASE = "${name}"\n${setting}`,
    );
    made.write("classes/summary.bbclass", `${SUMMARY_CLASS}deltask note\ndo_polish() {\n    summary_do_note\n}\n`);
    const { output } = await made.build(rig.access, "one", "two");
    expect(output.split("WARNING: do_polish ran on the farm").length - 1).toBe(warnings);
    expect(made.read("summary")).toBe(summary);
  },
);

const PLACED = 'BAKEHOUSE_FARM_TASKS = "*:do_polish"';
const listening = (event) => `addhandler count\ncount[eventmask] = "${event}"\npython count() {\n    pass\n}`;

test.for([
  ["a postfunc", 'do_install[postfuncs] += "write_note"', "do_install ran on the farm"],
  ["an append", "do_install:append() {\n    write_note\n}", "do_install ran on the farm"],
  ["the queue's events", listening("bb.runqueue.runQueueTaskCompleted"), "summary.bbclass waits for bb.runqueue"],
  ["a task's events", listening("bb.build.TaskSucceeded"), "summary.bbclass waits for bb.build.TaskSucceeded"],
  ["failures, of which there are none,", listening("bb.build.TaskFailed"), undefined],
])("a class that collects through %s gets the warning that it is due", async ([name, text, warning]) => {
  const made = project({ one: "" }, `INHERIT += "summary"\ndo_fetch[vardeps] += "CASE"\nCASE = "${name}"\n${PLACED}`);
  made.write("classes/summary.bbclass", `${WITHOUT_TASK}${text}\n`);
  const { output } = await made.build(rig.access, "one");
  expect(output.match(/^WARNING: .*BuildCompleted.*/gm) ?? []).toEqual(
    warning ? [expect.stringContaining(warning)] : [],
  );
});

test("a step that runs here too, before a task of the class, is not warned of", async () => {
  const made = project({ one: "" }, 'INHERIT += "summary"\ndo_fetch[vardeps] += "CASE"\nCASE = "twice"');
  const report = 'addtask report after do_polish before do_build\ndo_report[nostamp] = "1"\ndo_report() {\n    :\n}';
  made.write("classes/summary.bbclass", `${WITHOUT_TASK}do_polish() {\n    write_note\n}\n${report}\n`);
  const { output } = await made.build(rig.access, "one");
  expect(made.read("summary")).toBe("one");
  expect(output).not.toContain("ran on the farm");
});

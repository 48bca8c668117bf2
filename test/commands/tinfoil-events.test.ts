import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand } from "../support/command.ts";
import { workspace } from "../support/workspace.ts";

const files = {
  "classes/base.bbclass": `python do_note() {
    bb.event.fire(bb.event.MetadataEvent("colour", d.getVar("COLOUR")), d)
    bb.warn("careful")
}
addtask note
do_build[deptask] = "do_build"
do_build() {
    echo the reason
    \${END}
}
addtask build after do_note
END ?= "true"
python keep_lock() {
    import threading
    d.setVar("CANNOT_BE_PICKLED", threading.Lock())
}
addhandler keep_lock
keep_lock[eventmask] = "bb.event.BuildInit"
`,
  "conf/local.conf": 'COLOUR = "red"\nBBINCLUDELOGS = "yes"\nPACKAGES = "${PN}"\n',
  "recipes/app.bb": 'DEPENDS = "virtual/lib"\nRDEPENDS:app = "lib"\n',
  "recipes/lib.bb": 'PROVIDES = "virtual/lib"\n',
  "recipes/bad.bb": 'END = "false"\n',
};

function script(body: string) {
  const { folder } = workspace(files);
  const program = `import bb.tinfoil, json, logging
def answer(*command):
    assert tinfoil.run_command(*command)
    events = [tinfoil.wait_event(600)]
    while not isinstance(events[-1], (bb.command.CommandCompleted, bb.command.CommandFailed)):
        events.append(tinfoil.wait_event(600))
    return events
with bb.tinfoil.Tinfoil() as tinfoil:
    tinfoil.prepare(config_only=True)
${body.replace(/^/gm, "    ")}`;
  const { status, stdout, stderr } = runCommand(folder, ["python", "-c", program]);
  expect(status, stderr).toBe(0);
  return { folder, stdout, last: JSON.parse(stdout.trimEnd().split("\n").at(-1) as string) };
}

test("a callback sees the events of a build and of its tasks, which see setVariable", () => {
  const { stdout, last } = script(`seen = []
def callback(event):
    assert "data" not in vars(event)
    if not isinstance(event, logging.LogRecord):
        seen.append(getattr(event, "_localdata", None) or type(event).__name__)
tinfoil.run_command("setVariable", "COLOUR", "blue")
result = tinfoil.build_targets("lib", "note", extra_events=["bb.event.MetadataEvent"], event_callback=callback)
print(json.dumps([result, [name for name in seen if name != "runQueueTaskStarted"], "runQueueTaskStarted" in seen]))`);
  const names = ["BuildStarted", "TaskStarted", "blue", "TaskSucceeded", "BuildCompleted", "CommandCompleted"];
  expect(last).toEqual([true, names, true]);
  expect(stdout).toContain("WARNING: careful");
});

test("a failed task or a missing target gives False, with the reason", () => {
  const { stdout, last } = script(`print(json.dumps([
    tinfoil.build_targets(["bad"], event_callback=lambda event: isinstance(event, bb.command.CommandCompleted)),
    tinfoil.build_targets("absent"),
    tinfoil.build_file_sync("recipes/app.bb", "do_build"),
]))`);
  expect(last).toEqual([false, false, true]);
  expect(stdout).toContain("the reason");
  expect(stdout).toContain("Nothing PROVIDES 'absent'");
  expect(stdout).not.toContain("alone, without its dependencies");
});

test("commands answer with the events of the mask", () => {
  const { folder, last } = script(`tinfoil.set_event_mask([
    "bb.event.DepTreeGenerated", "bb.event.GetTaskSignatureResult", "bb.event.NoProvider",
    "bb.command.CommandCompleted", "bb.command.CommandFailed",
])
tree, _ = answer("generateDepTreeEvent", ["app"], "do_build")
signatures, _ = answer("getTaskSignatures", ["lib"], ["do_note"])
missing, end = answer("generateDepTreeEvent", ["apq"], "do_build")
print(json.dumps([tree._depgraph, signatures.sig, str(missing), type(end).__name__, tinfoil.wait_event()]))`);
  const [tree, signatures, ...rest] = last;
  expect(tree.tdepends["app.do_build"].sort()).toEqual(["app.do_note", "lib.do_build"]);
  expect(tree).toMatchObject({ depends: { app: ["virtual/lib"] }, "rdepends-pkg": { app: ["lib"] } });
  expect(tree.providermap["virtual/lib"][0]).toBe("lib");
  runCommand(folder, ["build", "-c", "note", "--report", "report.json", "lib"]);
  const { tasks } = JSON.parse(readFileSync(join(folder, "report.json"), "utf8"));
  expect(signatures).toEqual([["lib", "do_note", tasks[0].hash]]);
  expect(rest).toEqual([expect.stringContaining("Nothing PROVIDES 'apq'"), "CommandFailed", null]);
});

test("its datastores are of the class that scripts know by BitBake's name", () => {
  const { last } = script("print(json.dumps(isinstance(tinfoil.config_data, bb.tinfoil.TinfoilDataStoreConnector)))");
  expect(last).toBe(true);
});

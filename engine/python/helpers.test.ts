import { expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { loadRecipe } from "../recipe/recipe-parser.ts";

/** What the body of a Python function returns, as text. */
function resultOf(body: string): string {
  const recipe = `def probe(d):\n${body.trim().replace(/^/gm, "    ")}\n`;
  return workspace({ "recipes/a.bb": recipe }).recipe("a.bb").expand("${@probe(d)}");
}

test("a compressed file gives back what was written, and a damaged one raises", () => {
  const seen = resultOf(`
import subprocess
with bb.compress.zstd.open("f", "wt", encoding="utf-8") as file:
    file.write("grüß\\n" * 50000)
with bb.compress.zstd.open("f", "rt", encoding="utf-8") as file:
    seen = [len(file.readlines()), file.read()]
os.truncate("f", 20)
try:
    bb.compress.zstd.open("f", "rb", stderr=subprocess.DEVNULL).read()
except OSError as error:
    seen.append(str(error))
return seen`);
  expect(seen).toBe("[50000, '', 'zstd failed with status 1']");
});

test("progress is read from output and from stages", () => {
  const seen = resultOf(`
import io
seen, log = [], io.StringIO()
bb.event.register("watch", lambda e, d: seen.append(e.progress), ["bb.build.TaskProgress"])
bb.progress.OutOfProgressHandler(d, r"(\\d+)/(\\d+)", log).write("1/8 \\x1b[1m2\\x1b[m/8\\n")
stages = bb.progress.MultiStageProgressReporter(d, [1, 3])
stages.next_stage()
stages.next_stage(10)
stages.update(5)
lines = bb.progress.LineFilterProgressHandler(d, log)
for piece in ("10%\\r20", "%\\rdone\\nunfinished"):
    lines.write(piece)
return seen, log.getvalue().partition("\\n")[2]`);
  expect(seen).toBe("([0, 25.0, 0, 25.0, 62.5], '10%\\rdone\\n')");
});

test("the environment's helpers follow the engine's rule, and undo their changes", () => {
  const seen = resultOf(`
with bb.utils.environment(BB_ENV_PASSTHROUGH="A", BB_ENV_PASSTHROUGH_ADDITIONS="B", HOME="elsewhere"):
    approved = bb.utils.approved_variables()
return approved, os.environ["HOME"] == d.getVar("TOPDIR"), "BB_ENV_PASSTHROUGH" in os.environ`);
  expect(seen).toBe("(['A', 'BB_ENV_PASSTHROUGH', 'B', 'BB_ENV_PASSTHROUGH_ADDITIONS'], True, False)");
});

test("a handler that a recipe registers hears of no other recipe", () => {
  const registers = `python () {
    bb.event.register("mark", lambda e, d: d.setVar("HEARD", "yes"), ["bb.event.RecipeParsed"])
}\n`;
  const project = workspace({ "recipes/a.bb": registers, "recipes/b.bb": "" });
  const configuration = project.configure();
  const heard = (name) => loadRecipe(configuration, `${project.folder}/recipes/${name}.bb`, []).get("HEARD");
  expect(["a", "b", "a"].map(heard)).toEqual(["yes", null, "yes"]);
});

test("a handler that waits for an event that never comes is told so", () => {
  const handler = 'python wait() {\n    pass\n}\nwait[eventmask] = "bb.event.ParseProgress"\naddhandler wait\n';
  const project = workspace({ "recipes/a.bb": handler });
  project.recipe("a.bb");
  expect(project.logs.map(({ message }) => message)).toEqual([expect.stringContaining("Bakehouse does not fire")]);
});

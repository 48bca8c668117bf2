// The farm's hash equivalences and its objects are kept in different places, and either can be lost alone.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openFileState } from "../../coordinator/state/file-state.ts";
import { farmUp } from "../farm/support/farm-up.ts";
import { Gate } from "../farm/support/gate.ts";
import { Project } from "../farm/support/project.ts";
import { equivalentGenerator } from "../support/equivalent-generator.ts";

const GENERATOR = `import hashlib, pathlib
${equivalentGenerator}
def output_hash(path, description, task, d):
    files = sorted(file for file in pathlib.Path(path).rglob("*") if file.is_file())
    return hashlib.sha256(repr([d.getVar("PN"), task, [file.read_bytes() for file in files]]).encode()).hexdigest()
`;

const REPORTING = `
do_stage[postfuncs] =+ "report_output"
do_deploy[postfuncs] =+ "report_output"
python report_output() {
    task = d.getVar("BB_CURRENTTASK")
    bb.parse.siggen.report_unihash(d.expand("\${WORKDIR}/output/do_") + task, task, d)
}
`;

describe("a farm with hash equivalence", () => {
  const folder = mkdtempSync(join(tmpdir(), "bakehouse-lost-"));
  const start = () => farmUp(join(folder, "farm"), ["--agents", "1", "--slots", "2"]);
  let gate = null;
  let farm = null;

  /** Builds in a new folder, checks the program, and gives the recipes that were compiled. */
  async function build(edited) {
    const project = new Project(folder, gate, "one salt");
    project.write("lib/signing/__init__.py", GENERATOR);
    project.append("conf/layer.conf", 'BB_GLOBAL_PYMODULES = "os"\naddpylib ${LAYERDIR}/lib signing');
    project.append("classes/base.bbclass", REPORTING);
    project.configure('BB_SIGNATURE_HANDLER = "equivalent"\nBB_HASHSERVE = "auto"');
    if (edited) project.append("recipes/libtext/libtext_1.0.bb", "do_compile:append() {\n    true\n}");
    const built = await project.build(farm.access, "reverse");
    expect(project.run("reverse", "loaf")).toBe("faol\n");
    return built.recipes("do_compile", "ran");
  }

  beforeAll(async () => {
    [gate, farm] = await Promise.all([Gate.start(), start()]);
  });
  afterAll(async () => {
    await farm?.program.stop();
    gate?.close();
    rmSync(folder, { recursive: true });
  });

  test("spares what depends on an unchanged output", async () => {
    expect(await build(false)).toEqual(["libtext", "reverse"]);
    expect(await build(true)).toEqual(["libtext"]);
  });

  test("builds correctly when the objects are lost and the equivalences kept", async () => {
    rmSync(join(folder, "farm/store/v1"), { recursive: true });
    expect(await build(true)).toEqual(["libtext", "reverse"]);
  });

  test("builds correctly when the equivalences are lost and the objects kept", async () => {
    await farm.program.stop();
    const state = await openFileState(join(folder, "farm/state"));
    const equivalences = await state.values.list("equivalence/");
    for (const { key } of equivalences) await state.values.delete(key);
    await state.close();
    expect(equivalences.length).toBeGreaterThan(0);
    farm = await start();
    expect(await build(true)).toEqual(["libtext", "reverse"]);
  });
});

import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { packageRoot } from "../../engine/installation.ts";
import { layeredProject } from "../support/layered-project.ts";
import { compareDumps, readDump } from "./environment-dumps.ts";
import { KeptProject, openEmbeddedProject } from "./kept-project.ts";
import { releases } from "./reference.ts";

const onLayers = `
  layers show-layers
  layers show-recipes
  layers show-recipes -f
  layers show-recipes -r
  layers show-recipes -m -b
  layers show-recipes -l meta-upper
  layers show-recipes -i helper
  layers show-recipes -i absent
  layers show-recipes t* lib
  layers show-overlayed
  layers show-overlayed -s -f
  layers show-appends
  layers show-appends tool
  layers show-appends nothing
  layers add-layer meta-extra
  layers add-layer meta-upper
  layers add-layer -F meta-needy
  layers add-layer meta-needy meta-extra
  layers add-layer conf
  layers remove-layer meta-upper
  layers remove-layer *upper
  layers remove-layer meta-extra
  getvar COLOUR
  getvar --value LATE
  getvar -r tool FEATURES
  getvar -r virtual/tool --value PV
  getvar -r lib-native --value -u STAMP
  getvar -r tool --value -f doc FEATURES
  getvar -r tool do_build
  getvar -r broken PN
  getvar -u COLOUR
  getvar UNSET
  getvar --ignore-undefined UNSET
  getvar --ignore-undefined --value UNSET`;

const onOpenEmbedded = `
  layers show-recipes
  layers show-appends
  getvar -r zlib --value CFLAGS`;

/** Each line that is not indented, with those below it. Progress and messages are left out. */
function groupsIn(stdout: string): string[] {
  const progress = /^(?:NOTE|WARNING|ERROR|Summary|Loading cache|Loaded \d|Parsing |done\.|$)|^#\s+set \S+\.py:.*\n.*/;
  // OpenEmbedded prints the features that a recipe lacks from a Python set, whose order changes with each run.
  const inOrder = stdout.replace(/(?<=\(skipped: .*')[\w -]+(?=' )/g, (words) => words.split(" ").sort().join(" "));
  const lines = inOrder.replace(/^# {3}set \w+\.py:.*\n(?:# {5}.*\n)*/gm, "").split("\n");
  return lines
    .filter((line) => !progress.test(line))
    .join("\n")
    .split(/\n(?=\S)/);
}

/** BitBake lists the versions after the preferred one in no fixed order. */
function withSortedVersions(group: string): string {
  const rows = group.split("\n");
  const fixed = rows[0]?.endsWith(":") ? 2 : 1;
  return [...rows.slice(0, fixed), ...rows.slice(fixed).sort()].join("\n");
}

/** `show-appends` has a group for each version. Those of one recipe, and all skipped ones, come in no fixed order. */
function withSortedAppends(groups: readonly string[]): string[] {
  const recipes = groups.map((group) => (group.includes("(skipped):") ? "skipped" : group.split(/_|\.bb/)[0]));
  const runs: string[][] = [];
  for (const [at, group] of groups.entries()) {
    if (recipes[at] !== recipes[at - 1]) runs.push([]);
    runs.at(-1)?.push(group);
  }
  return runs.flatMap((run) => run.sort());
}

async function compare(project: KeptProject, commands: string): Promise<void> {
  for (const command of commands.trim().split(/\n\s*/)) {
    const [tool = "", ...args] = command.split(" ");
    const expected = await project.bitbake([`bitbake-${tool}`, ...args]);
    const actual = await project.bakehouse([tool, ...args]);
    expect.soft(actual.status, `${command}: ${actual.stderr}`).toBe(expected.status);
    expect.soft(actual.layerList, command).toBe(expected.layerList);
    // BitBake prints the history of a function with its own source lines in it.
    const groups = (text: string) => groupsIn(command.endsWith("do_build") ? text.slice(text.indexOf("# line")) : text);
    const output = (text: string) =>
      command.includes("show-appends") ? withSortedAppends(groups(text)) : groups(text).map(withSortedVersions);
    if (expected.status === 0) expect.soft(output(actual.stdout), command).toEqual(output(expected.stdout));
  }
}

describe.each(releases)("the tools of $name", (release) => {
  it("print and edit what BitBake's do on a few layers", async () => {
    await compare(new KeptProject(release, "layers", layeredProject), onLayers);
  });

  it("print what BitBake's do on OpenEmbedded-Core", async () => {
    const append = { "appends/zlib_%.bbappend": 'CFLAGS:append:class-target = " -DAPPENDED"\n' };
    const project = openEmbeddedProject(release, "appended", append);
    await compare(project, onOpenEmbedded);
    const expected = readDump((await project.bitbake(["bitbake", "-e", "zlib"])).stdout);
    const actual = readDump((await project.bakehouse(["build", "-e", "zlib"])).stdout);
    expect(expected.get("CFLAGS")?.value).toContain("-DAPPENDED");
    expect([...compareDumps(expected, actual)]).toEqual([]);
  });

  it("give a tinfoil script BitBake's answers", async () => {
    const project = new KeptProject(release, "layers", layeredProject);
    const script = join(packageRoot, "test/conformance/probes/tinfoil_queries.py");
    const answers = [await project.bitbake([script]), await project.bakehouse(["python", script])];
    const [expected, actual] = answers.map(({ status, stdout, stderr }) => {
      expect(status, stderr).toBe(0);
      return JSON.parse(stdout.trimEnd().split("\n").at(-1) ?? "");
    });
    expect(actual).toEqual(expected);
  });
});

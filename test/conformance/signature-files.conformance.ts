import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { programPath } from "../../engine/installation.ts";
import { BuildFolder, type Printed } from "./planning/build-folder.ts";
import { type PlanningCase, planningCases } from "./planning/cases.ts";
import { listDifferences } from "./planning/differences.ts";
import { bitbakeCounts, bitbakePlan } from "./planning/plans.ts";
import { readSignatureFile, removeStamps, signatureFileNames } from "./planning/signature-files.ts";
import { releases } from "./reference.ts";
import { claim } from "./results-folder.ts";

async function folderOf(name: string): Promise<BuildFolder> {
  onTestFinished(await claim(name));
  return new BuildFolder(planningCases.find((each) => each.name === name) as PlanningCase);
}

function succeeded({ status, output }: Printed): string {
  expect(status, output.slice(-3000)).toBe(0);
  return output;
}

/** Writes the signatures of a target, and again after an edit. The files stay. */
async function signTwice(folder: BuildFolder, run: (args: string[]) => Promise<Printed>) {
  removeStamps(folder);
  succeeded(await run(["-S", "lockedsigs", "automake-native"]));
  const files = signatureFileNames(folder).map((name) => [name, readSignatureFile(join(folder.path, name))] as const);
  const printed = succeeded(await run(["-R", "conf/edited.conf", "-S", "printdiff", "automake-native"]));
  const changed = signatureFileNames(folder).filter((name) => /\/m4-native\/.*do_configure\./.test(name));
  const firstMisses = printed.split("\n").filter((line) => /^\S*\.bb:do_\w+$/.test(line));
  return { files, locked: folder.take("locked-sigs.inc"), firstMisses: firstMisses.sort(), changed };
}

describe.each(releases.map(({ name }) => [name]))("%s", (release) => {
  it("tools: signature files, locked signatures and printdiff are BitBake's, and its tools read them", async () => {
    const folder = await folderOf(`${release}-tools`);
    const expected = await folder.kept("-S", () => signTwice(folder, (args) => folder.bitbake(args)));
    const found = await signTwice(folder, (args) => folder.bakehouse(args));
    console.log(`${release}: ${expected.files.length} signature files`);
    expect(found.files.map(([name]) => name)).toEqual(expected.files.map(([name]) => name));
    for (const [at, file] of found.files.entries()) expect(file).toEqual(expected.files[at]);
    expect(found.locked).toBe(expected.locked);
    expect(found.firstMisses).toEqual(expected.firstMisses);
    expect(found.changed).toEqual(expected.changed);

    const ours = async (...args: string[]) => succeeded(await folder.node([programPath("bakehouse"), ...args]));
    const theirs = async (tool: string, ...args: string[]) => succeeded(await folder.bitbake(args, `bitbake-${tool}`));
    const difference = await theirs("diffsigs", ...found.changed);
    expect(difference).toContain("--edited");
    expect(await ours("diffsigs", ...found.changed)).toBe(difference.replace(/^NOTE: .*\n/gm, ""));
    const [listing = "", ourListing = ""] = [
      await theirs("dumpsig", found.changed[0]),
      await ours("dumpsig", found.changed[0]),
    ];
    expect(listDifferences(listing.split("\n"), ourListing.split("\n"))).toEqual([]);
  });

  it.each([["minimal"], ["sato"]])("core: -S none names each task of %s by BitBake's hash", async (image) => {
    const folder = await folderOf(`${release}-core`);
    await bitbakeCounts(folder);
    const { tasks } = await bitbakePlan(folder, `core-image-${image}`);
    removeStamps(folder);
    succeeded(await folder.bakehouse(["-S", "none", `core-image-${image}`]));
    const found = signatureFileNames(folder).map((name) => name.replace(/.*\.(do_.*)\.sigdata\./, "$1 "));
    removeStamps(folder);
    const expected = Object.entries(tasks).map(([id, { hash }]) => `${id.replace(/.*:/, "")} ${hash}`);
    console.log(`${release}, -S none core-image-${image}: ${found.length} files for ${expected.length} tasks`);
    expect(listDifferences(expected, found)).toEqual([]);
  });
});

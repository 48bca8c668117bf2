import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { programPath } from "../../engine/installation.ts";
import { BuildFolder } from "./planning/build-folder.ts";
import { imageCases } from "./planning/images.ts";
import { bundledProbe } from "./planning/plans.ts";
import { signatureFileNames } from "./planning/signature-files.ts";

/** BitBake parses only the recipes that the images lead to, which are a quarter of all. Bakehouse parses every one. */
async function signWithBitbake(folder: BuildFolder, targets: readonly string[]): Promise<number> {
  const mask = await folder.node([bundledProbe("mask-others"), ...targets]);
  expect(mask.status, mask.output).toBe(0);
  expect(mask.output).not.toContain("old override syntax");
  const file = join(folder.path, "conf/mask.conf");
  writeFileSync(file, mask.output);
  const { status, output } = await folder.bitbake(["-R", file, "-S", "none", ...targets]);
  expect(status, output.slice(-4000)).toBe(0);
  return signatureFileNames(folder).length;
}

it.each(imageCases.map((each) => [each.name, each] as const))("%s has BitBake's hashes", async (name, definition) => {
  const folder = new BuildFolder(definition);
  const targets = definition.requests.image?.split(" ") ?? [];
  const count = await folder.kept("-S none", () => signWithBitbake(folder, targets));
  const { status, output } = await folder.node([programPath("bakehouse"), "compare", "--causes=3", ...targets]);
  console.log(`${name}: BitBake signed ${count} tasks. ${output.slice(-6000)}`);
  expect(output).toContain(`${count} of ${count} task hashes are BitBake's`);
  expect(status).toBe(0);
});

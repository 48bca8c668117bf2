import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { engineDigest, programPath } from "../../engine/installation.ts";
import { BuildFolder } from "./planning/build-folder.ts";
import { comparePlans } from "./planning/compare-plans.ts";
import { imageCases } from "./planning/images.ts";
import { bundledProbe } from "./planning/plans.ts";
import { signatureFileNames } from "./planning/signature-files.ts";

/** BitBake parses only the recipes that the images lead to, which are a quarter of all. Bakehouse parses every one. */
async function maskOthers(folder: BuildFolder, targets: readonly string[]): Promise<string> {
  const { status, output } = await folder.node([bundledProbe("mask-others"), ...targets]);
  expect(status, output).toBe(0);
  // Only a parse warns, and a later run with the same engine finds the recipes in its cache.
  const warned = await folder.kept(`warnings of ${engineDigest()}`, async () => [
    ...new Set(output.match(/(?<=oe-core.*: )\S+(?= is in the old override syntax)/g)),
  ]);
  // Since wrynose, libdnf's recipe does have this mistake.
  expect(warned).toEqual(folder.definition.name === "master-images" ? ["COMPATIBLE_HOST_libc-musl"] : []);
  const file = join(folder.path, "conf/mask.conf");
  writeFileSync(file, output);
  return file;
}

/** As a user does it. BitBake takes several times as long to write its signature files as to make the hashes. */
async function compareSignatureFiles(folder: BuildFolder, targets: readonly string[]): Promise<void> {
  const count = await folder.kept("-S none", async () => {
    const { status, output } = await folder.bitbake([
      "-R",
      await maskOthers(folder, targets),
      "-S",
      "none",
      ...targets,
    ]);
    expect(status, output.slice(-4000)).toBe(0);
    return signatureFileNames(folder).length;
  });
  const { status, output } = await folder.node([programPath("bakehouse"), "compare", "--causes=3", ...targets]);
  console.log(`${folder.definition.name}: BitBake signed ${count} tasks. ${output.slice(-6000)}`);
  expect(output).toContain(`${count} of ${count} task hashes are BitBake's`);
  expect(status).toBe(0);
}

it.each(imageCases.map((each) => [each.name, each] as const))("%s has BitBake's hashes", async (_, definition) => {
  const folder = new BuildFolder(definition);
  const { image = "" } = definition.requests;
  if (definition.unrecorded) await compareSignatureFiles(folder, image.split(" "));
  else await comparePlans(folder, "image", image, `-R ${await maskOthers(folder, image.split(" "))}`);
});

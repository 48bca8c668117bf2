// SEED=N picks another graph and placement, and RECIPES=N another size.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { farmUp } from "../farm/support/farm-up.ts";
import { Random } from "../simulation/random.ts";
import { OfflineFolder, ownRecipesOnly } from "./building/offline-folder.ts";
import { RANDOM_SETTINGS, randomRecipes } from "./building/random-recipes.ts";
import { releases } from "./reference.ts";

const [seed, count] = [Number(process.env.SEED ?? 1), Number(process.env.RECIPES ?? 30)];

const packagesOf = (folder: OfflineFolder) =>
  Object.entries(folder.outputs())
    .filter(([name]) => name.endsWith(".deb"))
    .sort();

/** Its listing and its content. The archive itself holds access times, which no two builds share. */
function imageOf(folder: OfflineFolder): Promise<string> {
  const image = folder.inTemporary("deploy/images/qemux86-64/random-image.tar");
  return folder.shell(`tar --full-time -tvf ${image}; tar -xOf ${image} | sha256sum`);
}

function spdxFiles(folder: OfflineFolder): string[] {
  const names = readdirSync(folder.inTemporary("deploy"), { recursive: true, encoding: "utf8" });
  return names.filter((name) => /^images\/.*\.spdx\.(json|tar\.zst)$/.test(name)).sort();
}

test.for(releases)("random recipes on $name, scattered over three agents, give BitBake's packages", async (release) => {
  const recipes = randomRecipes(new Random(seed + releases.indexOf(release)), count);
  const prepare = (name: string) => {
    const folder = new OfflineFolder(release, name).reset(
      `${ownRecipesOnly}${RANDOM_SETTINGS}BAKEHOUSE_SCATTER = "${seed}"`,
    );
    for (const [file, text] of Object.entries(recipes)) folder.write(`recipes/${file}`, text);
    return folder;
  };
  const place = mkdtempSync(join(tmpdir(), "conformance-farm-"));
  const farm = await farmUp(place, ["--agents=3", "--slots=1"]);
  onTestFinished(async () => {
    await farm.program.stop();
    rmSync(place, { recursive: true, force: true });
  });
  const [client, reference] = [prepare("scattered"), prepare("scattered-bitbake")];
  const { compiles, output } = await client.bakehouse("random-image", farm.access);
  await reference.bitbake("random-image");

  const packages = packagesOf(reference);
  expect(packages.length).toBeGreaterThan(count / 2);
  expect(packagesOf(client)).toEqual(packages);
  expect(await imageOf(client)).toEqual(await imageOf(reference));
  expect(spdxFiles(client)).toEqual(spdxFiles(reference));
  expect(spdxFiles(client)).not.toEqual([]);
  expect(new Set(compiles.map(({ agent }) => agent)).size).toBe(3);
  expect(readFileSync(join(client.path, "report.json"), "utf8")).not.toContain('"repeats"');
  const restores = output.match(/Running setscene task/g)?.length;
  console.log(`${release.name}: ${packages.length} packages and the image are equal, after ${restores} restores`);
});

// Real builds of random projects, with artifacts missing and damaged and stamps lost. SEEDS=N runs more of them.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Random } from "../simulation/random.ts";
import { BuildFolder } from "./planning/build-folder.ts";
import { listDifferences } from "./planning/differences.ts";
import { releases } from "./reference.ts";
import { generateProject, RESTORABLE } from "./scheduling/generated-project.ts";
import { bakehouseWalk, bitbakeWalk, remove, summary, type Walk } from "./scheduling/walks.ts";

const seeds = [...Array(Number(process.env.SEEDS ?? 10)).keys()];

/** By seed, for each build: a restore with no artifact, which only BitBake tries, and fails. See docs/scheduling.md. */
const hopelessRestores: Record<number, string[][]> = { 6: [["r0.bb:do_stage"], ["r0.bb:do_stage"], []] };

/** Three builds: from artifacts alone, after some stamps are lost, and of another recipe. */
async function play(folder: BuildFolder, recipes: string[], seed: number, walk: typeof bitbakeWalk): Promise<Walk[]> {
  const random = new Random(seed);
  const [artifacts, stamps] = [join(folder.path, "artifacts"), join(folder.path, "stamps")];
  remove(folder, /^(artifacts|stamps|work|cache)$/);
  mkdirSync(artifacts);
  const share = random.pick([0.6, 0.8, 0.95]) ?? 1;
  for (const name of recipes.flatMap((recipe) => RESTORABLE.map((task) => `${recipe}.${task}`))) {
    if (random.chance(share)) writeFileSync(join(artifacts, name), random.chance(0.1) ? "damaged" : "whole");
  }
  const top = recipes.slice(-1);
  const first = await walk(folder, top);
  const lost = recipes.flatMap((recipe) =>
    ["fetch", "compile", ...RESTORABLE].map((task) => `${recipe}.do_${task}`).filter(() => random.chance(0.15)),
  );
  for (const name of readdirSync(stamps)) if (lost.some((start) => name.startsWith(start))) rmSync(join(stamps, name));
  return [first, await walk(folder, top), await walk(folder, [random.pick(recipes.slice(0, -1)) ?? ""])];
}

describe("a random project", () => {
  it.each(seeds)("runs and restores the same tasks as BitBake, seed %i", async (seed) => {
    const { recipes, files } = generateProject(new Random(seed));
    const bitbake = `${releases[seed % releases.length]?.name}/bitbake`;
    const folder = new BuildFolder({ name: `setscene-${seed}`, bitbake, files, requests: {} });
    const expected = await folder.kept("walks", () => play(folder, recipes, seed, bitbakeWalk));
    const found = await play(folder, recipes, seed, bakehouseWalk);
    console.log(expected.map(summary).join("; "));
    expect(expected[0]?.steps.length, expected[0]?.output).toBeGreaterThan(0);
    const known = (hopelessRestores[seed] ?? [[], [], []]).map((tasks) =>
      tasks.map((task) => `only BitBake: restore ${folder.path}/recipes/${task}`),
    );
    expect(found.map(({ steps }, at) => listDifferences(expected[at]?.steps ?? [], steps))).toEqual(known);
    expect(found.map(({ status }) => status)).toEqual([0, 0, 0]);
  });
});

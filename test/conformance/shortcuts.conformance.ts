// Series of edits to stateful metadata: after each, every task's hash is BitBake's. The two tools have a folder each.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../engine/installation.ts";
import { applyChanges, plannedHashes } from "../support/edit-series.ts";
import { generateSteps, type Step } from "../support/stateful-metadata.ts";
import { bitbakeCopy, kept, type Release, releases, run, scratchFolder } from "./reference.ts";

const [batches, seriesInBatch, stepCount] = [10, 100, 5];
const recorder = readFileSync(join(packageRoot, "test/conformance/probes/record_plan.bbclass"), "utf8");

async function bitbakeHashes(release: Release, steps: readonly Step[]): Promise<Record<string, string>[]> {
  const [folder, bitbake] = [scratchFolder(), bitbakeCopy(release)];
  applyChanges(folder, { "classes/record_plan.bbclass": recorder, "record.conf": 'INHERIT += "record_plan"\n' });
  const all = [];
  for (const { changes, targets } of steps) {
    applyChanges(folder, changes);
    const command = ["python3", join(bitbake, "bin/bitbake"), "-R", join(folder, "record.conf"), "-g", ...targets];
    const env = { HOME: folder, PYTHONDONTWRITEBYTECODE: "" };
    const { status, stdout, stderr } = await run(command, { cwd: folder, env });
    if (status !== 0) throw new Error(`BitBake failed:\n${(stdout + stderr).slice(-3000)}`);
    const tasks: Record<string, { hash: string }> = JSON.parse(readFileSync(join(folder, "task-hashes.json"), "utf8"));
    all.push(Object.fromEntries(Object.entries(tasks).map(([id, { hash }]) => [id.replace(folder, ""), hash])));
  }
  return all;
}

for (let seed = 1; seed <= batches; seed++) {
  const release = releases[seed % releases.length] as Release;
  test(`${release.name}: ${seriesInBatch} series from the seed ${seed}.`, async () => {
    const steps = generateSteps(seed, seriesInBatch, stepCount);
    const expected = await kept([release.name, recorder, steps], () => bitbakeHashes(release, steps));
    const folder = scratchFolder();
    for (const [turn, { changes, targets }] of steps.entries()) {
      applyChanges(folder, changes);
      const { hashes } = await plannedHashes(folder, targets, {}, release.dialect);
      expect(hashes, `after step ${turn}`).toEqual(expected[turn]);
    }
  });
}

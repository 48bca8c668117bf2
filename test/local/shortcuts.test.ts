import { expect, test } from "vitest";
import { applyChanges, plannedHashes } from "../support/edit-series.ts";
import { generateSteps } from "../support/stateful-metadata.ts";
import { workspace } from "../support/workspace.ts";

test.each([1, 4])("with stateful Python and edits from the seed %d, shortcuts change no hash", async (seed) => {
  const { folder } = workspace();
  let cached = 0;
  for (const [turn, { changes, targets }] of generateSteps(seed, 15, 7).entries()) {
    applyChanges(folder, changes);
    const quick = await plannedHashes(folder, targets);
    const slow = await plannedHashes(folder, targets, { BAKEHOUSE_NO_SHORTCUTS: "1" });
    expect(quick.hashes, `after step ${turn}`).toEqual(slow.hashes);
    expect(slow.cached).toBe(0);
    cached += quick.cached;
  }
  expect(cached).toBeGreaterThan(0);
});

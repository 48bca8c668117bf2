import { describe, expect, it } from "vitest";
import { BuildFolder } from "./planning/build-folder.ts";
import { planningCases } from "./planning/cases.ts";
import { comparePlans } from "./planning/compare-plans.ts";
import { bakehouseCounts, bitbakeCounts } from "./planning/plans.ts";

describe.each(planningCases.map((definition) => [definition.name, definition] as const))("%s", (_, definition) => {
  it.each(Object.entries(definition.requests))("%s has BitBake's graph and hashes", async (name, request) => {
    const folder = new BuildFolder(definition);
    await bitbakeCounts(folder);
    await comparePlans(folder, name, request);
  });

  it("parses to BitBake's counts", async () => {
    const folder = new BuildFolder(definition);
    const expected = await bitbakeCounts(folder);
    console.log(`${definition.name}: ${expected}`);
    expect(await bakehouseCounts(folder)).toBe(expected);
  });
});

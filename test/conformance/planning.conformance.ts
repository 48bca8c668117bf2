import { beforeEach, describe, expect, it } from "vitest";
import { BuildFolder } from "./planning/build-folder.ts";
import { planningCases } from "./planning/cases.ts";
import { comparePlans } from "./planning/compare-plans.ts";
import { bakehouseCounts, bakehousePlan, bitbakeCounts } from "./planning/plans.ts";
import { claim } from "./results-folder.ts";

describe.each(planningCases.map((definition) => [definition.name, definition] as const))("%s", (_, definition) => {
  // The comparisons of signature files work in some of these folders too.
  beforeEach(() => claim(definition.name));

  it.each(Object.entries(definition.requests))("%s has BitBake's graph and hashes", async (name, request) => {
    const folder = new BuildFolder(definition);
    await bitbakeCounts(folder);
    await comparePlans(folder, name, request);
  });

  if (definition.requests.world === "world" && definition.layers)
    it("world has the same hashes without the shortcuts", async () => {
      const slow = new BuildFolder({ ...definition, environment: () => ({ BAKEHOUSE_NO_SHORTCUTS: "1" }) });
      const [{ tasks }, without] = [
        await bakehousePlan(new BuildFolder(definition), "world"),
        await bakehousePlan(slow, "world"),
      ];
      const differing = Object.keys({ ...tasks, ...without.tasks }).filter(
        (id) => tasks[id]?.hash !== without.tasks[id]?.hash,
      );
      console.log(
        `${definition.name}: ${differing.length} of ${Object.keys(tasks).length} hashes differ without the shortcuts`,
      );
      expect(differing).toEqual([]);
    });

  it("parses to BitBake's counts", async () => {
    const folder = new BuildFolder(definition);
    const expected = await bitbakeCounts(folder);
    console.log(`${definition.name}: ${expected}`);
    expect(await bakehouseCounts(folder)).toBe(expected);
  });
});

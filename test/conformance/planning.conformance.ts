import { describe, expect, it } from "vitest";
import { BuildFolder } from "./planning/build-folder.ts";
import { planningCases } from "./planning/cases.ts";
import { deepestDifferences, explainTask, listDifferences } from "./planning/differences.ts";
import { bakehouseCounts, bakehousePlan, bitbakeCounts, bitbakePlan, keepsGoing } from "./planning/plans.ts";

/** How many of the deepest differing tasks are explained, each from another recipe. */
const mostExplained = Number(process.env.EXPLAIN ?? 1);

async function comparePlans(folder: BuildFolder, name: string, request: string): Promise<void> {
  const known = folder.definition.known?.[name] ?? { deepest: [], count: 0 };
  await bitbakeCounts(folder);
  const expected = await bitbakePlan(folder, request);
  const found = await bakehousePlan(folder, request);
  const lines = expected.dot.split("\n");
  const graphDifferences = [
    ...listDifferences(lines, found.dot.split("\n")),
    ...listDifferences(Object.keys(expected.tasks), Object.keys(found.tasks)),
  ];
  const tasks = Object.entries(expected.tasks);
  const equal = tasks.filter(([id, { hash }]) => found.tasks[id]?.hash === hash).length;
  const [nodes, edges] = [" [label=", " -> "].map((mark) => lines.filter((line) => line.includes(mark)).length);
  const graph = keepsGoing(request) ? "" : `${nodes} tasks, ${edges} edges; `;
  console.log(`${folder.definition.name}, ${request}: ${graph}${equal} of ${tasks.length} hashes equal`);
  for (const line of graphDifferences) console.log(line);

  const deepest = deepestDifferences(expected, found);
  if (deepest.length > 0) console.log(`The deepest ${deepest.length} differences:\n${deepest.slice(0, 30).join("\n")}`);
  const byRecipe = new Map(deepest.map((id) => [id.replace(/:[^:]*$/, ""), id]));
  for (const id of [...byRecipe.values()].slice(0, mostExplained)) {
    console.log(await explainTask(folder, id, expected, found.tasks[id]));
  }
  expect(folder.definition.unsigned ? nodes : tasks.length).toBeGreaterThan(0);
  expect(graphDifferences.length, "differences in the graph").toBe(0);
  expect(listDifferences(expected.buildList.split("\n"), found.buildList.split("\n"))).toEqual([]);
  expect(deepest).toEqual(known.deepest.map((ending) => expect.stringContaining(ending)));
  expect(equal, "equal hashes").toBe(tasks.length - known.count);
  expect(found.status, found.output.slice(-3000)).toBe(expected.status);
}

describe.each(planningCases.map((definition) => [definition.name, definition] as const))("%s", (_, definition) => {
  it.each(Object.entries(definition.requests))("%s has BitBake's graph and hashes", (name, request) =>
    comparePlans(new BuildFolder(definition), name, request),
  );

  it("parses to BitBake's counts", async () => {
    const folder = new BuildFolder(definition);
    const expected = await bitbakeCounts(folder);
    console.log(`${definition.name}: ${expected}`);
    expect(await bakehouseCounts(folder)).toBe(expected);
  });
});

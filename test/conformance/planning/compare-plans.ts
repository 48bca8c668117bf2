import { expect } from "vitest";
import type { BuildFolder } from "./build-folder.ts";
import { deepestDifferences, explainTask, listDifferences } from "./differences.ts";
import { bakehousePlan, bitbakePlan, keepsGoing } from "./plans.ts";

/** How many of the deepest differing tasks are explained, each from another recipe. */
const mostExplained = Number(process.env.EXPLAIN ?? 1);

/** `forBitbake` are more arguments, which BitBake alone gets. */
export async function comparePlans(folder: BuildFolder, name: string, request: string, forBitbake = ""): Promise<void> {
  const known = folder.definition.known?.[name] ?? { deepest: [], count: 0 };
  const expected = await bitbakePlan(folder, `${forBitbake} ${request}`.trim());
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
  // An explanation costs BitBake a new parse of every recipe.
  const unexpected = deepest.filter((id) => !known.deepest.some((ending) => id.endsWith(ending)));
  const byRecipe = new Map(unexpected.map((id) => [id.replace(/:[^:]*$/, ""), id]));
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

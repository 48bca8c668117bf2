import { statSync } from "node:fs";
import { resolve } from "node:path";
import { keepsFilesTest } from "../../../agent/planner/task-patterns.ts";
import type { DataStore } from "../../../engine/datastore/datastore.ts";
import type { TaskGraph } from "../../../engine/plan/task-graph.ts";
import type { RecipeCatalog } from "../../../engine/recipe/catalog.ts";
import { fixedPart } from "../../../engine/recipe/local-sources.ts";
import type { Reference } from "./selection.ts";

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * What the parse has read, for the farm parses every recipe too, and what the graph's tasks checksum or take their
 * sources from. A path that was looked for in vain needs nothing: the farm does not have it either.
 */
export async function parsedPaths(
  d: DataStore,
  catalog: RecipeCatalog,
  graph: TaskGraph,
  topDir: string,
): Promise<Reference[]> {
  const references: Reference[] = catalog
    .filesRead()
    .map((path) => ({ path: resolve(topDir, path), namedBy: "a recipe" }))
    .filter(({ path }) => isFile(path));
  const keepsFiles = keepsFilesTest(d);
  for (const { recipe, name, fileChecksums } of [...graph.tasks.values()].filter((task) => !keepsFiles(task))) {
    // A file that is marked as absent counts in the hash all the same if it is there.
    for (const [, path = ""] of fileChecksums.matchAll(/\s*(.+?):(?:True|False)(?=\s|$)/gs)) {
      const fixed = path.includes("*") ? fixedPart(path) : path;
      references.push({ path: resolve(topDir, fixed), namedBy: `${name}[file-checksums] of ${recipe.pn}` });
    }
  }
  for (const [id, signature] of await catalog.sign([...graph.recipes.keys()])) {
    for (const [variable, path, kind] of ("sources" in signature && signature.sources) || []) {
      const namedBy = `${variable} of ${graph.recipes.get(id)?.pn}`;
      references.push({ path, namedBy, repository: kind === "repository" });
    }
  }
  return references;
}

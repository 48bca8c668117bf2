import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import { resolveTaskGraph } from "../../engine/plan/resolve-task-graph.ts";
import { hashTasks } from "../../engine/plan/task-hashes.ts";
import { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import type { Changes } from "./stateful-metadata.ts";

export function applyChanges(folder: string, changes: Changes): void {
  for (const [name, text] of Object.entries(changes)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    if (text === null) rmSync(path, { recursive: true, force: true });
    else writeFileSync(path, text);
  }
}

/** Plans as a new command would. Gives each task's hash by its id, without the folder. */
export async function plannedHashes(folder: string, targets: readonly string[], settings = {}, dialect?: string) {
  const environment = { PATH: process.env.PATH ?? "", HOME: folder, ...settings };
  const errors: string[] = [];
  const configuration = loadConfiguration(
    { cwd: folder, environment, startTime: Date.now(), dialect },
    { log: ({ level, message }) => void ((level === "error" || level === "fatal") && errors.push(message)) },
  );
  try {
    const catalog = await RecipeCatalog.open(configuration, { events: () => {} });
    const graph = await resolveTaskGraph(configuration, catalog, { targets }).finally(() => catalog.close());
    const hashes = hashTasks(configuration, graph);
    const entries = [...graph.tasks.keys()].map((id) => [id.replace(folder, ""), hashes.of(id).hash]);
    return { hashes: Object.fromEntries(entries) as Record<string, string>, cached: catalog.statistics.cached };
  } catch (error) {
    throw new Error([...errors, error].join("\n"));
  } finally {
    configuration.close();
  }
}

import type { Configuration } from "../config/configuration.ts";
import type { GraphTask, TaskGraph, TaskHashes } from "./task-graph.ts";
import { dependenciesFirst } from "./walk.ts";

const search = "bakehouse.signatures.search";

/** For `-S printdiff`: the needed tasks that no cache knows, although it knows all that they depend on. */
export function firstCacheMisses(configuration: Configuration, graph: TaskGraph, hashes: TaskHashes): GraphTask[] {
  const tasks = [...graph.tasks.values()];
  const column = (read: (task: GraphTask) => string) =>
    Object.fromEntries(tasks.filter(({ noexec }) => !noexec).map((task) => [task.id, read(task)]));
  const asked = {
    hash: column(({ id }) => hashes.of(id).hash),
    unihash: column(({ id }) => hashes.of(id).unihash),
    hashfn: column(({ recipe }) => recipe.hashFileName),
  };
  const known = new Set(
    configuration.session.python.call(`${search}:signatures_in_cache`, configuration.data, asked) as string[],
  );

  // A task that does nothing has no signature file, and stands or falls with its dependencies.
  const missed = new Set<GraphTask>();
  const followsMiss = ({ dependencies }: GraphTask) => dependencies.some((dependency) => missed.has(dependency));
  for (const task of tasks) if (task.noexec ? followsMiss(task) : !known.has(task.id)) missed.add(task);

  // Below a task that can be restored, only other restorable tasks are needed.
  const roots = graph.targetTasks.flatMap((id) => graph.tasks.get(id) ?? []);
  const needed = dependenciesFirst(roots, {
    edges: (task) => (task.hasSetscene && !missed.has(task) ? restorableBelow(task) : task.dependencies),
  });
  return needed.filter((task) => missed.has(task) && !followsMiss(task));
}

function restorableBelow({ dependencies }: GraphTask): GraphTask[] {
  const reached = dependenciesFirst(dependencies, { edges: (task) => (task.hasSetscene ? [] : task.dependencies) });
  return reached.filter(({ hasSetscene }) => hasSetscene);
}

/** Needs the task's signature file to be written. Null if the task has no earlier one. */
export function explainCacheMiss(
  configuration: Configuration,
  { recipe, name, id }: GraphTask,
  hashes: TaskHashes,
): string | null {
  const args = [configuration.dataOf(recipe.mc), recipe.pn, name, hashes.of(id).unihash] as const;
  return configuration.session.python.call(`${search}:explain_miss`, ...args) as string | null;
}

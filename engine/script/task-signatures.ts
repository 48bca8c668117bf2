import type { Configuration } from "../config/configuration.ts";
import { startAutomaticServer } from "../equivalence/automatic-server.ts";
import { resolveTaskGraph } from "../plan/resolve-task-graph.ts";
import { taskName } from "../plan/targets.ts";
import { hashTasks } from "../plan/task-hashes.ts";
import type { RecipeCatalog } from "../recipe/catalog.ts";

/** What `bblock` locks: the unihashes of these tasks of each target, or of all that have stamps. */
export async function taskSignatures(
  configuration: Configuration,
  catalog: RecipeCatalog,
  targets: readonly string[],
  tasks: readonly string[],
): Promise<[target: string, task: string, unihash: string][]> {
  const asked = tasks.map(taskName);
  const first = await resolveTaskGraph(configuration, catalog, { targets, task: asked[0] ?? "do_build" });
  // BitBake also answers for each task whose name is part of one that was asked for.
  const isWanted = (task: string) => asked.length === 0 || asked.some((each) => each.includes(task));
  const wanted = first.targets.flatMap((target) =>
    target.recipe.tasks
      .filter(({ name, flags }) => isWanted(name) && !flags.nostamp && !name.includes("setscene"))
      .map(({ name }) => ({ ...target, task: name })),
  );
  const spelled = wanted.map(({ mc, name, task }) => `${mc ? `mc:${mc}:` : ""}${name}:${task}`);
  if (spelled.length === 0) return [];
  const server = await startAutomaticServer(configuration);
  try {
    const hashes = hashTasks(configuration, await resolveTaskGraph(configuration, catalog, { targets: spelled }));
    return wanted.map(({ name, recipe, task }) => [name, task, hashes.of(`${recipe.id}:${task}`).unihash]);
  } finally {
    await server?.close();
  }
}

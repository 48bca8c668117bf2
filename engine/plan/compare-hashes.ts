import type { Configuration } from "../config/configuration.ts";
import { UserError } from "../errors.ts";
import type { RecipeCatalog } from "../recipe/catalog.ts";
import { groupBy } from "./grouping.ts";
import { resolveTaskGraph } from "./resolve-task-graph.ts";
import type { GraphRequest, GraphTask } from "./task-graph.ts";
import { hashTasks, type Verdict } from "./task-hashes.ts";

export interface Cause {
  readonly task: GraphTask;
  /** BitBake's signature file. */
  readonly file: string;
  /** From BitBake's signature to ours. */
  readonly differences: readonly string[];
}

export interface HashComparison {
  readonly total: number;
  readonly tasks: ReadonlyMap<Verdict, readonly GraphTask[]>;
  /** Of tasks that differ although all their dependencies agree, the first in the order of building. */
  readonly causes: readonly Cause[];
  /** Tasks that only BitBake has, each as the start of its stamp's path. */
  readonly unplanned: readonly string[];
}

/** Compares each task's hash with that in the file which `bitbake -S none` wrote for it. It writes no stamps. */
export async function compareHashes(
  configuration: Configuration,
  catalog: RecipeCatalog,
  request: GraphRequest,
  mostCauses: number,
): Promise<HashComparison> {
  if (!configuration.session.ignoredVariables) {
    throw new UserError("This configuration has no task hashes to compare: BB_SIGNATURE_HANDLER is 'noop' or not set.");
  }
  const graph = await resolveTaskGraph(configuration, catalog, request);
  const hashes = hashTasks(configuration, graph, { persistent: false, offline: true, againstBitbake: true });
  const verdicts = hashes.verdicts();
  const tasks = groupBy(graph.tasks.values(), ({ id }) => verdicts[id] ?? "absent");
  const causes: Cause[] = [];
  // A recipe's other tasks most often differ for the same reason.
  const byRecipe = groupBy(tasks.get("different") ?? [], ({ recipe }) => recipe.id);
  for (const [recipe, [task]] of [...byRecipe].slice(0, mostCauses)) {
    const inputs = (await catalog.signatureInputs([recipe])).get(recipe);
    if (task && inputs) causes.push({ task, ...hashes.differenceFromBitbake(task, inputs) });
  }
  const stampFolders = [...configuration.multiconfigs.values()].flatMap((d) => d.get("STAMPS_DIR") || []);
  return { total: graph.tasks.size, tasks, causes, unplanned: hashes.onlyBitbakes(stampFolders) };
}

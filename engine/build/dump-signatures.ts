import type { Configuration } from "../config/configuration.ts";
import { explainCacheMiss, firstCacheMisses } from "../plan/cache-misses.ts";
import { groupBy } from "../plan/grouping.ts";
import { resolveTaskGraph } from "../plan/resolve-task-graph.ts";
import { signatureInputsOf } from "../plan/signature-batches.ts";
import { taskName } from "../plan/targets.ts";
import type { GraphRequest, TaskGraph } from "../plan/task-graph.ts";
import { type GeneratorHashes, hashTasks } from "../plan/task-hashes.ts";
import { explainBaseHashChange } from "../plan/unstable-hash.ts";
import type { RecipeCatalog } from "../recipe/catalog.ts";
import { BuildEvents } from "./build-events.ts";
import { setBuildVariables } from "./build-variables.ts";

const stockHandlers = ["none", "lockedsigs", "printdiff"];

/** `-S`: writes each task's signature file beside its stamp, and runs nothing. Returns the exit code. */
export async function dumpSignatures(
  configuration: Configuration,
  catalog: RecipeCatalog,
  request: GraphRequest,
  handlers: readonly string[],
): Promise<number> {
  const { log } = configuration.session;
  for (const handler of handlers.filter((name) => !stockHandlers.includes(name))) {
    configuration.session.warn(
      `-S ${handler} is none of ${stockHandlers.join(", ")}; only a layer's own signature generator can act on it`,
    );
  }
  // Metadata sees a build that runs nothing. Its handlers may set what the search for cached tasks reads.
  const events = new BuildEvents(configuration);
  setBuildVariables(configuration);
  events.initialize(request.targets, taskName(request.task ?? "build"));
  const graph = await resolveTaskGraph(configuration, catalog, request);
  events.start(graph);
  const hashes = hashTasks(configuration, graph);
  const misses = handlers.includes("printdiff") ? firstCacheMisses(configuration, graph, hashes) : [];
  if (misses.length > 0) {
    const heading = "These are the first tasks that have no match in the cache:";
    log({ level: "plain", message: [heading, ...misses.map(({ id }) => id)].join("\n") });
  }
  log({ level: "note", message: "Writing task signature files" });
  const stable = await writeSignatureFiles(configuration, catalog, graph, hashes);
  hashes.finishDump(handlers);
  for (const task of misses) {
    const message = explainCacheMiss(configuration, task, hashes);
    if (message) log({ level: "plain", message });
  }
  const summary = "Tasks Summary: Attempted 0 tasks of which 0 didn't need to be rerun and all succeeded.";
  log({ level: "note", message: summary });
  events.complete(0, 0);
  return graph.hasErrors || !stable ? 1 : 0;
}

/** Returns whether every recipe gave the planned base hashes again. */
async function writeSignatureFiles(
  { session }: Configuration,
  catalog: RecipeCatalog,
  graph: TaskGraph,
  hashes: GeneratorHashes,
): Promise<boolean> {
  if (!session.ignoredVariables) return true;
  const tasksOf = groupBy(graph.tasks.values(), ({ recipe }) => recipe.id);
  let stable = true;
  for await (const [recipe, inputs] of signatureInputsOf(catalog, graph.recipes.values())) {
    const tasks = tasksOf.get(recipe) ?? [];
    const same = tasks.filter(({ name, baseHash }) => inputs.baseHashes[name] === baseHash);
    hashes.writeSignatures(
      recipe,
      same.map(({ name }) => name),
      inputs,
    );
    if (same.length === tasks.length) continue;
    stable = false;
    const again = (await catalog.signatureInputs([recipe])).get(recipe) ?? inputs;
    for (const { id, name, baseHash } of tasks.filter((task) => !same.includes(task))) {
      session.log({ level: "error", message: explainBaseHashChange(id, name, baseHash, inputs, again) });
    }
  }
  return stable;
}

import type { DataStore } from "../../engine/datastore/datastore.ts";
import { UserError } from "../../engine/errors.ts";
import { taskName } from "../../engine/plan/targets.ts";
import type { GraphTask } from "../../engine/plan/task-graph.ts";
import { globPattern } from "../../engine/text/glob.ts";

/** For a variable that lists `RECIPE:TASK` patterns. */
export function matcherOf(d: DataStore, variable: string): (task: { recipe: string; task: string }) => boolean {
  const patterns = d.words(variable).map((entry) => {
    const [, recipe, task] = /^([^:]+):([^:]+)$/.exec(entry) ?? [];
    if (!recipe || !task) throw new UserError(`${variable} has '${entry}', which is not RECIPE:TASK`);
    return globPattern(`${recipe}:${taskName(task)}`);
  });
  return ({ recipe, task }) => patterns.some((pattern) => pattern.test(`${recipe}:${task}`));
}

/** Whether the user has said that a task runs on the client. */
export function localTaskTest(d: DataStore): (task: GraphTask) => boolean {
  const matches = matcherOf(d, "BAKEHOUSE_LOCAL_TASKS");
  return ({ recipe, name }) => matches({ recipe: recipe.pn, task: name });
}

/** Whether the files that a task checksums stay on the client. A recipe cannot be signed without those of `do_fetch`. */
export function keepsFilesTest(d: DataStore): (task: GraphTask) => boolean {
  const isLocal = localTaskTest(d);
  return (task) => isLocal(task) && task.name !== "do_fetch";
}

/** For a build in which the farm would do every task. */
export function refuseLocalTasks([task]: readonly GraphTask[], reason: string): void {
  if (!task) return;
  throw new UserError(
    `${task.recipe.pn}:${task.name} must run in your build directory, because ${reason}. ` +
      "So the farm cannot build this alone, as --detach, --outputs and download need it to.",
  );
}

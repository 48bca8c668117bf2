import { basename } from "node:path";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { DataStore } from "../../../engine/datastore/datastore.ts";
import type { PlannedTask } from "../../../engine/drive/planner.ts";

/** Every build inherits `base`, so its tasks are ordinary work whatever handlers stand beside them. */
function classesThatSumUp({ handlers }: DataStore): Set<string> {
  const files = handlers.flatMap(({ mask, definition }) =>
    mask.includes("bb.event.BuildCompleted") ? definition.file : [],
  );
  return new Set(files.filter((file) => basename(file) !== "base.bbclass"));
}

/**
 * Finds the tasks that may leave something for a handler of `BuildCompleted`, which runs on the client: those that the
 * handler's own class defines. One that has a stamp and comes after other work of its recipe is a step of the build,
 * which must not run in two places.
 */
export function reportingTest(
  { multiconfigs }: Configuration,
  tasks: readonly PlannedTask[],
): (task: PlannedTask) => boolean {
  const classes = [...multiconfigs.values()].map((d) => ({ d, files: classesThatSumUp(d) }));
  const names = [...new Set(tasks.map(({ task }) => task))];
  const reporting = new Set(
    names.filter((name) => classes.some(({ d, files }) => files.has(d.flag(name, "filename") ?? ""))),
  );
  return ({ task, nostamp, recipeId, dependencies }) =>
    reporting.has(task) && (nostamp || dependencies.every((below) => tasks[below]?.recipeId !== recipeId));
}

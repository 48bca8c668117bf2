import { basename } from "node:path";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { DataStore } from "../../../engine/datastore/datastore.ts";
import type { PlannedTask } from "../../../engine/drive/planner.ts";
import type { EventHandler } from "../../../engine/python/events.ts";

/** One without a mask gets every event, and picks its own by name. */
function sumsUp({ mask, definition }: EventHandler): boolean {
  const getsAll = mask.length === 0 || mask.includes("*");
  return getsAll ? definition.source.includes("BuildCompleted") : mask.includes("bb.event.BuildCompleted");
}

/** Every build inherits `base`, so its tasks are ordinary work whatever handlers stand beside them. */
function classesThatSumUp({ handlers }: DataStore): string[] {
  const files = handlers.filter(sumsUp).map(({ definition }) => definition.file);
  return files.filter((file) => basename(file) !== "base.bbclass");
}

/** Under the task's own name, or under the one that `EXPORT_FUNCTIONS` calls. */
function defines(d: DataStore, file: string, task: string): boolean {
  return [task, `${basename(file, ".bbclass")}_${task}`].some((name) => d.flag(name, "filename") === file);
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
    names.filter((name) => classes.some(({ d, files }) => files.some((file) => defines(d, file, name)))),
  );
  return ({ task, nostamp, recipeId, dependencies }) =>
    reporting.has(task) && (nostamp || dependencies.every((below) => tasks[below]?.recipeId !== recipeId));
}

import { basename } from "node:path";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { DataStore } from "../../../engine/datastore/datastore.ts";
import type { PlannedTask } from "../../../engine/drive/planner.ts";
import { withPrefix } from "../../../engine/evaluation/tasks.ts";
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

/** The class may leave the body to others, and a later class may replace it. */
function adds(d: DataStore, file: string, task: string): boolean {
  const statements = /\.(bbclass|inc)$/.test(file) ? d.session.files.statements(file) : [];
  return statements.some((statement) => statement.kind === "addtask" && statement.tasks.map(withPrefix).includes(task));
}

/**
 * The names of the tasks that may leave something for a handler of `BuildCompleted`, which runs on the client: those
 * that the handler's own class adds or defines.
 */
export function reportingNames({ multiconfigs }: Configuration, tasks: readonly PlannedTask[]): Set<string> {
  const classes = [...multiconfigs.values()].flatMap((d) => classesThatSumUp(d).map((file) => ({ d, file })));
  const names = [...new Set(tasks.map(({ task }) => task))];
  return new Set(names.filter((name) => classes.some(({ d, file }) => defines(d, file, name) || adds(d, file, name))));
}

/** One that has a stamp and comes after other work of its recipe must not run in two places. */
export function isStepOfBuild(
  { nostamp, recipeId, dependencies }: PlannedTask,
  tasks: readonly PlannedTask[],
): boolean {
  return !nostamp && dependencies.some((below) => tasks[below]?.recipeId === recipeId);
}

export function describeUnheard(name: string): string {
  return (
    `${name} ran on the farm, and its class has a handler of BuildCompleted, which runs here. Outside the deploy ` +
    `folders, the handler finds none of the files that the task wrote. If it needs them, add "*:${name}" to ` +
    "BAKEHOUSE_LOCAL_TASKS. If it does not, add that to BAKEHOUSE_FARM_TASKS, which ends this warning."
  );
}

// A handler of `BuildCompleted` runs on the client, and may sum up what tasks have left where they ran.

import { matcherOf } from "../../../agent/planner/task-patterns.ts";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { PlannedTask } from "../../../engine/drive/planner.ts";
import { summingClasses } from "./summing-classes.ts";

const classesOf = ({ multiconfigs }: Configuration) => [...multiconfigs.values()].flatMap(summingClasses);

/**
 * Finds the tasks of the handlers' own classes that can run here. One that has a stamp and comes after other work of
 * its recipe is a step of the build, which must not run in two places.
 */
export function reportingTest(
  configuration: Configuration,
  tasks: readonly PlannedTask[],
): (task: PlannedTask) => boolean {
  const reporting = new Set(classesOf(configuration).flatMap(({ own }) => [...own]));
  return ({ task, nostamp, recipeId, dependencies }) =>
    reporting.has(task) && (nostamp || dependencies.every((below) => tasks[below]?.recipeId !== recipeId));
}

/** Warnings of what the handlers will lack, given the tasks that ran or failed on the farm and do not run here. */
export function describeUnheard(
  configuration: Configuration,
  ran: readonly PlannedTask[],
  failed: readonly PlannedTask[],
): Set<string> {
  const isNamedRemote = matcherOf(configuration.data, "BAKEHOUSE_FARM_TASKS");
  const unplaced = (tasks: readonly PlannedTask[]) => tasks.filter((task) => !task.noexec && !isNamedRemote(task));
  const warnings = new Set<string>();
  for (const { name, own, extended, taskEvents } of classesOf(configuration)) {
    for (const { task, hasSetscene } of unplaced(ran)) {
      if (!extended.has(task) && (!own.has(task) || hasSetscene)) continue;
      warnings.add(
        `${task} ran on the farm, and the BuildCompleted handler of ${name} runs here. Outside the deploy folders, ` +
          `it finds none of the files that the task wrote. If it needs them, add "*:${task}" to BAKEHOUSE_LOCAL_TASKS. ` +
          "If it does not, add that to BAKEHOUSE_FARM_TASKS, which ends this warning.",
      );
    }
    const missed = taskEvents.filter((event) => (event.endsWith("Failed") ? failed : ran).length > 0);
    if (missed.length === 0) continue;
    warnings.add(
      `${name} waits for ${missed.join(", ")}, which the farm fires for its own tasks. The class's BuildCompleted ` +
        "handler runs here, and knows nothing of those tasks. If it must, build with --local.",
    );
  }
  return warnings;
}

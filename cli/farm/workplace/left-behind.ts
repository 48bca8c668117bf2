// A farm compiles a recipe again for a new reader. A command cannot renew the results that lie outside its graph.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import type { TaskGraph } from "../../../engine/plan/task-graph.ts";

/** Says which of the recipe's restored results come from an earlier run of this task, if any. */
export function describeLeftBehind(graph: TaskGraph, id: string): string | undefined {
  const compile = graph.tasks.get(id);
  if (!compile || !existsSync(dirname(compile.recipe.stamp))) return undefined;
  const { recipe } = compile;
  const later = new Set([compile.name]);
  for (const name of later) for (const task of recipe.tasks) if (task.after.includes(name)) later.add(task.name);
  const stamps = readdirSync(dirname(recipe.stamp));
  const isHere = (name: string) => stamps.some((file) => file.startsWith(`${basename(recipe.stamp)}.${name}_setscene`));
  const old = [...later].filter((name) => !graph.tasks.has(`${recipe.id}:${name}`) && isHere(name));
  if (old.length === 0) return undefined;
  return (
    `The farm ran ${recipe.pn}:${compile.name} again, and this directory keeps ${old.join(", ")} from the earlier run. ` +
    `If the two runs differ, as a kernel's keys do, build ${recipe.pn} with -C compile together with these targets.`
  );
}

// A user forces a task after changing its work folder by hand, or with `menuconfig`. No hash knows of that change.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import type { Parsed } from "../../../agent/planner/client-plan.ts";
import type { GraphTask } from "../../../engine/plan/task-graph.ts";
import { dependenciesFirst } from "../../../engine/plan/walk.ts";

/** With any hash. */
function hasRunHere({ recipe: { stamp }, name }: GraphTask): boolean {
  const names = existsSync(dirname(stamp)) ? readdirSync(dirname(stamp)) : [];
  return names.some(
    (file) => `${file}.`.startsWith(`${basename(stamp)}.${name}.`) && !/\.(sigdata|taint|farm)\b/.test(file),
  );
}

/** The forced tasks whose recipes have a work folder in this build directory. */
export function editedWork({ graph, hashes }: Pick<Parsed, "graph" | "hashes">): GraphTask[] {
  const forced = Object.entries(hashes.otherInputs().taints).filter(([, taint]) => !taint.startsWith("nostamp:"));
  const edges = ({ dependencies, recipe }: GraphTask) => dependencies.filter((lower) => lower.recipe === recipe);
  const fillsFolder = ({ name, noexec, hasSetscene }: GraphTask) => !noexec && !hasSetscene && name !== "do_fetch";
  return forced
    .flatMap(([id]) => graph.tasks.get(id) ?? [])
    .filter((task) => dependenciesFirst(edges(task), { edges }).filter(fillsFolder).some(hasRunHere));
}

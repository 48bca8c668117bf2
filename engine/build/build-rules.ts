import type { DataStore } from "../datastore/datastore.ts";
import type { BuildPlan } from "../drive/planner.ts";
import { UserError } from "../errors.ts";
import type { TaskGraph } from "../plan/task-graph.ts";
import type { TaskOrder } from "../schedule/contracts.ts";

const orders: readonly TaskOrder[] = ["speed", "completion", "basic"];

export function numberSetting(d: DataStore, name: string, least: number): number | undefined {
  const text = d.get(name)?.trim();
  if (!text) return undefined;
  const value = Number(text);
  if (!Number.isFinite(value) || value < least) {
    throw new UserError(`${name} must be a number of at least ${least}, not "${text}"`);
  }
  return value;
}

function count(text: string, source: string): number {
  if (!/^\s*0*[1-9]\d*\s*$/.test(text)) throw new UserError(`${source} must be a whole number above 0, not "${text}"`);
  return Number(text);
}

/** What the configuration says about how many tasks run at once, and in which order. */
export function buildRules(d: DataStore, graph: TaskGraph): Pick<BuildPlan, "rules" | "threads"> {
  const name = d.get("BB_SCHEDULER") || "speed";
  const order = orders.find((each) => each === name);
  if (!order) {
    const own = d.get("BB_SCHEDULERS") ? " Those of BB_SCHEDULERS extend BitBake's queue, which is not there." : "";
    throw new UserError(`Invalid scheduler '${name}' in BB_SCHEDULER. Available: ${orders.join(", ")}.${own}`);
  }
  const threadLimits: Record<string, number> = {};
  for (const task of new Set([...graph.tasks.values()].map((each) => each.name))) {
    const limit = d.flag(task, "number_threads");
    if (limit) threadLimits[task] = count(limit, `${task}[number_threads]`);
  }
  const scatter = numberSetting(d, "BAKEHOUSE_SCATTER", 0);
  return {
    rules: { order, threadLimits, scatter },
    threads: count(d.get("BB_NUMBER_THREADS") || "1", "BB_NUMBER_THREADS"),
  };
}

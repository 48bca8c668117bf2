import { closureOf } from "../../../engine/build/focus.ts";
import type { TaskReport } from "../../../engine/contracts.ts";
import { BuildDriver } from "../../../engine/drive/build-driver.ts";
import type { BuildPlan, PlannedTask, Planner } from "../../../engine/drive/planner.ts";
import type { RunnerJob } from "../../../engine/run/contracts.ts";
import type { TaskFacts, TaskIndex } from "../../../engine/schedule/contracts.ts";
import { findSharing, hasSetscene } from "../../../engine/schedule/sharing.ts";
import type { OwnTasks } from "./own-tasks.ts";

/** What a local build would do with each task if nothing failed. The scheduler itself is asked, with empty jobs. */
export async function rehearse(plan: BuildPlan, facts: readonly TaskFacts[]): Promise<readonly TaskReport[]> {
  const planner: Omit<Planner, "plan"> = {
    check: async (asked) => asked.map((task) => facts[task] ?? { task }),
    describeJob: async () => ({}) as RunnerJob,
    rehash: async () => [],
    notify: async () => {},
    recordSignatures: async () => "",
    complete: async () => {},
  };
  const tasks = plan.tasks.map((task) => ({ ...task, forbidden: undefined }));
  const driver = new BuildDriver({
    planner,
    plan: { ...plan, tasks, wantsNotices: false, heartbeat: 0 },
    request: {},
    events: () => {},
    executor: { start: async () => ({ kind: "ended", result: { succeeded: true } }) },
  });
  driver.tell({ type: "agent-joined", agent: { name: "local", slots: plan.threads } });
  return (await driver.run()).tasks;
}

/** Of the tasks that would run, the topmost that are the farm's. What lies below them is the farm's to decide. */
export function farmTargets(
  tasks: readonly PlannedTask[],
  wouldRun: ReadonlySet<TaskIndex>,
  { chosen, needed, withheld }: OwnTasks,
): Set<TaskIndex> {
  const busy = new Set<TaskIndex>();
  for (const [index, { noexec, dependencies }] of tasks.entries()) {
    if (wouldRun.has(index) && (!noexec || dependencies.some((below) => busy.has(below)))) busy.add(index);
  }
  const targets = new Set<TaskIndex>();
  const belowFarm = new Set<TaskIndex>();
  const belowClient = new Set<TaskIndex>();
  for (const [index, { isTarget, neverCovered, dependencies }] of [...tasks.entries()].reverse()) {
    if (!busy.has(index)) continue;
    const staysHere = withheld.has(index) || (needed.has(index) && !chosen.has(index));
    const isTop = isTarget || neverCovered || belowClient.has(index) || !belowFarm.has(index);
    if (isTop && !staysHere) targets.add(index);
    for (const below of dependencies) (staysHere ? belowClient : belowFarm).add(below);
  }
  return targets;
}

/**
 * The tasks that must come from one run with the results of `targets`. The farm may run a task such as a kernel's
 * compile again for those, and what this directory holds from its earlier run would not fit.
 */
export function boundTo(tasks: readonly PlannedTask[], targets: ReadonlySet<TaskIndex>): Set<TaskIndex> {
  const { unrepeatable } = findSharing(tasks);
  const hasArtifacts = hasSetscene(tasks);
  const asked = closureOf(tasks, targets);
  const bound = new Set<TaskIndex>();
  for (const [index, { noexec, dependencies }] of tasks.entries()) {
    const mayDiffer = asked.has(index) && (hasArtifacts ? unrepeatable.has(index) : !noexec);
    if (mayDiffer || dependencies.some((below) => bound.has(below))) bound.add(index);
  }
  return bound;
}

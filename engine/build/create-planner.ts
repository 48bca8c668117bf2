import type { Configuration } from "../config/configuration.ts";
import type { BuildRequest, EventSink } from "../contracts.ts";
import type { BuildPlan, Planner } from "../drive/planner.ts";
import type { LogSink } from "../log.ts";
import { PlannedBuild, type PlanningOptions } from "./planned-build.ts";

export interface OwnPlanner extends Planner {
  current(): PlannedBuild;
  close(): void;
}

/** A planner in this process. The configuration's owner closes that. */
export function createPlanner(configuration: Configuration, options: Omit<PlanningOptions, "events"> = {}): OwnPlanner {
  let build: PlannedBuild | undefined;
  const current = (): PlannedBuild => {
    if (!build) throw new Error("The planner has no plan");
    return build;
  };

  function close(): void {
    void build?.rest();
    build = undefined;
  }

  async function plan(request: BuildRequest, events: EventSink): Promise<BuildPlan> {
    close();
    let hasErrors = false;
    const log: LogSink = (record) => {
      hasErrors ||= record.level === "error" || record.level === "fatal";
      events({ type: "log", record });
    };
    configuration.session.log = log;
    // OpenEmbedded's sanity check reads the address.
    const { hashServer } = options;
    if (hashServer) for (const d of configuration.multiconfigs.values()) d.setVar("BB_HASHSERVE", hashServer);
    build = await PlannedBuild.plan(configuration, request, { ...options, events });
    return { ...build.outline, hasErrors: hasErrors || build.outline.hasErrors };
  }

  return {
    plan,
    check: async (tasks, indexed) => current().check(tasks, indexed),
    describeJob: async (task, setscene, agent) => current().describeJob(task, setscene, agent),
    rehash: async (task, unihash, kept) => current().rehash(task, unihash, kept),
    notify: async (notices) => current().notify(notices),
    recordSignatures: async () => current().recordSignatures(),
    complete: async (failures, interrupted) => current().complete(failures, interrupted),
    current,
    close,
  };
}

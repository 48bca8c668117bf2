import { type Configuration, loadConfiguration } from "../config/configuration.ts";
import { checkPrService } from "../config/pr-service.ts";
import type { LogSink } from "../log.ts";
import type { ClientPlan } from "./client-plan.ts";
import type { BuildRequest, EventSink } from "./contracts.ts";
import { followClient } from "./follow-client.ts";
import { PlannedBuild } from "./planned-build.ts";
import type { BuildPlan, Planner } from "./planner.ts";

export interface PlannerOptions {
  /** Used in place of reading the configuration again. Its owner closes it. */
  readonly configuration?: Configuration;
  /** The address of the server that was started for `BB_HASHSERVE = "auto"`. */
  readonly hashServer?: string;
  readonly signal?: AbortSignal;
}

/** A planner in this process. */
export function createPlanner(options: PlannerOptions = {}): Planner & { current(): PlannedBuild; close(): void } {
  let owned: Configuration | undefined;
  let build: PlannedBuild | undefined;
  let client: ClientPlan | undefined;
  const current = (): PlannedBuild => {
    if (!build) throw new Error("The planner has no plan");
    return build;
  };

  function close(): void {
    void build?.rest();
    owned?.close();
    [build, owned] = [undefined, undefined];
  }

  async function plan(request: BuildRequest, events: EventSink): Promise<BuildPlan> {
    close();
    let hasErrors = false;
    const log: LogSink = (record) => {
      hasErrors ||= record.level === "error" || record.level === "fatal";
      events({ type: "log", record });
    };
    owned = options.configuration ? undefined : loadConfiguration(request.invocation, { log });
    const configuration = (options.configuration ?? owned) as Configuration;
    configuration.session.log = log;
    checkPrService(configuration.data, request.farm !== undefined);
    const automatic = configuration.data.get("BB_HASHSERVE") === "auto";
    const hashServer = options.hashServer ?? (automatic ? request.farm?.hashServer : undefined);
    // OpenEmbedded's sanity check reads the address.
    if (hashServer) for (const d of configuration.multiconfigs.values()) d.setVar("BB_HASHSERVE", hashServer);
    build = await PlannedBuild.plan(configuration, request, { events, hashServer, signal: options.signal });
    // A local build asks for its signatures next, for which the parse workers stay.
    if (request.farm) await build.rest();
    client = request.farm?.client;
    const outline = client ? await followClient(configuration, build, client) : build.outline;
    return { ...outline, hasErrors: hasErrors || outline.hasErrors };
  }

  return {
    plan,
    check: async (tasks, indexed) => current().check(tasks, indexed),
    describeJob: async (task, setscene, agent) => {
      const job = await current().describeJob(task, setscene, agent);
      const isHandedOver = client?.workplace && !setscene;
      return isHandedOver ? { ...job, handoverFolder: client?.workplace?.handoverFolder } : job;
    },
    rehash: async (task, unihash, kept) => current().rehash(task, unihash, kept),
    notify: async (notices) => current().notify(notices),
    recordSignatures: async () => current().recordSignatures(),
    complete: async (failures, interrupted) => {
      // Such a client fires `BuildCompleted` itself, and a handler that sends a message must not send two.
      if (!client?.workplace) await current().complete(failures, interrupted);
    },
    current,
    close,
  };
}

import { createPlanner, type OwnPlanner } from "../../engine/build/create-planner.ts";
import type { PlanningChoices } from "../../engine/build/planned-build.ts";
import type { Configuration } from "../../engine/config/configuration.ts";
import { ownPrDatabase, REVISION_NOTES } from "../../engine/config/pr-service.ts";
import type { BuildRequest, EventSink } from "../../engine/contracts.ts";
import type { BuildPlan, Planner } from "../../engine/drive/planner.ts";
import { UserError } from "../../engine/errors.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import type { LogSink } from "../../engine/log.ts";
import { forgetParses } from "../../engine/recipe/parse-mark.ts";
import { type ClientPlan, nostampTaints, revisionNotesFolder } from "./client-plan.ts";
import { followClient } from "./follow-client.ts";
import { recordStartFiles } from "./record-start-files.ts";

export interface FarmRequest extends BuildRequest {
  /** `hashServer` is the address that `auto` stands for. */
  readonly farm: { readonly hashServer: string; readonly client?: ClientPlan };
}

function choicesFor(configuration: Configuration, { client, ...farm }: FarmRequest["farm"]): PlanningChoices {
  const { data } = configuration;
  const hashServer = data.get("BB_HASHSERVE") === "auto" ? farm.hashServer : undefined;
  const variables: Record<string, string> = {};
  // A farm's hash server has no upstream, so each client asks that itself.
  const upstream = hashServer && data.get("BB_HASHSERVE_UPSTREAM");
  if (upstream) variables.__BAKEHOUSE_HASHSERVE_UPSTREAM = upstream;
  if (ownPrDatabase(data) && !client?.repeats) {
    if (!client?.workplace) {
      throw new UserError(
        'With PRSERV_HOST = "localhost:0", the client must follow the build and restore its results, so that the new ' +
          "revisions reach its database. Leave out --detach, --outputs and -n, or name a PR server that all agents reach.",
      );
    }
    variables[REVISION_NOTES] = revisionNotesFolder(client.workplace.handoverFolder);
  }
  return {
    hashServer,
    variables,
    ignoresDirectory: true,
    watchStart: (start) => recordStartFiles(configuration, start),
    ...(client && {
      signsLate: true,
      isForcedAlready: true,
      taints: (graph) => ({ ...nostampTaints(graph, client.taintSeed), ...client.taints }),
    }),
  };
}

/** Plans one build after another for agents, and keeps to what each build's client has planned. */
export class FarmPlanner implements Planner {
  private configuration: Configuration | undefined;
  private planner: OwnPlanner | undefined;
  private workplace: ClientPlan["workplace"];

  async plan(request: FarmRequest, sink: EventSink): Promise<BuildPlan> {
    this.close();
    let hasErrors = false;
    const log: LogSink = (record) => {
      hasErrors ||= record.level === "error" || record.level === "fatal";
      sink({ type: "log", record });
    };
    const { client } = request.farm;
    this.workplace = client?.workplace;
    this.configuration = loadConfiguration(request.invocation, { log });
    this.planner = createPlanner(this.configuration, choicesFor(this.configuration, request.farm));
    const whole = await this.planner.plan(request, sink);
    const build = this.planner.current();
    await build.rest();
    const plan = client ? await followClient(build, whole, client, Boolean(request.dryRun)) : whole;
    return { ...plan, hasErrors: plan.hasErrors || hasErrors };
  }

  readonly check: Planner["check"] = (...args) => this.current.check(...args);
  readonly rehash: Planner["rehash"] = (...args) => this.current.rehash(...args);
  readonly notify: Planner["notify"] = (...args) => this.current.notify(...args);
  readonly recordSignatures: Planner["recordSignatures"] = () => this.current.recordSignatures();

  readonly describeJob: Planner["describeJob"] = async (task, setscene, agent) => {
    const job = await this.current.describeJob(task, setscene, agent);
    if (!this.workplace) return job;
    const { outline, hashes, configuration } = this.current.current();
    const [names] = outline.tasks[task]?.nostamp ? [] : hashes.stampFiles([job.id]);
    const stamps = names?.map((name) => configuration.session.files.absolute(name));
    return { ...job, stamps, handoverFolder: setscene ? undefined : this.workplace.handoverFolder };
  };

  /** A client that restores the results fires `BuildCompleted` itself, and a handler must not send two messages. */
  readonly complete: Planner["complete"] = async (failures, interrupted) => {
    // A task may have found its recipe changed. Where the client sends no mark of its own, nothing else would end the cache.
    if (failures > 0) forgetParses(this.current.current().configuration);
    if (!this.workplace) await this.current.complete(failures, interrupted);
  };

  close(): void {
    this.planner?.close();
    this.configuration?.close();
    [this.planner, this.configuration] = [undefined, undefined];
  }

  private get current(): OwnPlanner {
    if (!this.planner) throw new Error("The planner has no plan");
    return this.planner;
  }
}

import type { BuildEvent, BuildResult, TaskReport } from "../../engine/contracts.ts";
import { BuildDriver } from "../../engine/drive/build-driver.ts";
import type { JobOutcome } from "../../engine/drive/contracts.ts";
import type { BuildPlan } from "../../engine/drive/planner.ts";
import { UserError } from "../../engine/errors.ts";
import { during } from "../../telemetry/tracing.ts";
import { kindOf, suits } from "../agents/agent-needs.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import { fromRequestMessages } from "../api/request-messages.ts";
import type { RemotePlanner } from "../planners/remote-planner.ts";
import { BuildArtifacts } from "./build-artifacts.ts";
import type { BuildContext } from "./build-context.ts";
import type { BuildRecord } from "./build-records.ts";
import type { BuildSandboxes } from "./build-sandboxes.ts";
import { Crew } from "./crew.ts";
import { showUnseenEnds } from "./earlier-runs.ts";
import { FarmExecutor } from "./farm-executor.ts";
import { applyCleaning, findHeldBuild, isRepeatable, planDigest } from "./held-builds.ts";
import { resumeDirectories } from "./resume-directories.ts";

/** Where each agent offers the farm's hash server to its sandboxes. */
const HASH_SERVER = "unix:///run/bakehouse/hashserve.sock";
/** A cancelled build waits this long for its tasks and for the metadata's last handlers. */
const CANCEL_MILLISECONDS = 15_000;

export interface AttemptResult extends Pick<BuildRecord, "planDigest" | "outputs" | "signatures"> {
  readonly result: BuildResult;
}

/** A build under one planner. The runners and their jobs are not its own: the next attempt adopts them. */
export class Attempt {
  private readonly planner: RemotePlanner;
  private crew: Crew | undefined;
  private driver: BuildDriver | undefined;
  private executor: FarmExecutor | undefined;
  private artifacts: BuildArtifacts | undefined;
  private failure: Error | undefined;
  private cancelTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly build: BuildContext,
    private readonly sandboxes: BuildSandboxes,
    private readonly candidates: readonly AgentSession[],
    private readonly cancelled: AbortSignal,
  ) {
    const { farm, tenant, request, credentials, span } = build;
    const { snapshot, folders, image } = request;
    const order = { tenant, snapshot, folders, image, credentials, traceparent: span.traceparent };
    this.planner = farm.planners.acquire(order, candidates);
  }

  /** The planner's agent. */
  get host(): AgentSession {
    return this.planner.workspace.session;
  }

  get demand(): number {
    return this.driver?.demand ?? 0;
  }

  startNext(): boolean {
    try {
      return this.driver?.startNext() ?? false;
    } catch (error) {
      // The caller serves every build, and only this one is at fault.
      this.abandon(error as Error);
      return false;
    }
  }

  needs(session: AgentSession): boolean {
    if (!this.sandboxes.open.some((workspace) => workspace.session === session)) return false;
    return this.driver?.needsAgent(session.name) ?? true;
  }

  /** Rejects with `WorkspaceLostError` if the planner is lost. */
  async run(): Promise<AttemptResult> {
    const cancel = () => this.cancel();
    const lose = () => this.abandon(this.planner.lost.reason);
    this.cancelled.addEventListener("abort", cancel);
    this.planner.lost.addEventListener("abort", lose);
    let reusable = false;
    try {
      const plan = await this.plan();
      const result = (await this.repeatHeldBuild(plan)) ?? (await this.drive(plan));
      reusable = true;
      return result;
    } catch (error) {
      throw this.failure ?? error;
    } finally {
      this.cancelled.removeEventListener("abort", cancel);
      this.planner.lost.removeEventListener("abort", lose);
      clearTimeout(this.cancelTimer);
      this.build.farm.planners.release(this.planner, reusable);
    }
  }

  loseSandbox(session: AgentSession, reason: string): void {
    this.crew?.loseSandbox(session, reason);
  }

  abandon(error = new Error("This replica no longer leads")): void {
    this.failure ??= error;
    this.driver?.abandon();
    this.executor?.close();
  }

  private get platform(): string {
    return this.planner.workspace.platform;
  }

  private get request() {
    const { invocation, options, clientPlan } = this.build.request;
    const client = clientPlan && {
      ...clientPlan,
      workplace: clientPlan.workplace && { ...clientPlan.workplace, directory: undefined },
    };
    return { ...fromRequestMessages(invocation, options), farm: { hashServer: HASH_SERVER, client } };
  }

  private cancel(): void {
    this.driver?.stop("forced");
    this.sandboxes.cancelAll();
    this.cancelTimer = setTimeout(() => this.planner.workspace.close(), this.driver ? CANCEL_MILLISECONDS : 0);
  }

  private readonly show = (event: BuildEvent): void => {
    if (event.type === "planned") this.artifacts?.decide();
    if (event.type === "task-finished") this.build.farm.sharedWork.review();
    if (event.type !== "finished" && event.type !== "exec-tty") this.build.ledger.show(event);
  };

  private plan(): Promise<BuildPlan> {
    const span = this.build.span.child("plan", { attributes: { "bakehouse.agent": this.host.name } });
    return during(span, async () => {
      await this.planner.workspace.ready();
      const parse = span.child("parse");
      const events = (event: BuildEvent) => {
        if (event.type === "progress" && event.phase === "Parsing recipes" && event.done >= event.total) parse.end();
        this.show(event);
      };
      const plan = await this.planner.plan(this.request, events).finally(() => parse.end());
      const counts = { tasks: plan.tasks.length, parsed_recipes: plan.parsedRecipes };
      span.end({ attributes: { "bakehouse.tasks": counts.tasks, "bakehouse.parsed_recipes": counts.parsed_recipes } });
      this.build.logger.info(counts, "build planned");
      return plan;
    });
  }

  private async repeatHeldBuild(plan: BuildPlan): Promise<AttemptResult | undefined> {
    const { build, platform } = this;
    if (!isRepeatable(build, plan.tasks) || plan.hasErrors || build.ledger.jobs.size > 0) return undefined;
    const digest = planDigest(build, platform, plan.tasks);
    const held = await findHeldBuild(build, digest);
    if (!held) return undefined;
    this.show({ type: "planned", tasks: plan.tasks.length, toRun: 0, toRestore: 0 });
    await this.planner.complete(0, 0);
    const tasks = plan.tasks.map(
      ({ id, recipe, task, hash, unihash }): TaskReport => ({
        id,
        recipe,
        task,
        hash,
        unihash,
        outcome: "current",
        agent: null,
      }),
    );
    return { result: { exitCode: 0, tasks }, planDigest: digest, outputs: held.outputs, signatures: held.signatures };
  }

  private async drive(plan: BuildPlan): Promise<AttemptResult> {
    const { build, sandboxes, planner, platform } = this;
    const { farm, history } = build;
    await history.load(plan.tasks.map(({ recipe }) => recipe));
    sandboxes.refuseOtherPlatforms(platform);
    await sandboxes.discardResumed();
    const needs = { ...build.request, kind: kindOf(this.host.hello) };
    const durations = plan.tasks.map(({ recipe, task }) => history.cost(recipe, task)?.milliseconds);
    const agents = this.candidates.filter((session) => suits(session, needs));
    const resumed = await resumeDirectories(build, sandboxes, agents, { plan, platform, durations });
    if (this.failure) throw this.failure;

    const crew = new Crew(build, sandboxes, needs, {
      tell: (event) => driver.tell(event),
      exhausted: (reason) => this.abandon(new UserError(reason)),
    });
    const artifacts = new BuildArtifacts(build, plan.tasks, platform, () => driver);
    const executor = new FarmExecutor(build, sandboxes, artifacts, plan, crew.agents, () => driver);
    let signatures: BuildRecord["signatures"];
    const complete: RemotePlanner["complete"] = async (failures, interrupted) => {
      executor.close();
      if (!interrupted) signatures = await this.storeSignatures();
      await planner.complete(failures, interrupted);
    };
    const driver: BuildDriver = new BuildDriver({
      planner: { ...planner, complete },
      plan,
      request: this.request,
      events: this.show,
      executor,
      distributed: true,
      durations,
      onDemand: () => farm.slots.offer(),
    });
    this.driver = driver;
    this.executor = executor;
    this.artifacts = artifacts;
    try {
      this.crew = crew;
      crew.start();
      for (const { workspace, event } of resumed) if (!workspace.ended) driver.tell(event);
      this.adoptJobs(driver, artifacts);
      if (this.cancelled.aborted) driver.stop("forced");
      const result = await driver.run();
      await applyCleaning(build, platform, result.tasks);
      const digest = isRepeatable(build, plan.tasks) ? planDigest(build, platform, result.tasks) : undefined;
      return { result, signatures, planDigest: digest };
    } finally {
      this.crew = undefined;
      crew.close();
      executor.close();
    }
  }

  private adoptJobs(driver: BuildDriver, artifacts: BuildArtifacts): void {
    showUnseenEnds(this.build.ledger, (lease) => this.sandboxes.isRunning(lease));
    for (const { lease, outcome } of this.sandboxes.earlierJobs()) {
      const { id, setscene, agent } = lease.run;
      const task = artifacts.indexOf(id);
      if (task === undefined) continue;
      // A hash can differ between two plans, as after a `nostamp` task. The artifact is then not this task's.
      const underThisPlan = (ended: JobOutcome): JobOutcome =>
        ended.kind === "ended" && !ended.result.unihash && lease.unihash !== driver.task(task).unihash
          ? { ...ended, published: false }
          : ended;
      const job = { task, setscene, agent, effects: lease.effects };
      if (outcome instanceof Promise) driver.adopt(job, outcome.then(underThisPlan));
      else if (outcome.kind === "ended") driver.adopt(job, underThisPlan(outcome));
    }
  }

  /** A build does not fail for want of them. */
  private async storeSignatures(): Promise<BuildRecord["signatures"]> {
    const { farm, tenant, logger, request } = this.build;
    if (request.options.dryRun) return undefined;
    try {
      const bytes = Buffer.from(await this.planner.recordSignatures(), "base64");
      return bytes.length > 0 ? await farm.store.write(tenant.team, bytes) : undefined;
    } catch (error) {
      logger.warn({ err: error }, "cannot keep the build's signatures");
      return undefined;
    }
  }
}

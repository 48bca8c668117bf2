import { randomUUID } from "node:crypto";
import type { JobOutcome } from "../../engine/drive/contracts.ts";
import type { RunnerJob, RunnerSetup } from "../../engine/run/contracts.ts";
import { type Resumption, type RunJob, WorkspaceKind } from "../../proto/generated/bakehouse/v1/agents.ts";
import { kindOf } from "../agents/agent-needs.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import { Workspace } from "../agents/workspace.ts";
import type { BuildContext } from "./build-context.ts";
import type { Lease, Stake } from "./journal-entry.ts";
import { LeasedRun } from "./leased-run.ts";

/** An agent whose sandbox has failed this often takes no further part in the build. */
const MOST_FAILURES = 2;

export interface RunnerOrder {
  readonly setup: RunnerSetup;
  /** The planner's. */
  readonly platform: string;
  readonly resumption?: Resumption;
}

export type JobOrder = Pick<RunJob, "restore" | "effects" | "publish" | "expectedMemoryBytes" | "version"> & {
  stake?: Stake;
};

/** A job that has run, or runs, in a sandbox that is still there. */
export interface EarlierJob {
  readonly lease: Lease;
  readonly outcome: JobOutcome | Promise<JobOutcome>;
}

/** One build's runners, at most one on each agent, and the jobs in them. */
export class BuildSandboxes {
  /** Why the last one failed while its agent was well. */
  lastFailure: string | undefined;

  private readonly workspaces = new Map<AgentSession, Workspace>();
  private readonly failures = new WeakMap<AgentSession, number>();
  private readonly runs = new Map<string, LeasedRun>();

  /** Takes over what the ledger says is open. */
  constructor(
    private readonly build: BuildContext,
    /** The build directory on that agent is gone. */
    private readonly onLost: (session: AgentSession, reason: string) => void,
  ) {
    const { ledger, farm, tenant } = build;
    const inherited = new Map<string, Workspace>();
    for (const { workspace: id, session: sessionId, agent, platform } of [...ledger.workspaces.values()]) {
      const session = farm.agents.inherit(sessionId, agent);
      if (!session) {
        ledger.keep({ type: "workspace-closed", workspace: id });
        continue;
      }
      const workspace = new Workspace(id, session, tenant, (reason) => this.noteLoss(session, reason));
      this.workspaces.set(session, workspace);
      workspace.inherited = true;
      workspace.opened(platform);
      inherited.set(id, workspace);
    }
    for (const { lease, end } of ledger.jobs.values()) {
      const workspace = inherited.get(lease.workspace);
      if (!workspace || end) continue;
      const slot = farm.slots.take(build.slotUser, workspace.session, 0);
      void this.track(lease, workspace).outcome.then(() => farm.slots.release(slot));
    }
  }

  get open(): Workspace[] {
    return [...this.workspaces.values()];
  }

  isRunning(lease: string): boolean {
    return this.runs.has(lease);
  }

  /** That of the agents that it has begun on. */
  get kind(): string | undefined {
    const [session] = this.workspaces.keys();
    return session && kindOf(session.hello);
  }

  noteFailure(session: AgentSession, reason: string): void {
    this.failures.set(session, (this.failures.get(session) ?? 0) + 1);
    this.lastFailure = reason;
  }

  hasFailedOn(session: AgentSession): boolean {
    return (this.failures.get(session) ?? 0) >= MOST_FAILURES;
  }

  earlierJobs(): EarlierJob[] {
    const { jobs, workspaces } = this.build.ledger;
    return [...jobs.values()].flatMap(({ lease, end }) => {
      const outcome = end?.outcome ?? this.runs.get(lease.id)?.outcome;
      return outcome && workspaces.has(lease.workspace) ? { lease, outcome } : [];
    });
  }

  /** Opens it if there is none, and waits for that. */
  async on(session: AgentSession, order: RunnerOrder): Promise<Workspace> {
    const { ledger } = this.build;
    const workspace = this.workspaces.get(session) ?? this.openOn(session, order);
    if (session.ended) workspace.lose(`Agent ${session.name} has gone`);
    await workspace.ready();
    this.refuseOtherPlatforms(order.platform);
    await workspace.ready();
    if (!ledger.workspaces.has(workspace.id)) {
      const { id, platform } = workspace;
      ledger.keep({
        type: "workspace-opened",
        workspace: id,
        session: session.id,
        agent: session.hello,
        platform,
        ...(order.resumption && { resumed: true }),
      });
    }
    return workspace;
  }

  refuseOtherPlatforms(platform: string): void {
    for (const workspace of this.open.filter((other) => other.platform && other.platform !== platform)) {
      this.failures.set(workspace.session, MOST_FAILURES);
      workspace.lose(
        `Agent ${workspace.session.name} has the image ${workspace.platform}; this build uses ${platform}`,
      );
    }
  }

  /** The lease is stored before the agent hears of it, so that any later leader knows of every job. */
  start(workspace: Workspace, job: RunnerJob, { stake, ...order }: JobOrder): LeasedRun {
    const { ledger, span } = this.build;
    const { unihash, effects } = job;
    const lease = {
      ...stake,
      id: randomUUID(),
      workspace: workspace.id,
      run: job.run,
      unihash,
      effects,
      time: Date.now(),
    };
    ledger.keep({ type: "leased", lease });
    const run = this.track(lease, workspace);
    run.restore = order.restore;
    if (workspace.ended) run.lost(`The sandbox on agent ${workspace.session.name} has gone`);
    const jobJson = Buffer.from(JSON.stringify(job));
    void ledger.stored().then(() => run.send({ ...order, jobJson, traceparent: span.traceparent }));
    return run;
  }

  /** Each agent's next job gets a new one. Settles when no job of a sandbox that has gone can publish any longer. */
  async discard(agents: readonly string[]): Promise<void> {
    const { ledger } = this.build;
    for (const workspace of this.open.filter(({ session }) => agents.includes(session.name))) {
      const { name } = workspace.session;
      ledger.say(
        "note",
        `The build directory on agent ${name} is emptied, so that no task has two results in this build`,
      );
      this.workspaces.delete(workspace.session);
      ledger.keep({ type: "workspace-closed", workspace: workspace.id });
      workspace.close();
    }
    const ending = [...this.runs.values()].filter(({ lease }) => !ledger.workspaces.has(lease.workspace));
    await Promise.all([ledger.stored(), ...ending.map(({ outcome }) => outcome)]);
  }

  cancelAll(): void {
    for (const run of [...this.runs.values()]) run.stop("cancelled");
  }

  /** A new plan cannot know what a resumed directory held before this build. */
  async discardResumed(): Promise<void> {
    const resumed = [...this.build.ledger.workspaces.values()].filter(({ resumed }) => resumed);
    if (resumed.length > 0) await this.discard(resumed.map(({ agent }) => agent.name));
  }

  close(): void {
    for (const workspace of this.open) workspace.close(true);
    this.workspaces.clear();
  }

  private withFirstStartFiles(setup: RunnerSetup): RunnerSetup {
    const { ledger } = this.build;
    const own = setup.startFiles ?? [];
    const shared = own.filter(({ content }) => content !== undefined);
    if (!ledger.startFiles && shared.length > 0) ledger.keep({ type: "start-files", files: shared });
    const byPath = new Map([...own, ...(ledger.startFiles ?? [])].map((file) => [file.path, file]));
    return { ...setup, startFiles: [...byPath.values()] };
  }

  private track(lease: Lease, workspace: Workspace): LeasedRun {
    const run = new LeasedRun(this.build, lease, workspace);
    this.runs.set(lease.id, run);
    void run.outcome.then(() => this.runs.delete(lease.id));
    return run;
  }

  private openOn(session: AgentSession, { setup, resumption }: RunnerOrder): Workspace {
    const { farm, tenant, request, credentials, span } = this.build;
    const { snapshot, folders, image, unsentPaths } = request;
    const client = request.clientPlan?.workplace?.directory;
    const order = {
      kind: WorkspaceKind.WORKSPACE_KIND_RUNNER,
      ...{ snapshot, folders, image, credentials, unsentPaths, resumption },
      setupJson: Buffer.from(JSON.stringify(this.withFirstStartFiles(setup))),
      clientKey: client?.key,
      clientNumber: client?.number,
      traceparent: span.traceparent,
    };
    const workspace = farm.agents.open(session, tenant, order, (reason) => this.noteLoss(session, reason));
    this.workspaces.set(session, workspace);
    return workspace;
  }

  private noteLoss(session: AgentSession, reason: string): void {
    const workspace = this.workspaces.get(session);
    this.workspaces.delete(session);
    if (workspace) this.build.ledger.keep({ type: "workspace-closed", workspace: workspace.id });
    if (!session.ended && !session.dismissed) this.noteFailure(session, reason);
    this.onLost(session, reason);
  }
}

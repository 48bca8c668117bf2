import { once } from "node:events";
import type { TaskReport } from "../../engine/contracts.ts";
import { describeError, isHandled, UserError } from "../../engine/errors.ts";
import { StoreUnavailableError } from "../../store/retry.ts";
import { withTrace } from "../../telemetry/logger.ts";
import { type Span, traceIdOf } from "../../telemetry/tracing.ts";
import { describeNeeds, suits } from "../agents/agent-needs.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import { WorkspaceLostError } from "../agents/workspace.ts";
import { StateError } from "../state/state.ts";
import { Attempt, type AttemptResult } from "./attempt.ts";
import type { BuildContext, Farm } from "./build-context.ts";
import type { BuildRecord } from "./build-records.ts";
import { BuildSandboxes } from "./build-sandboxes.ts";
import type { CheckedRequest } from "./check-request.ts";
import { showUnseenEnds, withEarlierRuns } from "./earlier-runs.ts";
import { Ledger } from "./ledger.ts";
import { storeOutputs } from "./output-list.ts";
import { RecipeHistory } from "./recipe-history.ts";
import type { SlotUser } from "./slots.ts";

/** How often a planner may fail on an agent that is well, and how often the build may lose one in all. */
const MOST_PLANNER_FAILURES = 3;
const MOST_ATTEMPTS = 20;
const MOST_NAMED_FILES = 10;
const REPORTS_IN_A_PAGE = 200;
const FAILED: AttemptResult = { result: { exitCode: 1, tasks: [] } };

/** One build on the leader, from the queue to its last event. It plans again whenever it loses its planner. */
export class FarmBuild implements SlotUser {
  readonly team: string;
  /** Rejects if the build's end could not be stored. */
  readonly finished: Promise<void>;
  started = false;

  private readonly context: BuildContext;
  private readonly sandboxes: BuildSandboxes;
  private readonly queueSpan: Span | undefined;
  private readonly stop = new AbortController();
  private attempt: Attempt | undefined;
  private abandoned = false;
  private toldOfWait = false;
  private saved: Promise<void> = Promise.resolve();
  private begin = () => {};

  static async open(farm: Farm, record: BuildRecord, request: CheckedRequest): Promise<FarmBuild> {
    const { teams, state, policy } = farm;
    const { id, team, submitTime } = record;
    const [ledger, readable, credentials, { weight }] = await Promise.all([
      Ledger.open(state.journals, id, policy.limits.logBytes, farm.resign, farm.journalSpace.admitLog),
      teams.readable(team),
      teams.credentials(team),
      teams.get(team),
    ]);
    const tenant = { team, readable, build: id };
    return new FarmBuild(record, weight, { farm, id, submitTime, tenant, request, credentials, ledger });
  }

  private constructor(
    public record: BuildRecord,
    readonly weight: number,
    parts: Omit<BuildContext, "history" | "slotUser" | "span" | "logger">,
  ) {
    const { farm, id, request, ledger } = parts;
    this.team = record.team;
    const attributes = { "bakehouse.build": id, "bakehouse.team": this.team };
    const span = farm.tracing.start("farm build", request.traceparent, { attributes });
    const logger = withTrace(farm.logger, span.traceparent, { build: id, team: this.team });
    const history = new RecipeHistory(farm.state.values, this.team);
    this.context = { ...parts, history, slotUser: this, span, logger };
    this.record = { ...record, traceId: record.traceId || (traceIdOf(span.traceparent) ?? "") };
    if (record.state === "queued") this.queueSpan = span.child("queue", { startTime: record.submitTime });
    // This entry also shuts the last leader out of the journal.
    else if (!ledger.conclusion) ledger.say("note", "The coordinator was replaced. The build goes on");
    if (record.cancelRequested) this.stop.abort();
    farm.slots.join(this);
    this.sandboxes = new BuildSandboxes(this.context, (session, reason) => this.attempt?.loseSandbox(session, reason));
    this.finished = new Promise<void>((resolve) => {
      this.begin = resolve;
    }).then(() => this.run());
  }

  /** Tasks that wait only for a slot. */
  get demand(): number {
    return this.attempt?.demand ?? 0;
  }

  /** Whether it could go on if it were started. If it lacks an agent, its log says so. */
  checkReady(): boolean {
    return Boolean(this.context.ledger.conclusion) || this.lookForAgents().length > 0;
  }

  start(): void {
    this.started = true;
    this.begin();
  }

  startNext(): boolean {
    return this.attempt?.startNext() ?? false;
  }

  /** Whether a stopping agent must stay for this build. */
  needs(session: AgentSession): boolean {
    return this.attempt?.needs(session) ?? false;
  }

  async cancel(): Promise<void> {
    if (this.stop.signal.aborted || this.context.ledger.conclusion) return;
    const saved = this.save({ cancelRequested: true });
    this.stop.abort();
    this.start();
    await saved;
  }

  /** For a replica that no longer leads. */
  abandon(): void {
    this.abandoned = true;
    this.context.ledger.close();
    this.attempt?.abandon();
    this.context.span.end();
  }

  private async run(): Promise<void> {
    const { farm, ledger, id, span, logger } = this.context;
    if (!ledger.conclusion) await this.conclude(await this.attempts().catch((error) => this.failWith(error)));
    const { record = this.record, exitCode = 1 } = ledger.conclusion ?? {};
    this.sandboxes.close();
    farm.slots.leave(this);
    await ledger.stored();
    // Before the last event, on which clients ask for the outputs.
    await this.save(record);
    ledger.show({ type: "ended", exitCode, cancelled: record.state === "cancelled" });
    await ledger.stored();
    await farm.records.removeRequest(id);

    farm.cache.release(id);
    const effects = [...ledger.jobs.values()].flatMap(({ end }) => end?.effects ?? []);
    await farm.cache.removePassing(this.team, effects).catch((err) => logger.warn({ err }, "cannot remove effects"));
    if (record.state !== "queued" && record.state !== "running") farm.metrics.countBuild(record.state, record.outcomes);
    this.queueSpan?.end();
    span.end({
      attributes: { "bakehouse.state": record.state },
      error: exitCode ? `The build ${record.state}` : undefined,
    });
    logger.info({ state: record.state, outcomes: record.outcomes }, "build finished");
  }

  private async attempts(): Promise<AttemptResult> {
    const { ledger } = this.context;
    for (let count = 1, failures = 0; ; count++) {
      const candidates = await this.waitForAgents();
      if (this.stop.signal.aborted || this.abandoned) return FAILED;
      const attempt = new Attempt(this.context, this.sandboxes, candidates, this.stop.signal);
      this.attempt = attempt;
      this.noteStart(attempt.host);
      try {
        return await attempt.run();
      } catch (error) {
        if (!(error instanceof WorkspaceLostError)) throw error;
        const agentIsWell = !attempt.host.ended && !attempt.host.dismissed;
        if (agentIsWell) this.sandboxes.noteFailure(attempt.host, error.message);
        if ((agentIsWell && ++failures === MOST_PLANNER_FAILURES) || count === MOST_ATTEMPTS) throw error;
        ledger.say("note", `${error.message}. Planning again`);
      } finally {
        this.attempt = undefined;
      }
    }
  }

  /** Empty if the build is cancelled first. */
  private async waitForAgents(): Promise<AgentSession[]> {
    const { farm } = this.context;
    const { signal } = this.stop;
    while (!signal.aborted) {
      const connected = this.lookForAgents();
      const sound = connected.filter((session) => !this.sandboxes.hasFailedOn(session));
      if (sound.length > 0) return sound;
      if (connected.length > 0) throw new WorkspaceLostError(this.sandboxes.lastFailure);
      await once(farm.agents, "changed", { signal }).catch(() => {});
    }
    return [];
  }

  /** Those that could take it now. Says once in each wait that there is none. */
  private lookForAgents(): AgentSession[] {
    const { farm, request, ledger } = this.context;
    const needs = { ...request, architecture: this.record.architecture, kind: this.sandboxes.kind };
    const suited = farm.agents.sessions.filter((session) => suits(session, needs) && !session.draining);
    if (suited.length === 0 && !this.toldOfWait) ledger.say("note", `Waiting for ${describeNeeds(needs)}`);
    this.toldOfWait = suited.length === 0;
    return suited.filter((session) => session.connected);
  }

  private noteStart({ hello }: AgentSession): void {
    if (this.record.state !== "queued") return;
    this.queueSpan?.end();
    this.context.logger.info({ targets: this.record.options.targets }, "build started");
    const changes = { state: "running", startTime: Date.now(), architecture: hello.architecture } as const;
    this.save(changes).catch(this.context.farm.resign);
  }

  private failWith(error: unknown): AttemptResult {
    const { ledger, logger } = this.context;
    if (this.stop.signal.aborted || this.abandoned || isHandled(error)) return FAILED;
    // Nothing is wrong with the build. Whoever leads when the state is back takes it over.
    if (error instanceof StateError) throw error;
    const isKnown = error instanceof WorkspaceLostError || error instanceof StoreUnavailableError;
    if (!isKnown && !(error instanceof UserError)) logger.error({ err: error }, "a build met an internal error");
    ledger.say("error", isKnown ? error.message : describeError(error));
    return FAILED;
  }

  private async conclude({ result, ...kept }: AttemptResult): Promise<void> {
    const { ledger, history } = this.context;
    const cancelled = this.stop.signal.aborted;
    this.sandboxes.close();
    showUnseenEnds(ledger, () => false);
    const tasks = withEarlierRuns(ledger, result.tasks);
    await ledger.stored();
    const [outputs] = await Promise.all([
      kept.outputs ?? this.storeOutputs().catch((error) => void this.failWith(error)),
      history.save(),
    ]);
    const exitCode = result.exitCode || Number(cancelled || ledger.hasErrors);
    const state = cancelled ? "cancelled" : exitCode === 0 ? "succeeded" : "failed";
    const planDigest = state === "succeeded" ? kept.planDigest : undefined;
    const ending = { state, endTime: Date.now(), outcomes: countOutcomes(tasks), outputs, planDigest } as const;
    if (cancelled) ledger.say("warning", "The build was cancelled");
    for (let start = 0; start < tasks.length; start += REPORTS_IN_A_PAGE) {
      ledger.show({ type: "reports", tasks: tasks.slice(start, start + REPORTS_IN_A_PAGE) });
    }
    ledger.keep({ type: "concluded", record: { ...this.record, ...kept, ...ending }, exitCode });
  }

  private storeOutputs(): Promise<BuildRecord["outputs"]> {
    const { ledger, farm, request } = this.context;
    const { outputs, clashes, doubtful } = ledger.outputs.settle(request.folders.deployDirs, (lease) =>
      ledger.isVoid(lease),
    );
    for (const { path, producers } of clashes.slice(0, MOST_NAMED_FILES)) {
      const remedy = "Give each task a file of its own, or make one task depend on the other";
      ledger.say(
        "error",
        `${path} was written differently on two agents, by or beside ${producers.join(" and ")}. ${remedy}`,
      );
    }
    if (doubtful.length > 0) {
      const names = doubtful.slice(0, MOST_NAMED_FILES).join(", ");
      ledger.say(
        "warning",
        `${doubtful.length} of the outputs were written beside a run that was given up, and may be its: ${names}`,
      );
    }
    return storeOutputs(farm.store, this.team, outputs);
  }

  private save(changes: Partial<BuildRecord>): Promise<void> {
    const record = { ...this.record, ...changes };
    this.record = record;
    const write = () => (this.abandoned ? undefined : this.context.farm.records.put(record));
    this.saved = this.saved.then(write);
    return this.saved;
  }
}

function countOutcomes(tasks: readonly TaskReport[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const { outcome } of tasks) counts[outcome] = (counts[outcome] ?? 0) + 1;
  return counts;
}

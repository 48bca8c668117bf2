import { randomBytes } from "node:crypto";
import type { IndexAnswer, JobExecutor, JobOutcome } from "../../engine/drive/contracts.ts";
import type { BuildPlan, PlannedTask } from "../../engine/drive/planner.ts";
import type { RunnerJob } from "../../engine/run/contracts.ts";
import type { Job, TaskIndex, VoidResult } from "../../engine/schedule/contracts.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import type { BuildArtifacts, Driving } from "./build-artifacts.ts";
import type { BuildContext } from "./build-context.ts";
import type { BuildSandboxes, JobOrder } from "./build-sandboxes.ts";
import type { Slot } from "./slots.ts";

const keyOf = ({ agent, task, setscene }: Job) => `${task} ${setscene} ${agent}`;

/** Runs a driver's jobs on the agents. */
export class FarmExecutor implements JobExecutor {
  private readonly admitted = new Map<string, Slot>();
  /** By task, the one whose new run has made its result void. */
  private readonly causes = new Map<TaskIndex, TaskIndex>();
  private closed = false;

  constructor(
    private readonly build: BuildContext,
    private readonly sandboxes: BuildSandboxes,
    private readonly artifacts: BuildArtifacts,
    private readonly plan: BuildPlan,
    private readonly agents: ReadonlyMap<string, AgentSession>,
    private readonly driver: () => Driving,
  ) {}

  admit(job: Job, { recipe, task }: PlannedTask): boolean {
    const { farm, history, slotUser } = this.build;
    const session = this.agents.get(job.agent);
    const memoryBytes = job.setscene ? 0 : (history.cost(recipe, task)?.memoryBytes ?? 0);
    if (!session || this.admitted.has(keyOf(job)) || !farm.slots.hasRoom(session, memoryBytes)) return false;
    this.admitted.set(keyOf(job), farm.slots.take(slotUser, session, memoryBytes));
    return true;
  }

  isFull(agent: string): boolean {
    const session = this.agents.get(agent);
    return !session || !this.build.farm.slots.hasRoom(session, 0);
  }

  async start(job: Job, description: RunnerJob, { signal }: { signal: AbortSignal }): Promise<JobOutcome> {
    const slot = this.admitted.get(keyOf(job));
    this.admitted.delete(keyOf(job));
    if (!slot) return { kind: "cancelled" };
    try {
      const isUnwanted = () => signal.aborted || this.closed;
      if (isUnwanted()) return { kind: "cancelled" };
      const [workspace, order] = await Promise.all([
        this.sandboxes.on(slot.session, { setup: this.plan.runnerSetup, platform: this.artifacts.platform }),
        this.orderFor(job),
      ]);
      if (isUnwanted()) return { kind: "cancelled" };
      const run = this.sandboxes.start(workspace, description, { ...order, expectedMemoryBytes: slot.memoryBytes });
      signal.addEventListener("abort", () => run.stop("cancelled"));
      return await run.outcome;
    } finally {
      this.build.farm.slots.release(slot);
    }
  }

  indexed(tasks: readonly PlannedTask[]): Promise<IndexAnswer[]> {
    return this.artifacts.indexed(tasks);
  }

  async discard(agents: readonly string[], results: readonly VoidResult[]): Promise<void> {
    for (const { task, cause } of results) this.causes.set(task, cause);
    await this.sandboxes.discard(agents);
    await this.artifacts.withdraw(new Set(results.map(({ task }) => this.driver().task(task).id)));
  }

  whyAgain(index: TaskIndex): string | undefined {
    const earlier = this.build.ledger.lastRuns.get(this.driver().task(index).id);
    if (!earlier) return undefined;
    const { agent } = earlier.lease.run;
    const outcome = earlier.end?.outcome;
    const cause = this.causes.get(index) ?? index;
    if (cause !== index) {
      const { recipe, task } = this.driver().task(cause);
      return `Its run on ${agent} rested on a run of ${recipe}:${task} that could no longer be used`;
    }
    if (outcome?.kind === "fault") return `Its run on ${agent} was cut short: ${outcome.reason}`;
    if (outcome?.kind !== "ended") return `Its run on ${agent} was cut short`;
    return `The result of its run on ${agent} was lost, or could not reach a task that reads it`;
  }

  /** The jobs that have reached an agent go on. */
  close(): void {
    this.closed = true;
    this.artifacts.close();
    for (const slot of this.admitted.values()) this.build.farm.slots.release(slot);
    this.admitted.clear();
  }

  private async orderFor(job: Job): Promise<Omit<JobOrder, "expectedMemoryBytes">> {
    const { ledger } = this.build;
    const driver = this.driver();
    const task = driver.task(job.task);
    const plain = { restore: [], effects: [], publish: false };
    if (job.effects === "apply") {
      const { lease, end } = ledger.lastRuns.get(task.id) ?? {};
      return { ...plain, effects: [...(end?.effects ?? [])], version: lease?.version ?? "" };
    }
    if (job.setscene) {
      const artifact = await this.artifacts.toRestore(task);
      return {
        ...plain,
        restore: artifact?.files ?? [],
        stake: { version: artifact?.version },
        version: artifact?.version ?? "",
      };
    }
    const basis = task.hasSetscene ? ledger.provenance.basisOf(job.task, (index) => driver.task(index)) : undefined;
    const stake = { version: randomBytes(8).toString("base64url"), basis };
    return { ...plain, publish: Boolean(task.hasSetscene), stake, version: stake.version };
  }
}

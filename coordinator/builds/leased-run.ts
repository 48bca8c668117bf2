import type { JobOutcome } from "../../engine/drive/contracts.ts";
import type { JobFinished, JobOutputs, RunJob } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { blobsOf } from "../../store/files/content.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import { parseJson, type SandboxEvent, sandboxEvents, sandboxResult } from "../agents/sandbox-messages.ts";
import type { JobListener, JobReport, Workspace } from "../agents/workspace.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import type { BuildContext } from "./build-context.ts";
import type { Lease } from "./journal-entry.ts";

/** An agent that has not ended a cancelled job in this many leases loses the sandbox. */
const LEASES_TO_CANCEL = 2;
const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** 0 is no limit. */
const shorterLimit = (a: number, b: number) => Math.min(a || b, b || a);

/** One job on an agent, from its lease to its outcome. It outlives the planner, and the leader, that began it. */
export class LeasedRun implements JobListener {
  readonly outcome: Promise<JobOutcome>;
  /** The artifact that a restore was given. */
  restore: readonly File[] = [];

  private resolve: (outcome: JobOutcome) => void = () => {};
  private stopped: "cancelled" | "timed out" | undefined;
  private sent: boolean;
  private timer: NodeJS.Timeout | undefined;
  private readonly timeoutSeconds: number;

  constructor(
    private readonly build: BuildContext,
    readonly lease: Lease,
    private readonly workspace: Workspace,
  ) {
    this.outcome = new Promise((resolve) => {
      this.resolve = resolve;
    });
    workspace.jobs.set(lease.id, this);
    this.sent = workspace.inherited;
    this.timeoutSeconds = shorterLimit(build.request.taskTimeoutSeconds, build.farm.policy.taskTimeoutSeconds);
    if (this.timeoutSeconds > 0) {
      const left = Math.min(lease.time + this.timeoutSeconds * 1000 - Date.now(), LONGEST_TIMER_MILLISECONDS);
      this.timer = setTimeout(() => this.stop("timed out"), Math.max(0, left)).unref();
    }
  }

  send(job: Omit<RunJob, "workspace" | "lease">): void {
    if (this.workspace.jobs.has(this.lease.id)) this.workspace.run({ ...job, lease: this.lease.id });
    this.sent = true;
  }

  stop(why: "cancelled" | "timed out"): void {
    if (this.stopped || !this.workspace.jobs.has(this.lease.id)) return;
    this.stopped = why;
    if (!this.sent) {
      this.lost("The task was not started");
      return;
    }
    const { session } = this.workspace;
    session.send({ $case: "cancelJob", value: { lease: this.lease.id } });
    clearTimeout(this.timer);
    const giveUp = () => this.workspace.lose(`Agent ${session.name} did not end a task when told to`);
    this.timer = setTimeout(giveUp, LEASES_TO_CANCEL * this.build.farm.policy.leaseMilliseconds).unref();
  }

  lost(reason: string): void {
    this.detach();
    this.end(this.stoppedOutcome() ?? { kind: "fault", reason });
  }

  async report({ $case, value }: JobReport, sequence: number): Promise<void> {
    const { ledger } = this.build;
    const session = this.workspace.session.id;
    if ($case === "jobFinished") {
      this.detach();
      this.end(await this.conclude(value).catch((error) => ({ kind: "fault", reason: String(error.message) })));
    } else if (sequence > (ledger.heard.get(session) ?? 0)) {
      if ($case === "jobOutputs") this.addOutputs(value);
      else for (const event of sandboxEvents(parseJson(value.eventsJson))) this.show(event);
      ledger.keep({ type: "heard", session, sequence });
    }
    await ledger.stored();
  }

  private show(event: SandboxEvent): void {
    if (event.type === "exec-tty") this.say("error", "A task cannot open a terminal on a farm. Run it without --farm.");
    else if (event.type !== "progress") this.build.ledger.show({ ...event, run: this.lease.run });
  }

  private say(level: "warning" | "error", message: string): void {
    this.show({ type: "log", record: { level, message } });
  }

  private addOutputs({ folder, changed, removed }: JobOutputs): void {
    if (!this.build.request.folders.deployDirs.includes(folder)) return;
    const { recipe, task } = this.lease.run;
    const plain = changed.filter((file) => isRelativePath(file.path));
    this.build.ledger.keep({ type: "outputs", folder, changed: plain, removed, producer: `${recipe}:${task}` });
  }

  private stoppedOutcome(): JobOutcome | undefined {
    if (this.stopped !== "timed out") return this.stopped && { kind: "cancelled" };
    this.say("error", `The task was ended at its time limit of ${this.timeoutSeconds} s`);
    return { kind: "ended", result: { succeeded: false } };
  }

  private async conclude(finished: JobFinished): Promise<JobOutcome> {
    const { farm, tenant, history } = this.build;
    const { run, time } = this.lease;
    const result = sandboxResult(parseJson(finished.resultJson));
    const stopped = !result?.succeeded && this.stoppedOutcome();
    if (stopped) return stopped;

    if (finished.damaged.length > 0) {
      const damaged = this.restore.filter((file) =>
        blobsOf(file).some(({ digest }) => finished.damaged.includes(digest)),
      );
      for (const file of damaged) await farm.cache.discardIfDamaged(tenant.readable, file);
      return { kind: "ended", result: { succeeded: false } };
    }
    if (finished.fault || !result) return { kind: "fault", reason: finished.fault || "The agent gave no result" };

    const milliseconds = Date.now() - time;
    farm.metrics.observeTask(milliseconds / 1000);
    if (!run.setscene && (result.succeeded || finished.outOfMemory) && !this.build.request.options.dryRun) {
      history.addCost(run.recipe, run.task, { milliseconds, memoryBytes: finished.peakMemoryBytes });
    }
    const published = result.succeeded && (await this.publish(result.unihash ?? this.lease.unihash, finished.artifact));
    return { kind: "ended", result, published };
  }

  private async publish(unihash: string, files: File[]): Promise<boolean> {
    if (files.length === 0) return false;
    const { farm, tenant, history, id } = this.build;
    const { recipe, task } = this.lease.run;
    try {
      await farm.cache.artifacts.publish(tenant.team, this.workspace.platform, { unihash, task, files }, id);
    } catch (error) {
      if (!(error instanceof InvalidRequestError)) throw error;
      this.say("warning", `The task's artifact cannot be shared: ${error.message}`);
      return false;
    }
    history.addArtifact(recipe, { unihash, task });
    return true;
  }

  private detach(): void {
    clearTimeout(this.timer);
    this.workspace.jobs.delete(this.lease.id);
  }

  private end(outcome: JobOutcome): void {
    this.build.ledger.keep({ type: "released", lease: this.lease.id, time: Date.now(), outcome });
    this.resolve(outcome);
  }
}

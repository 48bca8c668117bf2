import type { JobOutcome } from "../../engine/drive/contracts.ts";
import type { JobFinished, JobOutputs, RunJob } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { blobsOf } from "../../store/files/content.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import { parseJson, type SandboxEvent, sandboxEvents, sandboxResult } from "../agents/sandbox-messages.ts";
import type { JobListener, JobReport, Workspace } from "../agents/workspace.ts";
import { isRestorable, madeBy } from "../cache/artifact-files.ts";
import type { ArtifactKey } from "../cache/artifact-index.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import type { BuildContext } from "./build-context.ts";
import type { Lease, Release } from "./journal-entry.ts";
import { holdsOutputs } from "./output-list.ts";

/** An agent that has not ended a cancelled job in this many leases loses the sandbox. */
const LEASES_TO_CANCEL = 2;
/** A manifest and an archive. */
const EFFECTS_FILES = 2;
const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

type Ending = Omit<Release, "time">;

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
    this.end({ outcome: this.stoppedOutcome() ?? { kind: "fault", reason } });
  }

  async report({ $case, value }: JobReport, sequence: number): Promise<void> {
    const { ledger } = this.build;
    const session = this.workspace.session.id;
    if ($case === "jobFinished") {
      this.detach();
      const asFault = (error: Error): Ending => ({ outcome: { kind: "fault", reason: String(error.message) } });
      this.end({ ...(await this.conclude(value).catch(asFault)), repeat: value.repeat.slice(0, 500) || undefined });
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
    if (!holdsOutputs(this.build.request.folders, folder)) return;
    const { recipe, task } = this.lease.run;
    const plain = changed.filter((file) => isRelativePath(file.path));
    this.build.ledger.keep({
      type: "outputs",
      folder,
      changed: plain,
      removed,
      producer: `${recipe}:${task}`,
      workspace: this.lease.workspace,
    });
  }

  private stoppedOutcome(): JobOutcome | undefined {
    if (this.stopped !== "timed out") return this.stopped && { kind: "cancelled" };
    this.say("error", `The task was ended at its time limit of ${this.timeoutSeconds} s`);
    return { kind: "ended", result: { succeeded: false } };
  }

  private async conclude(finished: JobFinished): Promise<Ending> {
    const { farm, tenant, history } = this.build;
    const { run, time } = this.lease;
    const result = sandboxResult(parseJson(finished.resultJson));
    const stopped = !result?.succeeded && this.stoppedOutcome();
    if (stopped) return { outcome: stopped };

    if (finished.damaged.length > 0) {
      const damaged = this.restore.filter((file) =>
        blobsOf(file).some(({ digest }) => finished.damaged.includes(digest)),
      );
      for (const file of damaged) await farm.cache.discardIfDamaged(tenant.readable, file);
      return { outcome: { kind: "ended", result: { succeeded: false } } };
    }
    if (finished.fault || !result) {
      return { outcome: { kind: "fault", reason: finished.fault || "The agent gave no result" } };
    }
    if (this.lease.effects === "apply") {
      return { outcome: { kind: "ended", result: { succeeded: finished.effectsApplied } } };
    }

    const milliseconds = Date.now() - time;
    farm.metrics.observeTask(milliseconds / 1000);
    if (!run.setscene && (result.succeeded || finished.outOfMemory) && !this.build.request.options.dryRun) {
      history.addCost(run.recipe, run.task, { milliseconds, memoryBytes: finished.peakMemoryBytes });
    }
    if (!result.succeeded) return { outcome: { kind: "ended", result } };
    const key = { recipe: run.recipe, task: run.task, unihash: result.unihash ?? this.lease.unihash };
    const files = madeBy(run.recipe, finished.artifact);
    const equivalent = isRestorable(files) ? await this.findEquivalent(key) : undefined;
    const published = equivalent !== undefined || (await this.publish(key, files));
    const effects = !published && finished.effects.length === EFFECTS_FILES ? finished.effects : undefined;
    return { outcome: { kind: "ended", result, published, recorded: effects && true }, effects, equivalent };
  }

  /** What was made from an earlier run with the same output stays good, so that run's artifact stays the only one. */
  private async findEquivalent(key: ArtifactKey): Promise<string | undefined> {
    const { farm, tenant, id } = this.build;
    if (key.unihash === this.lease.unihash) return undefined;
    const [found] = await farm.cache.artifacts.versions(tenant.readable, this.workspace.platform, [key], id);
    return this.build.ledger.provenance.choose([key], [found ?? []])[0]?.version;
  }

  private async publish(key: ArtifactKey, files: File[]): Promise<boolean> {
    if (files.length === 0) return false;
    const { farm, tenant, history, ledger, id } = this.build;
    const { artifacts } = farm.cache;
    const { platform } = this.workspace;
    const { version = this.lease.id, basis = {} } = this.lease;
    const origin = { build: id, submitTime: this.build.submitTime, time: Date.now(), basis };
    try {
      await artifacts.publish(tenant.team, platform, { ...key, files, version, origin }, id);
    } catch (error) {
      if (!(error instanceof InvalidRequestError)) throw error;
      this.say("warning", `The task's artifact cannot be shared: ${error.message}`);
      return false;
    }
    const failed = ledger.provenance.failedVersion(key);
    if (failed) await artifacts.drop(tenant.team, platform, key, failed);
    history.addArtifact(key.recipe, key);
    return isRestorable(files);
  }

  private detach(): void {
    clearTimeout(this.timer);
    this.workspace.jobs.delete(this.lease.id);
  }

  private end(ending: Ending): void {
    this.build.ledger.keep({ type: "released", lease: this.lease.id, time: Date.now(), ...ending });
    this.resolve(ending.outcome);
  }
}

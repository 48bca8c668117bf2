import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { UserError } from "../../engine/errors.ts";
import type { JobResult, RunnerJob } from "../../engine/run/contracts.ts";
import { JobFinished, type RunJob } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { storedBytes } from "../../store/files/content.ts";
import { endTaskSpan, startTaskSpan } from "../../telemetry/task-span.ts";
import { during, type Span } from "../../telemetry/tracing.ts";
import type { Report } from "../farm-link.ts";
import type { Claim } from "../memory/admission.ts";
import { countOomKills } from "../memory/control-group.ts";
import type { FromSupervisor, ToSupervisor } from "../sandbox/messages.ts";
import { asIncoming, EFFECTS_FOLDER, packedFiles } from "../transfer/effects-files.ts";
import type { Outputs } from "../transfer/outputs.ts";
import type { WorkspaceFiles } from "../transfer/workspace-files.ts";
import type { WorkspaceContext } from "./context.ts";
import { JobLog } from "./job-log.ts";
import type { RunDirectory } from "./run-directory.ts";
import type { Secrets } from "./secrets.ts";

const TASKS_WITH_CREDENTIALS = ["do_fetch", "do_checkuri"];
const MOST_NAMED_PATHS = 5;
const CANCELLED: JobResult = { succeeded: false, exitCode: 143 };
const FAILED: JobResult = { succeeded: false, exitCode: 1 };

type Finished = FromSupervisor & { type: "finished" };

/** What a job needs of its workspace. */
export interface JobPlace {
  readonly context: WorkspaceContext;
  readonly files: WorkspaceFiles;
  readonly outputs: Outputs;
  readonly secrets: Secrets;
  readonly directory: RunDirectory;
  readonly sstateFolder: string;
  /** Aborts when the workspace closes. */
  readonly signal: AbortSignal;
  tell(message: ToSupervisor, body?: Buffer): void;
  report(message: Report): void;
}

const mebibytes = (bytes: number) => `${Math.round(bytes / 1024 ** 2)} MiB`;
const sizeOf = (files: readonly File[]) => files.reduce((sum, file) => sum + storedBytes(file), 0);

/** One lease: brings in what the task restores, runs it when there is memory, and uploads what it has made. */
export class Job {
  readonly log: JobLog;
  claim: Claim | undefined;
  private readonly job: RunnerJob;
  private readonly canceller = new AbortController();
  private readonly end: JobFinished;
  private attempt: { resolve(finished: Finished): void; reject(error: unknown): void } | undefined;

  constructor(
    private readonly request: RunJob,
    private readonly place: JobPlace,
  ) {
    const { lease } = request;
    this.job = JSON.parse(request.jobJson.toString());
    this.end = JobFinished.create({ lease });
    this.log = new JobLog(this.job.run, place.secrets, (eventsJson) =>
      place.report({ $case: "jobEvents", value: { lease, eventsJson } }),
    );
    setMaxListeners(0, this.canceller.signal);
  }

  /** Reports its end, and never rejects. */
  async perform(ready: Promise<unknown>): Promise<void> {
    const { place, job, end } = this;
    const abandon = () => {
      this.canceller.abort();
      this.attempt?.reject(place.signal.reason);
    };
    place.signal.addEventListener("abort", abandon);
    const { tracing } = place.context;
    const attributes = { "bakehouse.effects_of": job.id };
    const span =
      job.effects === "apply"
        ? tracing.start("apply effects", this.request.traceparent, { attributes })
        : startTaskSpan(tracing, this.request.traceparent, job.run);
    let result: JobResult | undefined;
    try {
      await ready;
      const restored = this.request.restore.map(({ path }) => join(place.sstateFolder, path));
      place.directory.jobStarted(job, restored);
      result = await this.work(span);
      place.directory.jobEnded(job, this.request.version, result);
    } catch (error) {
      if (this.canceller.signal.aborted) result = CANCELLED;
      else if (error instanceof UserError) result = this.fail(error.message);
      else end.fault = place.secrets.mask((error as Error).message) || String(error);
    }
    place.signal.removeEventListener("abort", abandon);
    if (result) {
      const logTail = result.logTail && place.secrets.mask(result.logTail);
      end.resultJson = Buffer.from(JSON.stringify({ ...result, logTail, artifact: undefined, scene: undefined }));
    } else {
      span.end({ error: end.fault });
      place.context.log.warn({ lease: end.lease, task: job.id, fault: end.fault }, "A job has met a fault");
    }
    endTaskSpan(span, job.run, result?.succeeded ?? false);
    this.log.end();
    place.report({ $case: "jobFinished", value: end });
  }

  cancel(): void {
    this.canceller.abort();
    this.place.tell({ type: "cancel", lease: this.request.lease });
  }

  finished(message: Finished): void {
    this.attempt?.resolve(message);
  }

  private async work(span: Span): Promise<JobResult> {
    const { request, place, end, job } = this;
    if (!(await this.download(span, "artifact", place.sstateFolder, request.restore))) {
      return this.fail("The stored artifact is missing or damaged, and has been dropped");
    }
    if (!(await this.download(span, "effects", EFFECTS_FOLDER, asIncoming(request.effects)))) {
      return this.fail("The stored files of this task are missing or damaged");
    }
    const result = await this.runWithinMemory();
    const { folder, files } = result.artifact ?? {
      folder: place.sstateFolder,
      files: request.restore.map(({ path }) => path),
    };
    // OpenEmbedded replaces no archive, so one that stayed would be published for a later run of the task.
    const removeArtifact = () => {
      for (const path of files) place.files.root.remove(join(folder, path));
    };
    try {
      if (!result.succeeded) removeArtifact();
      else if (request.publish && result.artifact) end.artifact = await this.upload(span, "artifact", folder, files);
      if (result.effectsDone && job.effects === "record") end.effects = await this.uploadEffects(span);
      end.effectsApplied = result.effectsDone === true && job.effects === "apply";
      if (result.succeeded && place.outputs.includeArtifacts) await this.returnArtifact(span, result);
      if (!place.directory.isSpoilt) await this.sendOutputs(span);
    } catch (error) {
      removeArtifact();
      throw error;
    }
    return result;
  }

  /** False if one of them is missing or damaged. */
  private async download(span: Span, what: string, folder: string, files: readonly File[]): Promise<boolean> {
    if (files.length === 0) return true;
    const attributes = { "bakehouse.bytes": sizeOf(files) };
    this.end.damaged = await during(span.child(`download ${what}`, { attributes }), () =>
      this.place.files.bringIn(folder, files, this.canceller.signal),
    );
    return this.end.damaged.length === 0;
  }

  /** All of them, or none. */
  private upload(span: Span, what: string, folder: string, paths: readonly string[]): Promise<File[]> {
    return during(span.child(`upload ${what}`), async (upload) => {
      const sent = await this.place.files.sendOut(folder, paths, this.canceller.signal);
      upload.end({ attributes: { "bakehouse.bytes": sizeOf(sent) } });
      return sent.length === paths.length ? sent : [];
    });
  }

  private async uploadEffects(span: Span): Promise<File[]> {
    const [manifest, archive] = packedFiles(this.job);
    try {
      return await this.upload(span, "effects", EFFECTS_FOLDER, [manifest, archive]);
    } finally {
      this.place.files.root.remove(join(EFFECTS_FOLDER, archive));
    }
  }

  /** Under `--no-setscene` nothing is published, but the client needs the artifact all the same. */
  private async returnArtifact(span: Span, { artifact }: JobResult): Promise<void> {
    const { request, place, end } = this;
    const isUnsent = artifact && !request.publish;
    const made = isUnsent ? await this.upload(span, "artifact", artifact.folder, artifact.files) : end.artifact;
    for (const changes of place.outputs.artifactChanges([...request.restore, ...made])) {
      place.report({ $case: "jobOutputs", value: { lease: request.lease, ...changes } });
    }
  }

  private async sendOutputs(span: Span): Promise<void> {
    const startTime = Date.now();
    let bytes: number | undefined;
    await this.place.outputs.collect((changes) => {
      bytes = (bytes ?? 0) + sizeOf(changes.changed);
      this.place.report({ $case: "jobOutputs", value: { lease: this.request.lease, ...changes } });
    }, this.canceller.signal);
    if (bytes !== undefined)
      span.child("upload outputs", { startTime, attributes: { "bakehouse.bytes": bytes } }).end();
  }

  /** A task that ran out of memory beside others is not at fault yet, and gets the agent to itself. */
  private async runWithinMemory(alone = false): Promise<JobResult> {
    const { request, place, end } = this;
    const { admission, agentName } = place.context;
    const evict = () => place.tell({ type: "kill", lease: request.lease });
    const demand = { expectedBytes: request.expectedMemoryBytes, alone, evict };
    const admitted = admission.admit(demand, this.canceller.signal);
    if (admission.waitingTasks > 0) place.context.log.info({ task: this.job.id }, "A task waits for memory");
    const claim = await admitted;
    this.claim = claim;
    const oomKills = countOomKills();
    const { result, oomKill, missed } = await this.runOnce().finally(() => admission.release(claim));
    if (missed.length > 0) return this.failForMissed(missed, result);
    end.peakMemoryBytes = Math.max(end.peakMemoryBytes, claim.peakBytes);
    const starved = claim.evicted || oomKill || countOomKills() > oomKills;
    if (result.succeeded || !starved || this.canceller.signal.aborted) return result;

    const limit = `${agentName} has ${mebibytes(admission.limitBytes)} in all`;
    if (claim.hadCompany) {
      this.log.excuseErrors();
      this.log.say("warning", `Out of memory: ${limit}, shared with other tasks. Running this one again, alone.`);
      end.repeat = `It ran out of memory beside other tasks on ${agentName}`;
      return this.runWithinMemory(true);
    }
    end.outOfMemory = true;
    const seen = claim.peakBytes > 0 ? ` after it had used at least ${mebibytes(claim.peakBytes)}` : "";
    this.fail(`Out of memory: the task was killed${seen}, and ${limit}. Lower PARALLEL_MAKE, or use a larger agent.`);
    return result;
  }

  private async runOnce(): Promise<Finished> {
    const { place, request, job } = this;
    this.canceller.signal.throwIfAborted();
    const environment = TASKS_WITH_CREDENTIALS.includes(job.task) ? place.secrets.environment : undefined;
    place.tell({ type: "run", lease: request.lease, environment }, request.jobJson);
    return new Promise((resolve, reject) => {
      this.attempt = { resolve, reject };
    });
  }

  private failForMissed(paths: readonly string[], result: JobResult): JobResult {
    this.place.directory.isSpoilt = true;
    this.fail(
      `This task, or one beside it, looked for ${paths.slice(0, MOST_NAMED_PATHS).join(", ")}, which your machine has and ` +
        "the farm was not sent. Add the path to BAKEHOUSE_SNAPSHOT_PATHS, or to BAKEHOUSE_SNAPSHOT_EXCLUDE if the build does not need it.",
    );
    return { ...result, ...FAILED, effectsDone: false };
  }

  /** The real task runs in place of a setscene task that fails, so that is only a warning. */
  private fail(message: string): JobResult {
    this.log.say(this.job.setscene ? "warning" : "error", message);
    return FAILED;
  }
}

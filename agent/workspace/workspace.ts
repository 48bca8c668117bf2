import { setMaxListeners } from "node:events";
import { chownSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import type { LogRecord } from "../../engine/log.ts";
import { type OpenWorkspace, type RunJob, WorkspaceKind } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { Manifest } from "../../store/snapshot/manifest.ts";
import { trim } from "../../store/snapshot/trim.ts";
import { type Logger, withTrace } from "../../telemetry/logger.ts";
import { during } from "../../telemetry/tracing.ts";
import { type Report, sizeOf } from "../farm-link.ts";
import { countOomKills } from "../memory/control-group.ts";
import { readFrames, writeFrame } from "../sandbox/frames.ts";
import type { DownloadRequest, FromSupervisor, MemoryUse, ToSupervisor } from "../sandbox/messages.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { workspaceMounts } from "../sandbox/workspace-mounts.ts";
import { SharedDownloads } from "../transfer/downloads.ts";
import { Outputs } from "../transfer/outputs.ts";
import { WorkspaceFiles } from "../transfer/workspace-files.ts";
import { WorkspaceStore } from "../transfer/workspace-store.ts";
import { removeTree } from "../work-folder.ts";
import { ConfinedRoot } from "./confined-root.ts";
import type { WorkspaceContext } from "./context.ts";
import { Job, type JobPlace } from "./job.ts";
import { PlannerOutput } from "./planner-output.ts";
import { prepareRoot } from "./prepare-root.ts";
import { RunDirectory } from "./run-directory.ts";
import { Secrets } from "./secrets.ts";

const MOST_FRAME_BYTES = 64 * 1024 ** 2;
const MOST_REPORT_BYTES = 3 * 1024 ** 2;
const MOST_UNDER_WAY = 10_000;
const MOST_CHANNEL_BYTES = 1024 ** 2;

export interface Uplink {
  send(message: Report): void;
  /** Resolves when the coordinator has caught up. */
  room(): Promise<void> | undefined;
}

/** A sandbox with its files, from `OpenWorkspace` until it is closed or lost. */
export class Workspace implements JobPlace {
  readonly jobs = new Map<string, Job>();
  readonly files: WorkspaceFiles;
  readonly outputs: Outputs;
  readonly secrets: Secrets;
  readonly directory: RunDirectory;
  private readonly downloads: SharedDownloads;
  private readonly folder: string;
  private readonly closer = new AbortController();
  private readonly log: Logger;
  private readonly plannerOutput: PlannerOutput;
  private readonly started: Promise<void>;
  /** Whatever may still write to its folder. */
  private readonly work = new Set<Promise<unknown>>();
  private readonly oomKills = countOomKills();
  private sandbox: Sandbox | undefined;
  /** Set once its files are in place. */
  private layout: { manifest: Manifest; mounted: string[] } | undefined;
  private isLost = false;
  private early: [ToSupervisor, Buffer?][] = [];
  private closing: Promise<void> | undefined;

  constructor(
    private readonly request: OpenWorkspace,
    readonly context: WorkspaceContext,
    private readonly uplink: Uplink,
    private readonly onLost: () => void,
  ) {
    const { workspace, team, buildId, traceparent } = request;
    const { owner } = context.sandboxes;
    setMaxListeners(0, this.signal);
    this.log = withTrace(context.log, traceparent, { workspace, team, build: buildId });
    this.folder = mkdtempSync(join(context.folder, "workspace-"));
    if (owner) chownSync(this.folder, owner.uid, owner.gid);
    const root = new ConfinedRoot(join(this.folder, "root"), owner);
    this.files = new WorkspaceFiles(root, new WorkspaceStore(context.store, workspace), this.folder);
    this.outputs = new Outputs(this.files, request.folders);
    this.directory = new RunDirectory(request, root);
    this.secrets = new Secrets(request.credentials);
    this.plannerOutput = new PlannerOutput(this.secrets);
    const attributes = { "bakehouse.agent": context.agentName };
    const startSpan = (name: string) => context.tracing.start(name, traceparent, { attributes });
    this.downloads = new SharedDownloads(this.files, request.folders?.dlDir ?? "", startSpan, this.signal);
    const name = this.isPlanner ? "open planner" : "open workspace";
    this.started = during(startSpan(name), () => this.start());
    this.started.catch((error: Error) => this.lose(error.message));
  }

  get isPlanner(): boolean {
    return this.request.kind === WorkspaceKind.WORKSPACE_KIND_PLANNER;
  }

  get signal(): AbortSignal {
    return this.closer.signal;
  }

  get sstateFolder(): string {
    return this.request.folders?.sstateDir ?? "";
  }

  tell(message: ToSupervisor, body?: Buffer): void {
    if (this.sandbox) writeFrame(this.sandbox.input, message, body);
    else this.early.push([message, body]);
  }

  report(message: Report): void {
    if (this.signal.aborted) return;
    // The coordinator would refuse it on every stream, and so never hear the agent's other workspaces again.
    if (sizeOf(message) > MOST_REPORT_BYTES) this.lose("A task's result or event is too large for the farm");
    else this.uplink.send(message);
  }

  run(request: RunJob): void {
    const job = new Job(request, this);
    this.jobs.set(request.lease, job);
    this.track(job.perform(this.started).finally(() => this.jobs.delete(request.lease)));
  }

  /** Ends all that runs in it, without a word to the coordinator, and removes or keeps it. Never rejects. */
  close(keep = false): Promise<void> {
    this.closing ??= this.tearDown(keep).catch((error) =>
      this.log.error({ err: error }, "A workspace was not removed"),
    );
    return this.closing;
  }

  private async start(): Promise<void> {
    const { request, context, files, signal } = this;
    const { owner } = context.sandboxes;
    const reused = this.keepsFiles && (await context.plannerRoots.take(request, files.root.root));
    const { resumption, team, clientKey, unsentPaths } = request;
    const resumed = resumption && (await context.kept.take(resumption.directory, team, clientKey, files.root.root));
    const { exposed } = context;
    this.layout = await context.snapshots.with(request, files.store, signal, async (snapshot) => ({
      manifest: snapshot.manifest,
      mounted: await prepareRoot(files.root, request, snapshot, { owner, reused, resumed, exposed }),
    }));
    const mounts = workspaceMounts(files.root.root, this.layout.mounted, exposed);
    const staleStamps = this.directory.start(resumed?.contents);
    if (resumed) this.outputs.takeAsKnown();
    signal.throwIfAborted();
    this.sandbox = await context.sandboxes.start({ image: request.image, mounts, signal });
    if (this.isPlanner) this.tell({ type: "start-planner" });
    else this.tell({ type: "start-runner", unsentPaths, staleStamps }, request.setupJson);
    for (const [message, body] of this.early.splice(0)) this.tell(message, body);
    void this.listen(this.sandbox);
  }

  private get keepsFiles(): boolean {
    return this.isPlanner && this.request.cacheKey !== "";
  }

  private async listen(sandbox: Sandbox): Promise<void> {
    try {
      for await (const [message, body] of readFrames<FromSupervisor>(sandbox.output, MOST_FRAME_BYTES)) {
        if (!this.signal.aborted) this.receive(message, body, sandbox);
        await this.uplink.room();
      }
      this.lose(`The sandbox has ended: ${await sandbox.ended}`);
    } catch (error) {
      this.lose(`The link to the sandbox has failed: ${(error as Error).message}`);
    }
  }

  private receive(message: FromSupervisor, body: Buffer, { imageId }: Sandbox): unknown {
    const { workspace } = this.request;
    switch (message.type) {
      case "ready":
        this.log.info({ imageId }, "A workspace is open");
        return this.report({ $case: "workspaceOpened", value: { workspace, imageId } });
      case "broken":
        return this.lose(String(message.reason));
      case "data":
        return this.passData(message.channel >>> 0, body);
      case "closed":
        return this.report({ $case: "channelClosed", value: { workspace, channel: message.channel >>> 0 } });
      case "log":
        return this.passLog(message.record);
      case "event":
        return this.jobs.get(message.lease)?.log.add(message.event);
      case "finished":
        if (!message.result.succeeded) this.downloads.releaseAll();
        if (this.context.disk.explains(message.result)) return this.loseToFullDisk();
        return this.jobs.get(message.lease)?.finished(message);
      case "memory":
        return this.observe(message.use);
      case "download":
        if (this.work.size > MOST_UNDER_WAY) return this.lose("The sandbox asks for too many downloads at once");
        return this.track(this.answerDownload(message.number, message.request));
    }
  }

  private passData(channel: number, body: Buffer): void {
    const bytes = channel === 0 ? this.plannerOutput.pass(body) : body;
    for (let start = 0; start < bytes.length; start += MOST_CHANNEL_BYTES) {
      const data = bytes.subarray(start, start + MOST_CHANNEL_BYTES);
      this.report({ $case: "channelData", value: { workspace: this.request.workspace, channel, data } });
    }
  }

  /** Only jobs have events, so what the runner itself says goes with one, or else to the agent's log. */
  private passLog(record: LogRecord): void {
    const [job] = this.jobs.values();
    if (job) job.log.add({ type: "log", record });
    else this.log.info({ record: this.secrets.maskAll(record) }, "The runner says");
  }

  private observe({ tasks, other }: MemoryUse): void {
    const bytes = (value: unknown) => (Number.isSafeInteger(value) ? Math.max(0, value as number) : 0);
    for (const [lease, job] of this.jobs) job.claim?.observe(bytes(tasks[lease]));
    const what = this.isPlanner ? "the planner" : "the runner, with what tasks have left running,";
    const evict = () => this.lose(`Out of memory: ${what} has used ${Math.round(bytes(other) / 1024 ** 2)} MiB`);
    this.context.admission.update(this, bytes(other), evict);
  }

  private async answerDownload(number: number, request: DownloadRequest): Promise<void> {
    const found = await this.downloads.serve(request).catch((error) => {
      if (!this.signal.aborted)
        this.log.warn({ problem: this.secrets.mask(error.message) }, "A download is not shared");
      return false;
    });
    this.tell({ type: "download", number, found });
  }

  private track(work: Promise<unknown>): void {
    this.work.add(work);
    void work.finally(() => this.work.delete(work));
  }

  /** The tasks are not at fault, so their errors do not count, and the farm tries them again. */
  private loseToFullDisk(): void {
    for (const job of this.jobs.values()) job.log.excuseErrors();
    this.lose("No space is left on the agent's disk");
  }

  private lose(cause: string): void {
    if (this.signal.aborted || this.isLost) return;
    this.isLost = true;
    const starved = countOomKills() > this.oomKills ? ". The agent's container has run out of memory" : "";
    const reason = this.secrets.mask(cause).slice(0, 16_000) + starved;
    this.log.warn({ reason }, "A workspace is lost");
    for (const job of this.jobs.values()) job.log.end();
    this.report({ $case: "workspaceLost", value: { workspace: this.request.workspace, reason } });
    this.onLost();
  }

  private async tearDown(keep: boolean): Promise<void> {
    const { root } = this.files.root;
    const { layout, sandbox } = this;
    this.closer.abort(new Error("The workspace has closed"));
    const stopped = (async () => {
      await this.started.catch(() => {});
      await this.sandbox?.kill();
      await Promise.allSettled(this.work);
    })();
    try {
      if (keep && layout && sandbox && !this.isLost && !this.isPlanner) {
        const leftover = stopped.then(() => this.directory.leave({ ...layout, imageId: sandbox.imageId }));
        return await this.context.kept.keep(root, leftover);
      }
      if (!layout || !this.keepsFiles) return await stopped;
      // Of what the planner has written, with its copies of the team's credentials, only the caches stay.
      const trimmed = stopped.then(() => trim(layout.manifest, root, this.request.folders?.writableDirs ?? []));
      await this.context.plannerRoots.keep(this.request, root, trimmed);
    } finally {
      this.context.admission.update(this, 0);
      await removeTree(this.folder);
    }
  }
}

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { UserError } from "../engine/errors.ts";
import { bearer, farmAddress, PROTOCOL_VERSION } from "../proto/connection.ts";
import {
  AgentServiceClient,
  JobFinished,
  type OpenWorkspace,
  WorkspaceKind,
} from "../proto/generated/bakehouse/v1/agents.ts";
import type { Logger } from "../telemetry/logger.ts";
import { AgentMetrics } from "../telemetry/metrics.ts";
import type { Tracing } from "../telemetry/tracing.ts";
import { Disk } from "./disk.ts";
import { type Command, FarmLink, type LinkListener } from "./farm-link.ts";
import { KeptDirectories } from "./kept/kept-directories.ts";
import { ShellWorkspace } from "./kept/shell-workspace.ts";
import { Admission } from "./memory/admission.ts";
import { sharedFate } from "./memory/control-group.ts";
import { openSandboxes } from "./sandbox/open-sandboxes.ts";
import type { SandboxMaker } from "./sandbox/sandbox.ts";
import type { AgentSettings } from "./settings.ts";
import { SnapshotCache } from "./transfer/snapshot-cache.ts";
import { TransferClient } from "./transfer/transfer-client.ts";
import { WorkFolder } from "./work-folder.ts";
import type { WorkspaceContext } from "./workspace/context.ts";
import { PlannerRoots } from "./workspace/planner-roots.ts";
import { Workspace } from "./workspace/workspace.ts";

export interface Telemetry {
  readonly log: Logger;
  readonly tracing: Tracing;
}

/** Does what the coordinator says, in workspaces, until it is drained or stopped. */
export class Agent implements LinkListener {
  /** Resolves when it has stopped and cleaned up. Rejects then if the farm has refused it. */
  readonly ended: Promise<void>;
  readonly metrics: AgentMetrics;
  private readonly client: AgentServiceClient;
  private readonly link: FarmLink;
  private readonly context: WorkspaceContext;
  private readonly workspaces = new Map<string, Workspace | ShellWorkspace>();
  private readonly closing = new Set<Promise<void>>();
  private draining = false;
  private askToStop: (failure?: Error) => void = () => {};

  static async start(settings: AgentSettings, telemetry: Telemetry): Promise<Agent> {
    const folder = await WorkFolder.claim(settings.folder);
    try {
      return new Agent(settings, telemetry, folder, await openSandboxes(settings.sandbox, folder));
    } catch (error) {
      await folder.close();
      throw error;
    }
  }

  private constructor(
    private readonly settings: AgentSettings,
    telemetry: Telemetry,
    folder: WorkFolder,
    sandboxes: SandboxMaker,
  ) {
    const { target, credentials, options } = farmAddress(settings.farm, settings.caFile);
    const metadata = bearer(settings.token);
    this.client = new AgentServiceClient(target, credentials, options);
    const disk = new Disk(folder.top, settings.reserveBytes);
    disk.watch();
    this.metrics = new AgentMetrics(
      () => ({ slots: settings.slots, busySlots: this.leases.length }),
      () => disk.measure(),
    );
    // Docker's containers have groups of their own.
    const isOwnGroup = settings.sandbox.kind === "bubblewrap";
    this.context = {
      ...telemetry,
      agentName: settings.name,
      folder: folder.run,
      exposed: settings.sandbox.expose,
      sandboxes,
      disk,
      snapshots: new SnapshotCache(join(folder.kept, "snapshots")),
      plannerRoots: new PlannerRoots(join(folder.kept, "planners"), JSON.stringify(sandboxes.owner ?? null)),
      kept: new KeptDirectories(folder.run, settings.keeping, disk, (err) =>
        telemetry.log.error({ err }, "A kept directory was not removed"),
      ),
      admission: new Admission(settings.sandbox.memoryBytes, undefined, isOwnGroup ? sharedFate() : undefined),
      store: {
        client: new TransferClient(this.client, metadata),
        ca: settings.caFile ? readFileSync(settings.caFile) : undefined,
        countBytes: (direction, bytes) => this.metrics.countBytes(direction, bytes),
      },
    };
    this.link = new FarmLink(() => this.client.attach(metadata), this, telemetry.log);
    this.ended = new Promise<Error | undefined>((resolve) => {
      this.askToStop = resolve;
    }).then(async (failure) => {
      this.link.close();
      this.closeAll();
      await Promise.all(this.closing);
      this.context.kept.close();
      this.client.close();
      await folder.close();
      if (failure) throw failure;
    });
    this.link.connect();
  }

  get ready(): boolean {
    return this.link.attached;
  }

  /** Takes no new work, and stops once the coordinator needs it no longer. */
  drain(): void {
    if (this.draining) return;
    this.draining = true;
    this.context.log.info("Draining");
    this.link.send({ $case: "draining", value: {} });
    if (!this.link.attached) this.detached(0);
  }

  stop(): void {
    this.askToStop();
  }

  describe(): ReturnType<LinkListener["describe"]> {
    const { name, slots, labels, sandbox } = this.settings;
    return {
      protocolVersion: PROTOCOL_VERSION,
      name,
      slots,
      labels,
      memoryBytes: sandbox.memoryBytes,
      disk: this.context.disk.measure(),
      architecture: process.arch,
      sandbox: sandbox.kind,
      systemImage: sandbox.kind === "bubblewrap" ? sandbox.image : "",
      keepsWork: this.context.kept.isOn,
      workspaces: [...this.workspaces.keys()],
      leases: [...new Set([...this.leases, ...this.link.unacknowledgedLeases])],
    };
  }

  welcomed(changed: "session" | "term" | "nothing"): void {
    if (changed === "nothing") return;
    if (changed === "session") this.closeAll();
    for (const workspace of this.workspaces.values()) workspace.tell({ type: "reset-channels" });
    if (this.draining) this.link.send({ $case: "draining", value: {} });
  }

  /** With no coordinator to say when it is drained, it waits for one only while that could still take its work. */
  detached(milliseconds: number): void {
    const hasWork = this.ofBuilds.some((workspace) => !workspace.isPlanner);
    if (this.draining && (!hasWork || milliseconds > 2 * this.link.leaseMilliseconds)) this.stop();
  }

  refused(error: UserError): void {
    this.askToStop(error);
  }

  command({ $case, value }: Command): unknown {
    switch ($case) {
      case "openWorkspace":
        return this.open(value);
      case "closeWorkspace":
        return this.close(value.workspace, value.keep);
      case "findKept":
        return this.context.kept
          .find(value)
          .then((directories) => this.link.send({ $case: "keptFound", value: { query: value.query, directories } }));
      case "channelData":
        return this.workspaces.get(value.workspace)?.tell({ type: "data", channel: value.channel }, value.data);
      case "channelClosed":
        return this.workspaces.get(value.workspace)?.tell({ type: "closed", channel: value.channel });
      case "runJob": {
        const workspace = this.workspaces.get(value.workspace);
        if (workspace instanceof Workspace) return workspace.run(value);
        const end = JobFinished.create({ lease: value.lease, fault: "Its workspace is not open" });
        return this.link.send({ $case: "jobFinished", value: end });
      }
      case "cancelJob":
        return this.ofBuilds
          .find(({ jobs }) => jobs.has(value.lease))
          ?.jobs.get(value.lease)
          ?.cancel();
      case "drained":
        return this.draining && this.stop();
      default:
        return undefined;
    }
  }

  private get ofBuilds(): Workspace[] {
    return [...this.workspaces.values()].filter((workspace) => workspace instanceof Workspace);
  }

  private get leases(): string[] {
    return this.ofBuilds.flatMap((workspace) => [...workspace.jobs.keys()]);
  }

  private open(request: OpenWorkspace): void {
    const { workspace } = request;
    if (this.workspaces.has(workspace)) return;
    try {
      const Kind = request.kind === WorkspaceKind.WORKSPACE_KIND_SHELL ? ShellWorkspace : Workspace;
      this.workspaces.set(workspace, new Kind(request, this.context, this.link, () => this.close(workspace)));
    } catch (error) {
      this.link.send({ $case: "workspaceLost", value: { workspace, reason: (error as Error).message } });
    }
  }

  private close(name: string, keep = false): void {
    const closed = this.workspaces.get(name)?.close(keep);
    if (!closed) return;
    this.workspaces.delete(name);
    this.closing.add(closed);
    void closed.then(() => this.closing.delete(closed));
  }

  private closeAll(): void {
    for (const name of this.workspaces.keys()) this.close(name);
  }
}

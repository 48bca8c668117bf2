import type { JobEvents, JobFinished, JobOutputs, RunJob } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { AgentSession } from "./agent-session.ts";

const CHANNEL_MESSAGE_BYTES = 1024 * 1024;

export interface Channel {
  receive(data: Buffer): void;
  /** With a reason if the whole sandbox has ended. */
  close(reason?: string): void;
}

export type JobReport =
  | { readonly $case: "jobEvents"; readonly value: JobEvents }
  | { readonly $case: "jobOutputs"; readonly value: JobOutputs }
  | { readonly $case: "jobFinished"; readonly value: JobFinished };

export interface JobListener {
  /** The agent is told that the message has arrived when the promise settles. */
  report(report: JobReport, sequence: number): Promise<void>;
  /** No `JobFinished` will come. */
  lost(reason: string): void;
}

/** Whose work a sandbox does. */
export interface Tenant {
  readonly team: string;
  readonly readable: readonly string[];
  /** Absent while a planner is idle. */
  readonly build?: string;
}

/** The sandbox cannot be used any longer, through no fault of the build. */
export class WorkspaceLostError extends Error {}

/** The coordinator's end of one sandbox on one agent. */
export class Workspace {
  readonly jobs = new Map<string, JobListener>();
  readonly channels = new Map<number, Channel>();
  /** Names the sandboxes whose artifacts may mix with this one's. Empty until it is open. */
  platform = "";
  /** An earlier leader opened it, and the agent has yet to say that it still has it. */
  inherited = false;

  private endReason: string | undefined;
  private settle = () => {};
  private readonly settled = new Promise<void>((resolve) => {
    this.settle = resolve;
  });

  constructor(
    readonly id: string,
    readonly session: AgentSession,
    public tenant: Tenant,
    private readonly onLost: (reason: string) => void = () => {},
  ) {
    session.workspaces.set(id, this);
  }

  get ended(): boolean {
    return this.endReason !== undefined;
  }

  async ready(): Promise<void> {
    await this.settled;
    if (this.endReason !== undefined) throw new WorkspaceLostError(this.endReason);
  }

  opened(platform: string): void {
    this.platform ||= platform;
    this.settle();
  }

  run(job: Omit<RunJob, "workspace">): void {
    this.session.send({ $case: "runJob", value: { ...job, workspace: this.id } });
  }

  write(channel: number, bytes: Buffer): void {
    for (let start = 0; start < bytes.length && !this.ended; start += CHANNEL_MESSAGE_BYTES) {
      const data = bytes.subarray(start, start + CHANNEL_MESSAGE_BYTES);
      this.session.send({ $case: "channelData", value: { workspace: this.id, channel, data } });
    }
  }

  closeChannel(channel: number): void {
    if (this.ended || !this.channels.delete(channel)) return;
    this.session.send({ $case: "channelClosed", value: { workspace: this.id, channel } });
  }

  /** For its owner, who needs no telling. With `keep`, the agent may keep its directory. */
  close(keep = false): void {
    this.end("The sandbox was closed", keep, () => {});
  }

  lose(reason: string): void {
    this.end(reason, false, this.onLost);
  }

  private end(reason: string, keep: boolean, tellOwner: (reason: string) => void): void {
    if (this.ended) return;
    this.endReason = reason;
    this.session.workspaces.delete(this.id);
    this.session.send({ $case: "closeWorkspace", value: { workspace: this.id, keep } });
    this.settle();
    tellOwner(reason);
    for (const job of [...this.jobs.values()]) job.lost(reason);
    for (const channel of this.channels.values()) channel.close(reason);
    this.channels.clear();
  }
}

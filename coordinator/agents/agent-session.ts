import type { AttachRequest, AttachResponse, DiskSpace, Hello } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { Workspace } from "./workspace.ts";

const ACKNOWLEDGE_MILLISECONDS = 200;

export type Command = NonNullable<AttachResponse["message"]>;
export type Report = NonNullable<AttachRequest["message"]>;

export type AgentTraits = Omit<Hello, "protocolVersion" | "session" | "workspaces" | "leases" | "disk">;

/** One gRPC stream from an agent. A session outlives many. */
export interface AgentStream {
  write(response: AttachResponse): void;
  end(): void;
}

/**
 * An agent from its first Hello until its lease ends. The session's id is the fence: once it has ended, nothing that
 * the agent says under it is heard, and the agent must drop its work before it gets another.
 */
export class AgentSession {
  lastHeard = Date.now();
  /** Beats, not time: a coordinator that was itself held up must not blame its agents. */
  silentBeats = 0;
  /** The agent is stopping. */
  stopping = false;
  /** An administrator drained it. */
  cordoned = false;
  /** It was stopping, and nothing needs it any longer. */
  dismissed = false;
  ended = false;
  disk: DiskSpace | undefined;
  /** It is nearly full, and another agent can stand in for it. */
  shortOfDisk = false;
  readonly workspaces = new Map<string, Workspace>();

  private stream: AgentStream | undefined;
  private unacknowledged: AttachResponse[] = [];
  private sent = 0;
  private received = 0;
  private stored = 0;
  private acknowledgeSoon: NodeJS.Timeout | undefined;
  private storing: Promise<unknown> = Promise.resolve();

  constructor(
    readonly id: string,
    readonly hello: AgentTraits,
  ) {}

  get name(): string {
    return this.hello.name;
  }

  get connected(): boolean {
    return this.stream !== undefined;
  }

  get draining(): boolean {
    return this.stopping || this.cordoned || this.shortOfDisk;
  }

  get acknowledged(): number {
    return this.stored;
  }

  hear(): void {
    this.lastHeard = Date.now();
    this.silentBeats = 0;
  }

  uses(stream: AgentStream): boolean {
    return this.stream === stream;
  }

  connect(stream: AgentStream): void {
    this.disconnect();
    this.stream = stream;
    for (const response of this.unacknowledged) stream.write(response);
  }

  disconnect(): void {
    const { stream } = this;
    this.stream = undefined;
    stream?.end();
  }

  send(message: Command): void {
    if (this.ended) return;
    const response = { sequence: ++this.sent, message };
    this.unacknowledged.push(response);
    this.stream?.write(response);
  }

  acknowledge(sequence: number): void {
    this.unacknowledged = this.unacknowledged.filter((response) => response.sequence > sequence);
  }

  heartbeat(): void {
    clearTimeout(this.acknowledgeSoon);
    this.acknowledgeSoon = undefined;
    this.stream?.write({
      sequence: 0,
      message: { $case: "heartbeat", value: { acknowledged: this.stored, disk: undefined } },
    });
  }

  /** Handles each numbered message once, and acknowledges it only when it and all before it are stored. */
  receive(sequence: number, handle: () => Promise<void> | undefined): void {
    if (sequence <= this.received) return;
    this.received = sequence;
    this.storing = Promise.all([this.storing, handle()]).then(() => {
      this.stored = sequence;
      // The agent holds back its tasks' output while much is unacknowledged, so do not wait for the next beat.
      this.acknowledgeSoon ??= setTimeout(() => this.heartbeat(), ACKNOWLEDGE_MILLISECONDS).unref();
    });
  }
}

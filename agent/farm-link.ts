import { type ClientDuplexStream, type ServiceError, status } from "@grpc/grpc-js";
import { UserError } from "../engine/errors.ts";
import {
  AttachRequest,
  type AttachResponse,
  type Hello,
  type Welcome,
} from "../proto/generated/bakehouse/v1/agents.ts";
import type { Logger } from "../telemetry/logger.ts";

export type Report = NonNullable<AttachRequest["message"]>;
export type Command = NonNullable<AttachResponse["message"]>;
type Stream = ClientDuplexStream<AttachRequest, AttachResponse>;

export interface LinkListener {
  describe(): Omit<Hello, "session">;
  /** `session`: all earlier work is void. `term`: another coordinator goes on with it. */
  welcomed(changed: "session" | "term" | "nothing"): void;
  command(command: Command): void;
  /** The stream has ended, `milliseconds` after the coordinator was last heard. */
  detached(milliseconds: number): void;
  /** Trying again would not help. */
  refused(error: UserError): void;
}

const MOST_UNACKNOWLEDGED_BYTES = 16 * 1024 ** 2;
const LONGEST_PAUSE_MILLISECONDS = 2_000;
const REFUSALS = [
  status.UNAUTHENTICATED,
  status.PERMISSION_DENIED,
  status.FAILED_PRECONDITION,
  status.INVALID_ARGUMENT,
];

export function sizeOf(report: Report): number {
  if (report.$case === "jobEvents") return report.value.eventsJson.length;
  if (report.$case === "channelData") return report.value.data.length;
  return AttachRequest.encode({ sequence: 0, message: report }).finish().length;
}

/** The agent's stream, made again whenever it breaks. Within a session no message is lost or repeated. */
export class FarmLink {
  leaseMilliseconds = 30_000;
  private stream: Stream | undefined;
  private welcomed = false;
  private session = "";
  private term = "";
  private outbox: { sequence: number; message: Report }[] = [];
  private outboxBytes = 0;
  private readonly waitingForRoom: (() => void)[] = [];
  private sent = 0;
  private received = 0;
  private lastHeard = performance.now();
  private pause = 0;
  private lastProblem = "";
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly openStream: () => Stream,
    private readonly listener: LinkListener,
    private readonly log: Logger,
  ) {}

  get attached(): boolean {
    return this.welcomed;
  }

  /** While much is unacknowledged, a promise of the moment when it no longer is. */
  room(): Promise<void> | undefined {
    if (this.closed || this.outboxBytes <= MOST_UNACKNOWLEDGED_BYTES) return undefined;
    return new Promise((resolve) => this.waitingForRoom.push(resolve));
  }

  /** Jobs whose end the coordinator may not know of. */
  get unacknowledgedLeases(): string[] {
    return this.outbox.flatMap(({ message }) => (message.$case === "jobFinished" ? [message.value.lease] : []));
  }

  connect(): void {
    const stream = this.openStream();
    this.stream = stream;
    stream.on("data", (response: AttachResponse) => this.stream === stream && this.receive(response));
    stream.on("error", (error: ServiceError) => this.lose(stream, error.details || error.message, error.code));
    // With an error status, `error` comes first and has the cause.
    stream.on("status", () => setImmediate(() => this.lose(stream, "the coordinator ended the stream")));
    const hello = { ...this.listener.describe(), session: this.session };
    stream.write({ sequence: 0, message: { $case: "hello", value: hello } });
    this.timer = setTimeout(() => this.lose(stream, "the coordinator does not answer"), this.leaseMilliseconds);
  }

  send(message: Report): void {
    const request = { sequence: ++this.sent, message };
    this.outbox.push(request);
    this.count(sizeOf(message));
    if (this.welcomed) this.stream?.write(request);
  }

  close(): void {
    this.closed = true;
    this.acknowledge(this.sent);
    this.drop();
  }

  private receive({ sequence, message }: AttachResponse): void {
    this.lastHeard = performance.now();
    if (message?.$case === "welcome") this.welcome(message.value);
    else if (message?.$case === "heartbeat") this.acknowledge(message.value.acknowledged);
    else if (sequence > this.received) {
      this.received = sequence;
      if (message) this.listener.command(message);
    }
  }

  private welcome({ session, term, acknowledged, heartbeatMilliseconds, leaseMilliseconds }: Welcome): void {
    const changed = session !== this.session ? "session" : term !== this.term ? "term" : "nothing";
    this.log.info({ changed }, "Attached to the farm");
    if (changed !== "nothing") this.received = 0;
    this.acknowledge(changed === "session" ? this.sent : acknowledged);
    if (changed === "session") this.sent = 0;
    Object.assign(this, { session, term, leaseMilliseconds, pause: 0, lastProblem: "", welcomed: true });
    for (const request of this.outbox) this.stream?.write(request);
    clearTimeout(this.timer);
    this.timer = setInterval(() => this.beat(), heartbeatMilliseconds);
    this.listener.welcomed(changed);
  }

  private beat(): void {
    const { stream } = this;
    const value = { acknowledged: this.received, disk: this.listener.describe().disk };
    stream?.write({ sequence: 0, message: { $case: "heartbeat", value } });
    // Early enough to reach another replica within the lease.
    const silent = () => performance.now() - this.lastHeard > (this.leaseMilliseconds * 2) / 3;
    // Timers run before input is read, so a process that was held up looks again after reading.
    if (stream && silent()) setImmediate(() => silent() && this.lose(stream, "the coordinator has gone silent"));
  }

  private acknowledge(sequence: number): void {
    const first = this.outbox.findIndex((request) => request.sequence > sequence);
    const stored = this.outbox.splice(0, first < 0 ? this.outbox.length : first);
    this.count(-stored.reduce((sum, { message }) => sum + sizeOf(message), 0));
  }

  private count(bytes: number): void {
    this.outboxBytes += bytes;
    if (this.outboxBytes <= MOST_UNACKNOWLEDGED_BYTES) for (const wake of this.waitingForRoom.splice(0)) wake();
  }

  private lose(stream: Stream, problem: string, code?: status): void {
    if (this.stream !== stream) return;
    this.drop();
    if (code !== undefined && REFUSALS.includes(code)) {
      this.listener.refused(new UserError(`The farm refuses this agent: ${problem}`));
      return;
    }
    if (problem !== this.lastProblem) this.log.warn({ problem }, "Not attached to the farm; trying again");
    this.lastProblem = problem;
    this.listener.detached(performance.now() - this.lastHeard);
    this.pause = Math.min(this.pause * 2 || 50, LONGEST_PAUSE_MILLISECONDS, this.leaseMilliseconds / 8);
    if (!this.closed) this.timer = setTimeout(() => this.connect(), this.pause * (0.5 + Math.random() / 2));
  }

  private drop(): void {
    const { stream } = this;
    clearTimeout(this.timer);
    this.stream = undefined;
    this.welcomed = false;
    stream?.cancel();
  }
}

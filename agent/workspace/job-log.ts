import type { TaskRun } from "../../engine/contracts.ts";
import type { LogLevel } from "../../engine/log.ts";
import type { TaskEvent } from "../../engine/run/contracts.ts";
import type { Secrets } from "./secrets.ts";

const BATCH_MILLISECONDS = 50;
/** An error waits for the end of its task, which shows whether it was only the lack of memory. */
const ERROR_MILLISECONDS = 2_000;
const BATCH_BYTES = 256 * 1024;
/** Even with every character escaped, a batch stays under the protocol's 1 MiB. */
const LONGEST_MESSAGE = 100_000;

const isError = (event: TaskEvent) => event.type === "log" && ["error", "fatal"].includes(event.record.level);

function shortened(event: TaskEvent): TaskEvent {
  if (event.type !== "log" || event.record.message.length <= LONGEST_MESSAGE) return event;
  const { message } = event.record;
  const half = LONGEST_MESSAGE / 2;
  const gap = `\n[${message.length - LONGEST_MESSAGE} characters are left out here]\n`;
  return { ...event, record: { ...event.record, message: message.slice(0, half) + gap + message.slice(-half) } };
}

/** A job's events on their way to the coordinator: masked, and in batches. */
export class JobLog {
  private events: TaskEvent[] = [];
  private bytes = 0;
  private heldOutput = "";
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly run: TaskRun,
    private readonly secrets: Secrets,
    private readonly send: (eventsJson: Buffer) => void,
  ) {}

  add(event: TaskEvent): void {
    if (event.type === "task-output") {
      const [text, held] = this.secrets.maskStream(this.heldOutput + event.text);
      this.heldOutput = held;
      if (text) this.queue({ ...event, text });
    } else {
      this.queue(shortened(event.type === "log" ? { ...event, record: this.secrets.maskAll(event.record) } : event));
    }
  }

  say(level: LogLevel, message: string): void {
    this.add({ type: "log", record: { level, message }, run: this.run });
  }

  /** The attempt does not count, so the errors that have not yet been sent are none. */
  excuseErrors(): void {
    this.events = this.events.filter((event) => !isError(event));
  }

  end(): void {
    if (this.heldOutput) this.queue({ type: "task-output", run: this.run, text: this.heldOutput });
    this.heldOutput = "";
    this.flush();
  }

  private queue(event: TaskEvent): void {
    const bytes = Buffer.byteLength(JSON.stringify(event));
    if (this.bytes + bytes > BATCH_BYTES) this.flush();
    if (isError(event) && !this.events.some(isError)) this.flushAfter(ERROR_MILLISECONDS);
    else if (!this.timer) this.flushAfter(BATCH_MILLISECONDS);
    this.events.push(event);
    this.bytes += bytes;
  }

  private flushAfter(milliseconds: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.flush(), milliseconds);
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.bytes = 0;
    if (this.events.length > 0) this.send(Buffer.from(JSON.stringify(this.events.splice(0))));
  }
}

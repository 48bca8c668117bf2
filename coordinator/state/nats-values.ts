import pLimit from "p-limit";
import { Alarm, changesOf } from "./alarm.ts";
import type { JetStream, Message } from "./jetstream.ts";
import { keyOf, POLL_MILLISECONDS, subjectOf } from "./nats-subjects.ts";
import { checkValueSize, type Entry, type KeyValues } from "./state.ts";

function entryOf(message: Message): Entry {
  return { key: keyOf(message.subject), value: message.data, revision: message.sequence };
}

/** A stream that keeps one message for each subject. Deleting removes the message, so no markers pile up. */
export class NatsValues implements KeyValues {
  constructor(
    private readonly nats: JetStream,
    private readonly stream: string,
  ) {}

  async get(key: string): Promise<Entry | undefined> {
    const message = await this.nats.last(this.stream, subjectOf(this.stream, key));
    return message && entryOf(message);
  }

  async put(key: string, value: Uint8Array): Promise<number> {
    return (await this.write(key, value, undefined)) as number;
  }

  create(key: string, value: Uint8Array): Promise<number | undefined> {
    return this.write(key, value, 0);
  }

  async update(key: string, value: Uint8Array, revision: number): Promise<number | undefined> {
    return revision > 0 ? this.write(key, value, revision) : undefined;
  }

  async delete(key: string, revision?: number): Promise<boolean> {
    const entry = await this.get(key);
    if (!entry) return true;
    if (revision !== undefined && entry.revision !== revision) return false;
    await this.nats.deleteMessage(this.stream, entry.revision);
    this.nats.notify(subjectOf(this.stream, key));
    return revision === undefined || !(await this.get(key));
  }

  async list(prefix: string): Promise<Entry[]> {
    const above = prefix ? subjectOf(this.stream, prefix.replace(/\/$/, "")) : this.stream;
    const subjects = await this.nats.subjects(this.stream, `${above}.>`);
    const limit = pLimit(64);
    const messages = await Promise.all(subjects.map((subject) => limit(() => this.nats.last(this.stream, subject))));
    return messages.flatMap((message) => (message ? [entryOf(message)] : [])).sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  async *watch(key: string, signal: AbortSignal): AsyncIterable<Entry | undefined> {
    const alarm = new Alarm();
    const stopListening = this.nats.listen(subjectOf(this.stream, key), alarm.ring);
    try {
      const wait = () => alarm.wait(signal, POLL_MILLISECONDS);
      yield* changesOf(() => this.get(key), wait, signal);
    } finally {
      stopListening();
    }
  }

  /** Only the server's `sync_interval` says when it syncs. */
  async settle(): Promise<void> {}

  private async write(key: string, value: Uint8Array, expected: number | undefined): Promise<number | undefined> {
    checkValueSize(key, value);
    const subject = subjectOf(this.stream, key);
    const revision = await this.nats.publish(this.stream, subject, value, expected);
    if (revision !== undefined) this.nats.notify(subject);
    return revision;
  }
}

import { Alarm } from "./alarm.ts";
import type { JetStream, Message } from "./jetstream.ts";
import { keyOf, POLL_MILLISECONDS, subjectOf } from "./nats-subjects.ts";
import { JournalConflictError, type JournalEntry, type Journals, MAX_VALUE_BYTES, type ReadOptions } from "./state.ts";
import { joinValues, splitValues } from "./value-list.ts";

/** Where a message belongs: it is part `part` of the `parts` of an append of `count` entries after entry `after`. */
interface Position {
  readonly after: number;
  readonly count: number;
  readonly part: number;
  readonly parts: number;
}

interface Tail {
  /** The sequence in the stream of the journal's last message. */
  readonly message: number;
  readonly last: number;
}

function positionOf(message: Message): Position {
  const field = (name: keyof Position) => Number(message.header(name));
  return { after: field("after"), count: field("count"), part: field("part"), parts: field("parts") };
}

/** A subject for each journal. An append counts once its last part is stored. */
export class NatsJournals implements Journals {
  /** For journals with appends under way: what the last of them will leave. */
  private readonly writing = new Map<string, Promise<Tail | undefined>>();

  constructor(
    private readonly nats: JetStream,
    private readonly stream: string,
  ) {}

  async append(name: string, values: readonly Uint8Array[], expected?: number): Promise<number> {
    const bytes = joinValues(values);
    const earlier = this.writing.get(name) ?? Promise.resolve(undefined);
    const written = earlier.then(async (known) => {
      for (let tail = known; ; tail = undefined) {
        if (!tail || (expected !== undefined && tail.last !== expected)) tail = await this.tail(name);
        if (expected !== undefined && tail.last !== expected) throw new JournalConflictError(name);
        const moved = await this.write(name, tail, values.length, bytes);
        if (moved) return moved;
      }
    });
    const settled = written.catch(() => undefined);
    this.writing.set(name, settled);
    await settled;
    if (this.writing.get(name) === settled) this.writing.delete(name);
    return (await written).last;
  }

  async *read(name: string, after: number, { follow, signal }: ReadOptions = {}): AsyncIterable<JournalEntry[]> {
    const subject = subjectOf(this.stream, name);
    const alarm = new Alarm();
    const stopListening = this.nats.listen(subject, alarm.ring);
    try {
      let chunks: Buffer[] = [];
      for (let next = await this.seek(name, after); !signal?.aborted; ) {
        const message = await this.nats.next(this.stream, subject, next);
        if (!message) {
          if (!follow) return;
          await alarm.wait(signal, POLL_MILLISECONDS);
          continue;
        }
        next = message.sequence + 1;
        const position = positionOf(message);
        chunks = position.part === 0 ? [message.data] : [...chunks, message.data];
        if (chunks.length !== position.parts || position.part !== position.parts - 1) continue;
        const entries = splitValues(Buffer.concat(chunks))
          .map((value, index) => ({ sequence: position.after + index + 1, value }))
          .filter((entry) => entry.sequence > after);
        if (entries.length > 0) yield entries;
      }
    } finally {
      stopListening();
    }
  }

  async lastSequence(name: string): Promise<number> {
    return (await this.tail(name)).last;
  }

  async remove(name: string): Promise<void> {
    await this.writing.get(name);
    await this.nats.purge(this.stream, subjectOf(this.stream, name));
  }

  async names(): Promise<string[]> {
    return (await this.nats.subjects(this.stream, `${this.stream}.>`)).map(keyOf).sort();
  }

  private async tail(name: string): Promise<Tail> {
    const message = await this.nats.last(this.stream, subjectOf(this.stream, name));
    if (!message) return { message: 0, last: 0 };
    const { after, count, part, parts } = positionOf(message);
    return { message: message.sequence, last: part === parts - 1 ? after + count : after };
  }

  /** Undefined if another writer came between. */
  private async write(name: string, tail: Tail, count: number, bytes: Buffer): Promise<Tail | undefined> {
    const subject = subjectOf(this.stream, name);
    const parts = Math.ceil(bytes.length / MAX_VALUE_BYTES);
    let message: number | undefined = tail.message;
    for (let part = 0; part < parts; part++) {
      const data = bytes.subarray(part * MAX_VALUE_BYTES, (part + 1) * MAX_VALUE_BYTES);
      const position: Position = { after: tail.last, count, part, parts };
      message = await this.nats.publish(this.stream, subject, data, message, position);
      if (message === undefined) return undefined;
    }
    this.nats.notify(subject);
    return { message, last: tail.last + count };
  }

  /** Bisects the stream for a place before which the journal has no entry beyond `after`. */
  private async seek(name: string, after: number): Promise<number> {
    let low = 1;
    let high = after > 0 ? (await this.tail(name)).message : 0;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const message = await this.nats.next(this.stream, subjectOf(this.stream, name), middle);
      const position = message && positionOf(message);
      if (position && position.after + position.count <= after) low = message.sequence + 1;
      else high = middle;
    }
    return low;
  }
}

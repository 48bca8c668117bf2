import type { JetStream } from "./jetstream.ts";
import type { Room, Usage } from "./state.ts";

const MOST_BYTES = 2 ** 40;
const LEAST_BYTES = 2 ** 20;

export class NatsRoom implements Room {
  constructor(
    private readonly nats: JetStream,
    private readonly name: string,
    private readonly copies = 1,
  ) {}

  async usage(): Promise<Usage> {
    const [valueBytes, journalBytes] = await Promise.all([
      this.nats.storedBytes(`${this.name}-values`),
      this.nats.storedBytes(`${this.name}-journals`),
    ]);
    return { valueBytes, journalBytes, wasFull: this.nats.takeFullness() };
  }

  /** A server tells its clients no limit, but refuses to reserve more than it has. */
  async capacity(): Promise<number> {
    const { valueBytes, journalBytes } = await this.usage();
    // A cluster reserves only what is free, and a lone server also what is in use.
    const held = this.nats.isCluster ? valueBytes + journalBytes : 0;
    // While a server is away, no stream with all its copies can be made.
    for (const copies of new Set([this.copies, 1])) {
      for (let bytes = MOST_BYTES; bytes >= LEAST_BYTES; bytes /= 2) {
        if (await this.nats.canReserve(`${this.name}-probe`, Math.max(bytes - held, LEAST_BYTES), copies)) return bytes;
      }
    }
    return Infinity;
  }
}

import { EventEmitter } from "node:events";
import { closeSync, fsyncSync, openSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { Alarm, changesOf } from "./alarm.ts";
import { FrameLog } from "./frames.ts";
import { checkValueSize, type Entry, type KeyValues } from "./state.ts";
import { joinValues, splitValues } from "./value-list.ts";

const SMALLEST_LOG_TO_COMPACT = 1024 ** 2;

/** A frame without a value deletes its key. */
function encode(revision: number, key: string, value?: Uint8Array): Buffer {
  return joinValues([Buffer.from(String(revision)), Buffer.from(key), ...(value ? [value] : [])]);
}

function weight(entry: Entry | undefined): number {
  return entry ? 32 + entry.key.length + entry.value.length : 0;
}

/** All values in memory, and each change in a log, which is rewritten when most of it is out of date. */
export class FileValues implements KeyValues {
  private readonly entries = new Map<string, Entry>();
  private readonly changes = new EventEmitter().setMaxListeners(0);
  private log: FrameLog;
  private revision = 0;
  private liveBytes = 0;

  constructor(
    private readonly path: string,
    private readonly onWrite: (path: string) => void,
  ) {
    this.log = new FrameLog(path);
    try {
      for (const frame of this.log.recover()) {
        const [revision, key, value] = splitValues(frame);
        this.apply(Number(String(revision)), String(key), value);
      }
    } catch (error) {
      this.log.close();
      throw error;
    }
  }

  async get(key: string): Promise<Entry | undefined> {
    return this.entries.get(key);
  }

  async put(key: string, value: Uint8Array): Promise<number> {
    return this.write(key, value);
  }

  async create(key: string, value: Uint8Array): Promise<number | undefined> {
    return this.entries.has(key) ? undefined : this.write(key, value);
  }

  async update(key: string, value: Uint8Array, revision: number): Promise<number | undefined> {
    return this.entries.get(key)?.revision === revision ? this.write(key, value) : undefined;
  }

  async delete(key: string, revision?: number): Promise<boolean> {
    const entry = this.entries.get(key);
    if (!entry) return true;
    if (revision !== undefined && entry.revision !== revision) return false;
    this.write(key, undefined);
    return true;
  }

  async list(prefix: string): Promise<Entry[]> {
    const found: Entry[] = [];
    for (const entry of this.entries.values()) if (entry.key.startsWith(prefix)) found.push(entry);
    return found.sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  async *watch(key: string, signal: AbortSignal): AsyncIterable<Entry | undefined> {
    const alarm = new Alarm();
    this.changes.on(`/${key}`, alarm.ring);
    try {
      const wait = () => alarm.wait(signal);
      yield* changesOf(() => this.get(key), wait, signal);
    } finally {
      this.changes.off(`/${key}`, alarm.ring);
    }
  }

  async settle(): Promise<void> {
    this.compact();
  }

  get bytes(): number {
    return this.log.size;
  }

  close(): void {
    this.log.close();
  }

  private write(key: string, value: Uint8Array | undefined): number {
    if (value) checkValueSize(key, value);
    if (this.log.size > Math.max(SMALLEST_LOG_TO_COMPACT, 2 * this.liveBytes)) this.compact();
    this.log.append(encode(this.revision + 1, key, value));
    this.apply(this.revision + 1, key, value);
    this.onWrite(this.path);
    this.changes.emit(`/${key}`);
    return this.revision;
  }

  private apply(revision: number, key: string, value: Uint8Array | undefined): void {
    // A copy of its own: a slice of Node's shared pool would keep the whole pool alive.
    const entry = value && { key, revision, value: Buffer.from(new Uint8Array(value).buffer) };
    this.liveBytes += weight(entry) - weight(this.entries.get(key));
    this.revision = Math.max(this.revision, revision);
    if (entry) this.entries.set(key, entry);
    else this.entries.delete(key);
  }

  private compact(): void {
    const partial = `${this.path}.new`;
    rmSync(partial, { force: true });
    const compacted = new FrameLog(partial);
    try {
      // The latest revision may belong to a deleted key, and must not come again.
      compacted.append(encode(this.revision, ""));
      for (const { revision, key, value } of this.entries.values()) compacted.append(encode(revision, key, value));
      compacted.sync();
    } finally {
      compacted.close();
    }
    renameSync(partial, this.path);
    this.log.close();
    this.log = new FrameLog(this.path);
    const folder = openSync(dirname(this.path), "r");
    try {
      fsyncSync(folder);
    } finally {
      closeSync(folder);
    }
  }
}

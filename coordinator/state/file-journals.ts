import { createHash } from "node:crypto";
import { EventEmitter } from "node:events";
import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { Alarm } from "./alarm.ts";
import { FrameLog } from "./frames.ts";
import { JournalConflictError, type JournalEntry, type Journals, type ReadOptions, StateError } from "./state.ts";
import { joinValues, splitValues } from "./value-list.ts";

const MOST_OPEN_JOURNALS = 32;
const BATCH_BYTES = 256 * 1024;

interface OpenJournal {
  readonly log: FrameLog;
  last: number;
}

/** A log file for each journal, and a frame for each append. */
export class FileJournals implements Journals {
  /** In order of last use. */
  private readonly opened = new Map<string, OpenJournal>();
  private readonly changes = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly folder: string,
    private readonly onWrite: (path: string) => void,
  ) {
    mkdirSync(folder, { recursive: true });
  }

  async append(name: string, values: readonly Uint8Array[], expected?: number): Promise<number> {
    const journal = this.open(name);
    if (expected !== undefined && expected !== journal.last) throw new JournalConflictError(name);
    if (values.length === 0) return journal.last;
    journal.log.append(joinValues(values));
    journal.last += values.length;
    this.onWrite(this.path(name));
    this.changes.emit(`/${name}`);
    return journal.last;
  }

  async *read(name: string, after: number, { follow, signal }: ReadOptions = {}): AsyncIterable<JournalEntry[]> {
    const alarm = new Alarm();
    const position = { offset: FrameLog.start, sequence: 0 };
    this.changes.on(`/${name}`, alarm.ring);
    try {
      while (!signal?.aborted) {
        const batch = this.readBatch(name, position);
        const wanted = batch.filter((entry) => entry.sequence > after);
        if (wanted.length > 0) yield wanted;
        if (batch.length > 0) await setImmediate();
        else if (follow) await alarm.wait(signal);
        else return;
      }
    } finally {
      this.changes.off(`/${name}`, alarm.ring);
    }
  }

  async lastSequence(name: string): Promise<number> {
    return existsSync(this.path(name)) ? this.open(name).last : 0;
  }

  async remove(name: string): Promise<void> {
    this.forget(name);
    rmSync(this.path(name), { force: true });
  }

  async names(): Promise<string[]> {
    const names = readdirSync(this.folder).flatMap((file) => (file.endsWith(".log") ? file.slice(0, -4) : []));
    const hashed = names.find((name) => name.startsWith("="));
    if (hashed) throw new StateError(`The name of the journal in ${join(this.folder, hashed)}.log cannot be told`);
    return names.sort();
  }

  get bytes(): number {
    return readdirSync(this.folder).reduce((sum, file) => sum + statSync(join(this.folder, file)).size, 0);
  }

  close(): void {
    for (const name of this.opened.keys()) this.forget(name);
  }

  private readBatch(name: string, position: { offset: number; sequence: number }): JournalEntry[] {
    if (!existsSync(this.path(name))) return [];
    const { log } = this.open(name);
    const batch: JournalEntry[] = [];
    for (const end = position.offset + BATCH_BYTES; position.offset < end; ) {
      const frame = log.frameAt(position.offset);
      if (!frame) break;
      for (const value of splitValues(frame.bytes)) batch.push({ sequence: ++position.sequence, value });
      position.offset = frame.end;
    }
    return batch;
  }

  private open(name: string): OpenJournal {
    const journal = this.opened.get(name) ?? this.recover(name);
    this.opened.delete(name);
    this.opened.set(name, journal);
    for (const oldest of this.opened.keys()) if (this.opened.size > MOST_OPEN_JOURNALS) this.forget(oldest);
    return journal;
  }

  private recover(name: string): OpenJournal {
    const journal = { log: new FrameLog(this.path(name)), last: 0 };
    try {
      for (const frame of journal.log.recover()) journal.last += splitValues(frame).length;
      return journal;
    } catch (error) {
      journal.log.close();
      throw error;
    }
  }

  private forget(name: string): void {
    this.opened.get(name)?.log.close();
    this.opened.delete(name);
  }

  private path(name: string): string {
    const plain = /^[\w-]{1,128}$/.test(name);
    return join(this.folder, `${plain ? name : `=${createHash("sha256").update(name).digest("hex")}`}.log`);
  }
}

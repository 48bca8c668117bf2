// Equivalences in one file of JSON lines. For each key the first line wins, so several builds can share the file
// without a lock: each appends, and then reads what the file says.
import { join } from "node:path";
import type { EquivalenceStore, OutputRecord } from "./equivalence-store.ts";
import { LineFile } from "./line-file.ts";
import { keyOf, type StoredLine, Tables } from "./tables.ts";

export const STORE_FILE = "bakehouse-equivalences.jsonl";

export class FileStore implements EquivalenceStore {
  readonly file: LineFile;
  private known = new Tables();

  constructor(folder: string, name = STORE_FILE) {
    this.file = new LineFile(join(folder, name), {
      forget: () => {
        this.known = new Tables();
      },
      take: (line) => this.remember(line),
    });
  }

  /** As the file has them now. */
  get tables(): Tables {
    this.file.catchUp();
    return this.known;
  }

  async unihashOf(method: string, taskhash: string): Promise<string | undefined> {
    return this.tables.byTask.get(keyOf(method, taskhash))?.[3];
  }

  async addUnihash(method: string, taskhash: string, unihash: string): Promise<string> {
    this.addIfNews(["unihash", method, taskhash, unihash]);
    return this.known.byTask.get(keyOf(method, taskhash))?.[3] ?? unihash;
  }

  async hasUnihash(unihash: string): Promise<boolean> {
    return this.tables.byUnihash.has(unihash);
  }

  async outputOf(method: string, outhash: string): Promise<OutputRecord | undefined> {
    return this.tables.outputs.get(keyOf(method, outhash));
  }

  async outputOfTask(method: string, taskhash: string): Promise<OutputRecord | undefined> {
    return this.tables.outputsByTask.get(keyOf(method, taskhash));
  }

  async orphanOf(method: string, outhash: string): Promise<OutputRecord | undefined> {
    return this.tables.orphans.get(keyOf(method, outhash));
  }

  async addOutput(record: OutputRecord): Promise<OutputRecord> {
    this.addIfNews(["output", record]);
    return this.known.outputs.get(keyOf(record.method, record.outhash)) ?? record;
  }

  /** Takes in another server's entries, unless that was done when they were in this `state`. */
  takeIn(state: string, read: () => readonly StoredLine[]): void {
    const { tables } = this;
    if (tables.imported !== state)
      this.file.append([...read().filter((line) => tables.isWorthImporting(line)), ["imported", state]]);
  }

  close(): void {
    this.file.close();
  }

  private addIfNews(line: StoredLine): void {
    if (this.tables.isNews(line)) this.file.append([line]);
  }

  private remember(text: string): void {
    try {
      this.known.take(JSON.parse(text));
    } catch {
      // A line that was cut short. Losing an equivalence costs only a rebuild.
    }
  }
}

import { createHash } from "node:crypto";
import type { OutputRecord } from "./equivalence-store.ts";

export type UnihashLine = readonly ["unihash", method: string, taskhash: string, unihash: string];

export type StoredLine =
  | readonly ["version", number]
  | UnihashLine
  | readonly ["output", OutputRecord]
  /** An output whose task's unihash was removed. It makes nothing equivalent. */
  | readonly ["orphan", OutputRecord]
  /** The state of BitBake's database when it was last taken in. */
  | readonly ["imported", string]
  /** Tasks and outputs that were removed since, and that BitBake's database must not bring back. */
  | readonly ["removed", ...digests: string[]]
  /** Starts a garbage collection, which will remove each unihash above this line that no `keep` names. */
  | readonly ["mark", string]
  | readonly ["keep", ...tasks: string[]];

export const keyOf = (method: string, hash: string): string => `${method} ${hash}`;

/** Short, since these stay in the file for good. */
const digestOf = (kind: "task" | "output", key: string) =>
  createHash("sha256").update(`${kind} ${key}`).digest("base64url").slice(0, 12);

/** What the lines of a store's file say. For each key the first line wins. */
export class Tables {
  readonly byTask = new Map<string, UnihashLine>();
  readonly byUnihash = new Map<string, UnihashLine[]>();
  readonly reports: OutputRecord[] = [];
  readonly outputs = new Map<string, OutputRecord>();
  readonly outputsByTask = new Map<string, OutputRecord>();
  readonly orphans = new Map<string, OutputRecord>();
  imported: string | undefined;
  mark: string | undefined;
  /** The keys of the tasks that a sweep would remove. */
  unmarked = new Set<string>();
  private readonly removed = new Set<string>();

  isNews(line: StoredLine): boolean {
    if (line[0] === "unihash") return !this.byTask.has(keyOf(line[1], line[2]));
    if (line[0] !== "output") return false;
    const { method, outhash, taskhash } = line[1];
    return !this.outputs.has(keyOf(method, outhash)) || !this.outputsByTask.has(keyOf(method, taskhash));
  }

  /** Whether a line from BitBake's database adds anything that was not removed here. */
  isWorthImporting(line: StoredLine): boolean {
    if (line[0] === "unihash") return this.isNews(line) && !this.wasRemoved("task", line[1], line[2]);
    if (line[0] !== "output") return false;
    if (!this.isNews(line)) return this.withoutDetails(line[1]) !== undefined;
    const { method, taskhash, outhash } = line[1];
    return !this.wasRemoved("task", method, taskhash) && !this.wasRemoved("output", method, outhash);
  }

  take(line: StoredLine): void {
    if (line[0] === "imported") this.imported = line[1];
    else if (line[0] === "removed") for (const digest of line.slice(1)) this.removed.add(digest);
    else if (line[0] === "orphan") this.orphans.set(keyOf(line[1].method, line[1].outhash), line[1]);
    else if (line[0] === "mark") [this.mark, this.unmarked] = [line[1], new Set(this.byTask.keys())];
    else if (line[0] === "keep") for (const task of line.slice(1)) this.unmarked.delete(task);
    else if (line[0] === "unihash" && this.isNews(line)) {
      this.byTask.set(keyOf(line[1], line[2]), line);
      keepFirst(this.byUnihash, line[3], []).push(line);
    } else if (line[0] === "output" && this.isNews(line)) {
      this.reports.push(line[1]);
      keepFirst(this.outputs, keyOf(line[1].method, line[1].outhash), line[1]);
      keepFirst(this.outputsByTask, keyOf(line[1].method, line[1].taskhash), line[1]);
    } else if (line[0] === "output") Object.assign(this.withoutDetails(line[1]) ?? {}, { details: line[1].details });
  }

  /** Lines that give these tables again, without those tasks and outputs. */
  linesWithout(tasks: ReadonlySet<string>, outputs: ReadonlySet<OutputRecord>, mark: string | undefined): StoredLine[] {
    const unihashes = (unmarked: boolean) =>
      [...this.byTask].flatMap(([key, line]) => (!tasks.has(key) && this.unmarked.has(key) === unmarked ? [line] : []));
    const left = (records: Iterable<OutputRecord>) => [...records].filter((record) => !outputs.has(record));
    const kindOf = ({ method, taskhash }: OutputRecord) => (tasks.has(keyOf(method, taskhash)) ? "orphan" : "output");
    return [
      ...unihashes(true),
      ...(mark === undefined ? [] : [["mark", mark] as const]),
      ...unihashes(false),
      ...left(this.orphans.values()).map((record): StoredLine => ["orphan", record]),
      ...left(this.reports).map((record) => [kindOf(record), record] as StoredLine),
      ...this.importLines(tasks, outputs),
    ];
  }

  private importLines(tasks: ReadonlySet<string>, outputs: ReadonlySet<OutputRecord>): StoredLine[] {
    if (this.imported === undefined) return [];
    const removed = new Set(this.removed);
    for (const key of tasks) removed.add(digestOf("task", key));
    for (const { method, outhash } of outputs) removed.add(digestOf("output", keyOf(method, outhash)));
    return [
      ["imported", this.imported],
      ["removed", ...removed],
    ];
  }

  private wasRemoved(kind: "task" | "output", method: string, hash: string): boolean {
    return this.removed.size > 0 && this.removed.has(digestOf(kind, keyOf(method, hash)));
  }

  /** The same report, as an earlier Bakehouse imported it. */
  private withoutDetails({ method, taskhash, outhash }: OutputRecord): OutputRecord | undefined {
    const known = [this.outputsByTask.get(keyOf(method, taskhash)), this.outputs.get(keyOf(method, outhash))];
    return known.find((each) => each?.taskhash === taskhash && each.outhash === outhash && !each.details);
  }
}

function keepFirst<T>(map: Map<string, T>, key: string, value: T): T {
  if (!map.has(key)) map.set(key, value);
  return map.get(key) as T;
}

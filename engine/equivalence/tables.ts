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
  /** Starts a garbage collection, which will remove each unihash above this line that no `keep` names. */
  | readonly ["mark", string]
  | readonly ["keep", ...tasks: string[]];

export const keyOf = (method: string, hash: string): string => `${method} ${hash}`;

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

  isNews(line: StoredLine): boolean {
    if (line[0] === "unihash") return !this.byTask.has(keyOf(line[1], line[2]));
    if (line[0] !== "output") return false;
    const { method, outhash, taskhash } = line[1];
    return !this.outputs.has(keyOf(method, outhash)) || !this.outputsByTask.has(keyOf(method, taskhash));
  }

  take(line: StoredLine): void {
    if (line[0] === "imported") this.imported = line[1];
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
    }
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
      ...(this.imported === undefined ? [] : [["imported", this.imported] as const]),
    ];
  }
}

function keepFirst<T>(map: Map<string, T>, key: string, value: T): T {
  if (!map.has(key)) map.set(key, value);
  return map.get(key) as T;
}

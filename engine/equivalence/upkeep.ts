import type { OutputRecord } from "./equivalence-store.ts";
import type { FileStore } from "./file-store.ts";
import { ProtocolError } from "./lines.ts";
import { DETAILS, type Fields, outputMessage } from "./messages.ts";
import { keyOf } from "./tables.ts";

const taskColumns = ["method", "taskhash", "unihash"];
const outputColumns = ["method", "taskhash", "outhash", ...DETAILS];
export const queryColumns: readonly string[] = [...new Set([...taskColumns, ...outputColumns])];

/** The test for one table's rows. No row matches an empty condition, or one with a column of the other table. */
function matcher(where: Fields, columns: readonly string[]): ((row: Fields) => boolean) | undefined {
  const wanted = Object.entries(where).filter(([, value]) => value !== null);
  const unknown = wanted.find(([name]) => !queryColumns.includes(name));
  if (unknown) throw new ProtocolError(`'${unknown[0].slice(0, 40)}' is none of ${queryColumns.join(", ")}`);
  if (wanted.length === 0 || wanted.some(([name]) => !columns.includes(name))) return undefined;
  return (row) => wanted.every(([name, value]) => row[name] === value);
}

/** Removal and garbage collection. The methods that remove write the file anew, and give the number of rows gone. */
export class Upkeep {
  constructor(private readonly store: FileStore) {}

  usage(): Record<string, { rows: number }> {
    const { byTask, reports, orphans } = this.store.tables;
    return { unihashes: { rows: byTask.size }, outhashes: { rows: reports.length + orphans.size } };
  }

  remove(where: Fields): number {
    const { reports, orphans, mark } = this.store.tables;
    const matches = matcher(where, outputColumns);
    const outputs = matches ? [...reports, ...orphans.values()].filter((each) => matches(outputMessage(each))) : [];
    return this.drop(this.tasksMatching(where), outputs, mark);
  }

  removeOrphans(seconds: number): number {
    const { orphans, mark } = this.store.tables;
    const isYoung = ({ details }: OutputRecord) => Date.parse(details?.created ?? "") > Date.now() - seconds * 1000;
    return this.drop(
      [],
      [...orphans.values()].filter((each) => !isYoung(each)),
      mark,
    );
  }

  /** A new `mark` starts a new collection. Gives the number of tasks that match. */
  keep(mark: string, where: Fields): number {
    // As in BitBake, a condition on outputs is passed over, which can only keep more.
    const isOnOutputs = (name: string) => outputColumns.includes(name) && !taskColumns.includes(name);
    const tasks = this.tasksMatching(Object.fromEntries(Object.entries(where).filter(([name]) => !isOnOutputs(name))));
    const start = this.store.tables.mark === mark ? [] : [["mark", mark]];
    this.store.file.append([...start, ["keep", ...tasks]]);
    return tasks.length;
  }

  status(): { mark: string | null; keep: number; remove: number } {
    const { mark = null, byTask, unmarked } = this.store.tables;
    return { mark, keep: byTask.size - unmarked.size, remove: unmarked.size };
  }

  sweep(mark: string): number {
    const { tables } = this.store;
    if (tables.mark !== mark) throw new ProtocolError(`'${mark}' is not the current mark, so nothing is swept`);
    return this.drop([...tables.unmarked], [], undefined);
  }

  private tasksMatching(where: Fields): string[] {
    const matches = matcher(where, taskColumns);
    if (!matches) return [];
    const { byTask, byUnihash } = this.store.tables;
    const lines = typeof where.unihash === "string" ? (byUnihash.get(where.unihash) ?? []) : [...byTask.values()];
    return lines
      .filter(([, method, taskhash, unihash]) => matches({ method, taskhash, unihash }))
      .map(([, method, taskhash]) => keyOf(method, taskhash));
  }

  private drop(tasks: readonly string[], outputs: readonly OutputRecord[], mark: string | undefined): number {
    const { tables, file } = this.store;
    const count = tasks.length + outputs.length;
    if (count > 0 || mark !== tables.mark) file.replace(tables.linesWithout(new Set(tasks), new Set(outputs), mark));
    return count;
  }
}

import type { EquivalenceStore, OutputRecord } from "../../engine/equivalence/equivalence-store.ts";
import { type EquivalenceRecords, recordKey, type Table } from "./equivalence-records.ts";

/** Answers from the first of several tables that knows. */
export class ReadableEquivalences implements EquivalenceStore {
  constructor(
    protected readonly records: EquivalenceRecords,
    private readonly tables: () => readonly Table[] | Promise<readonly Table[]>,
  ) {}

  unihashOf(method: string, taskhash: string): Promise<string | undefined> {
    return this.find(["task", method, taskhash]);
  }

  async hasUnihash(unihash: string): Promise<boolean> {
    return (await this.find(["unihash", unihash])) !== undefined;
  }

  outputOf(method: string, outhash: string): Promise<OutputRecord | undefined> {
    return this.find(["output", method, outhash]);
  }

  addUnihash(_method: string, _taskhash: string, _unihash: string): Promise<string> {
    throw new Error("Only a farm's own builds add to its equivalences");
  }

  addOutput(_record: OutputRecord): Promise<OutputRecord> {
    throw new Error("Only a farm's own builds add to its equivalences");
  }

  protected async find<T>(name: readonly string[]): Promise<T | undefined> {
    for (const table of await this.tables()) {
      const found = await this.records.get(recordKey(table, name));
      if (found !== undefined) return found as T;
    }
    return undefined;
  }
}

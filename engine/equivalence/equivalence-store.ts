/** What a task reported: with these inputs it made that output. */
export interface OutputRecord {
  readonly method: string;
  readonly outhash: string;
  readonly taskhash: string;
  readonly unihash: string;
  /** Such as `PN`, `task` and `owner`. Only shown to those who ask. */
  readonly details?: Readonly<Record<string, string | null>>;
}

/** Where a hash server keeps what it knows. For each key the first value stays until it is removed. */
export interface EquivalenceStore {
  unihashOf(method: string, taskhash: string): Promise<string | undefined>;
  /** Returns the unihash that the task hash has afterwards: an earlier one wins. */
  addUnihash(method: string, taskhash: string, unihash: string): Promise<string>;
  hasUnihash(unihash: string): Promise<boolean>;
  /** The first report of this output. */
  outputOf(method: string, outhash: string): Promise<OutputRecord | undefined>;
  /** The first report of this task. Without it, `get` with `all` shows no details. */
  outputOfTask?(method: string, taskhash: string): Promise<OutputRecord | undefined>;
  /** A report of this output whose task has lost its unihash. */
  orphanOf?(method: string, outhash: string): Promise<OutputRecord | undefined>;
  /** Returns the first report of this output, which may be this one. */
  addOutput(record: OutputRecord): Promise<OutputRecord>;
}

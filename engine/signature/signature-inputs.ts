/** What the base hashes were made from: the content of signature files. */
export interface SignatureInputs {
  readonly baseHashes: Readonly<Record<string, string>>;
  /** For each task, every variable that it depends on, sorted. */
  readonly taskDependencies: Readonly<Record<string, readonly string[]>>;
  /** For each variable, those that it names itself, sorted. */
  readonly directDependencies: Readonly<Record<string, readonly string[]>>;
  /** The text that stands for each variable in a hash; null where it is not set. */
  readonly values: Readonly<Record<string, string | null>>;
  /** The values that signature files hold as numbers or truth values. */
  readonly literals: Readonly<Record<string, number | boolean>>;
}

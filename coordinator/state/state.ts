export interface Entry {
  readonly key: string;
  readonly value: Buffer;
  /** Rises with each write, and is never used again. */
  readonly revision: number;
}

/** What fits a NATS message of the default size. */
export const MAX_VALUE_BYTES = 900 * 1024;

/** Keys are any text, in parts joined by `/`. */
export interface KeyValues {
  get(key: string): Promise<Entry | undefined>;
  /** Gives the new revision. */
  put(key: string, value: Uint8Array): Promise<number>;
  /** Undefined if the key exists. */
  create(key: string, value: Uint8Array): Promise<number | undefined>;
  /** Undefined if the key is no longer at `revision`. */
  update(key: string, value: Uint8Array, revision: number): Promise<number | undefined>;
  /** With a revision, false if the key was written since. */
  delete(key: string, revision?: number): Promise<boolean>;
  /** In order of key. `prefix` is empty or ends in `/`. */
  list(prefix: string): Promise<Entry[]>;
  /** The key's entry now, and then whenever it differs, until `signal` aborts. Quick changes may be seen as one. */
  watch(key: string, signal: AbortSignal): AsyncIterable<Entry | undefined>;
  /** For rare writes of secrets. In files, the writes so far then survive a power cut, and what they replaced is gone. */
  settle(): Promise<void>;
}

export interface JournalEntry {
  /** 1, 2, 3… within one journal. */
  readonly sequence: number;
  readonly value: Buffer;
}

export interface ReadOptions {
  /** Wait for further entries until `signal` aborts. */
  readonly follow?: boolean;
  readonly signal?: AbortSignal;
}

/** Another writer has appended to the journal. */
export class JournalConflictError extends Error {}

/** Append-only streams by name. Entries may be of any size. */
export interface Journals {
  /**
   * Appends all the entries or none, in order of call, and gives the last one's sequence. With `expected`, throws
   * `JournalConflictError` unless that is the journal's last sequence.
   */
  append(name: string, values: readonly Uint8Array[], expected?: number): Promise<number>;
  /** The entries after sequence `after`, in batches. */
  read(name: string, after: number, options?: ReadOptions): AsyncIterable<JournalEntry[]>;
  /** 0 for a journal that does not exist. */
  lastSequence(name: string): Promise<number>;
  remove(name: string): Promise<void>;
  names(): Promise<string[]>;
}

export interface Usage {
  readonly valueBytes: number;
  readonly journalBytes: number;
  /** A write has found no room since the last look. */
  readonly wasFull: boolean;
}

export interface Room {
  usage(): Promise<Usage>;
  /** At least so many bytes fit in all. `Infinity` where no limit is known. */
  capacity(): Promise<number>;
}

/** All that a coordinator keeps, apart from blobs. Calls wait out a short loss of NATS, and take effect once. */
export interface State {
  readonly values: KeyValues;
  readonly journals: Journals;
  readonly room: Room;
  /** False while calls would have to wait. */
  isConnected(): boolean;
  close(): Promise<void>;
}

/** The state cannot be used, for a reason that the operator has to mend. */
export class StateError extends Error {}
export class StateFullError extends StateError {}
export class StateGoneError extends StateError {}
export class StateInUseError extends StateError {}

export const STATE_FORMAT = 1;

export function checkValueSize(key: string, value: Uint8Array): void {
  if (value.length > MAX_VALUE_BYTES) {
    throw new StateError(`The value for ${key} has ${value.length} bytes; the limit is ${MAX_VALUE_BYTES}`);
  }
}

import { type Entry, type KeyValues, StateError } from "./state.ts";

export interface Stored<T> {
  /** Without the kind. */
  readonly key: string;
  readonly value: T;
  readonly revision: number;
}

/** JSON records of one kind under `KIND/`, each marked with its format version. */
export class Records<T> {
  /** A cache sets `unknownFormat` to `ignore`, and is then filled again. */
  constructor(
    private readonly values: KeyValues,
    private readonly kind: string,
    private readonly format: number,
    private readonly unknownFormat: "refuse" | "ignore" = "refuse",
  ) {}

  async get(key: string): Promise<Stored<T> | undefined> {
    const entry = await this.values.get(`${this.kind}/${key}`);
    return entry && this.decode(entry);
  }

  put(key: string, value: T): Promise<number> {
    return this.values.put(`${this.kind}/${key}`, this.encode(value));
  }

  create(key: string, value: T): Promise<number | undefined> {
    return this.values.create(`${this.kind}/${key}`, this.encode(value));
  }

  update(key: string, value: T, revision: number): Promise<number | undefined> {
    return this.values.update(`${this.kind}/${key}`, this.encode(value), revision);
  }

  /** Writes what `change` makes of the record, and calls it again if another writer came between. */
  async modify(key: string, change: (value: T | undefined) => T): Promise<T> {
    for (;;) {
      const entry = await this.values.get(`${this.kind}/${key}`);
      const value = change(entry && this.decode(entry)?.value);
      if (await (entry ? this.update(key, value, entry.revision) : this.create(key, value))) return value;
    }
  }

  delete(key: string, revision?: number): Promise<boolean> {
    return this.values.delete(`${this.kind}/${key}`, revision);
  }

  /** `prefix` is empty or ends in `/`. */
  async list(prefix = ""): Promise<Stored<T>[]> {
    return (await this.values.list(`${this.kind}/${prefix}`)).flatMap((entry) => this.decode(entry) ?? []);
  }

  /** The oldest format that can hold the value. A record is read only in that one. */
  protected formatOf(_value: T): number {
    return this.format;
  }

  private encode(value: T): Buffer {
    return Buffer.from(JSON.stringify({ format: this.formatOf(value), value }));
  }

  private decode({ key, value: bytes, revision }: Entry): Stored<T> | undefined {
    const { format, value } = JSON.parse(bytes.toString());
    if (format <= this.format && format === this.formatOf(value))
      return { key: key.slice(this.kind.length + 1), value, revision };
    if (this.unknownFormat === "ignore") return undefined;
    throw new StateError(`The record ${key} has format ${format}; this Bakehouse knows format ${this.format}`);
  }
}

import { createHash } from "node:crypto";
import { Records } from "../state/records.ts";
import type { Entry, KeyValues } from "../state/state.ts";

/** A use is written down at most this often, or each build would write all that it looks up. */
export const USE_PRECISION_MILLISECONDS = 24 * 3_600_000;

const FORMAT = 1;

/** The first release wrote no `usedTime`, and reads past it. */
interface Envelope {
  readonly format: number;
  readonly value: unknown;
  readonly usedTime?: number;
}

export type StoredEquivalence = Envelope & Pick<Entry, "key" | "revision">;

/** One team's equivalences on one platform. */
export interface Table {
  readonly team: string;
  readonly platform: string;
}

const digestOf = (parts: readonly string[]) => createHash("sha256").update(JSON.stringify(parts)).digest("hex");
const decode = ({ key, revision, value }: Entry): StoredEquivalence => ({ ...JSON.parse(`${value}`), key, revision });

export const recordKey = ({ team, platform }: Table, name: readonly string[]): string =>
  `equivalence/${team}/${digestOf([platform, ...name])}`;

/** The farm's hash equivalences, each with the time of its last use. */
export class EquivalenceRecords {
  private readonly platforms: Records<{ platform: string; usedTime: number }>;

  constructor(
    private readonly values: KeyValues,
    readonly now: () => number = Date.now,
  ) {
    this.platforms = new Records(values, "equivalence-platform", FORMAT, "ignore");
  }

  /** This counts as a use. */
  async get(key: string): Promise<unknown> {
    const entry = await this.values.get(key);
    const stored = entry && decode(entry);
    if (stored?.format !== FORMAT) return undefined;
    if (this.now() - (stored.usedTime ?? 0) >= USE_PRECISION_MILLISECONDS) await this.touch(stored);
    return stored.value;
  }

  /** False if the key exists. */
  async create(key: string, value: unknown): Promise<boolean> {
    return (await this.values.create(key, this.encode(value))) !== undefined;
  }

  async touch({ key, value, revision }: StoredEquivalence): Promise<void> {
    await this.values.update(key, this.encode(value), revision);
  }

  /** Unless it has been used since it was listed. */
  remove({ key, revision }: StoredEquivalence): Promise<boolean> {
    return this.values.delete(key, revision);
  }

  async list(team: string): Promise<StoredEquivalence[]> {
    return (await this.values.list(`equivalence/${team}/`)).map(decode).filter(({ format }) => format === FORMAT);
  }

  /** Keys hold the platform only as a digest, so a reader that has none of its own must be told. */
  async notePlatform({ team, platform }: Table): Promise<void> {
    await this.platforms.put(`${team}/${digestOf([platform])}`, { platform, usedTime: this.now() });
  }

  /** The platforms on which the team has built, the latest first. */
  async platformsOf(team: string): Promise<string[]> {
    const known = (await this.platforms.list(`${team}/`)).map(({ value }) => value);
    return known.sort((a, b) => b.usedTime - a.usedTime).map(({ platform }) => platform);
  }

  private encode(value: unknown): Buffer {
    return Buffer.from(JSON.stringify({ format: FORMAT, value, usedTime: this.now() } satisfies Envelope));
  }
}

import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { Records } from "../state/records.ts";
import { type KeyValues, MAX_VALUE_BYTES } from "../state/state.ts";
import { checkFile } from "./blob-access.ts";

/** By a digest of each one's key, the versions of the artifacts and runs that an artifact was made from. */
export type Basis = Readonly<Record<string, string>>;

export interface Origin {
  readonly build: string;
  readonly submitTime: number;
  readonly time: number;
  readonly basis: Basis;
}

/** Files that are used and pruned together. */
export interface IndexEntry {
  /** Tells apart the entries under one name. */
  readonly variant: string;
  readonly files: File[];
  readonly usedTime: number;
  /** Of an artifact that a build has published. */
  readonly origin?: Origin;
}

export interface PlacedEntry extends IndexEntry {
  readonly team: string;
  readonly name: string;
}

/** The variant of files from `cache import`, of which nothing is known but their names. */
export const IMPORTED = "imported";

const MOST_RIVALS = 32;
/** The rest of a record's room is for its frame. */
const MOST_ENTRY_BYTES = MAX_VALUE_BYTES - 1024;
/** Builds in quick succession would otherwise write every entry that they look up. */
const USE_PRECISION_MILLISECONDS = 60_000;

/** Without the oldest that have no room. The first always stays, so that the state refuses one that is too large. */
function fitting(entries: readonly IndexEntry[]): IndexEntry[] {
  let bytes = 0;
  return entries.filter((entry, at) => {
    bytes += Buffer.byteLength(JSON.stringify(entry)) + 1;
    return at === 0 || bytes <= MOST_ENTRY_BYTES;
  });
}

/** For each team, names with a few entries each, the latest first. One read answers a lookup. */
export class FileIndex {
  private readonly records: Records<IndexEntry[]>;

  constructor(
    values: KeyValues,
    private readonly kind: string,
    private readonly now: () => number,
  ) {
    this.records = new Records(values, kind, 1, "ignore");
  }

  hold(team: string, name: string): string {
    return `${this.kind}/${team}/${name}`;
  }

  /** The entry that `choose` picks for the first team that has one. This counts as a use. */
  async use(teams: readonly string[], name: string, choose: (entries: IndexEntry[]) => IndexEntry | undefined) {
    for (const team of teams) {
      const entry = choose(await this.entries(team, name));
      if (!entry) continue;
      await this.touch({ ...entry, team, name });
      return { ...entry, team, name } satisfies PlacedEntry;
    }
    return undefined;
  }

  async entries(team: string, name: string): Promise<IndexEntry[]> {
    return (await this.records.get(`${team}/${name}`))?.value ?? [];
  }

  async touch({ team, name, variant, usedTime: earlier }: PlacedEntry): Promise<void> {
    const usedTime = this.now();
    if (usedTime - earlier < USE_PRECISION_MILLISECONDS) return;
    const touch = (entry: IndexEntry) => (entry.variant === variant ? { ...entry, usedTime } : entry);
    await this.change(team, name, (entries) => entries.map(touch));
  }

  /** Files that the entry has already stay, unless these replace them. Of its rivals, only the latest stay. */
  async add(
    team: string,
    name: string,
    variant: string,
    added: readonly File[],
    origin?: Origin,
    isRival = (_other: IndexEntry) => true,
  ): Promise<void> {
    added.forEach(checkFile);
    await this.records.modify(`${team}/${name}`, (entries = []) => {
      const earlier = entries.find((entry) => entry.variant === variant)?.files ?? [];
      const files = [...new Map([...earlier, ...added].map((file) => [file.path, file])).values()];
      const others = entries.filter((entry) => entry.variant !== variant);
      const ousted = new Set(others.filter(isRival).slice(MOST_RIVALS - 1));
      return fitting([
        { variant, files, usedTime: this.now(), origin },
        ...others.filter((entry) => !ousted.has(entry)),
      ]);
    });
  }

  /** Gives the number of entries removed. */
  async remove(team: string, name: string, matches: (entry: IndexEntry) => boolean): Promise<number> {
    let removed = 0;
    await this.change(team, name, (entries) => {
      removed = entries.filter(matches).length;
      return removed > 0 ? entries.filter((entry) => !matches(entry)) : undefined;
    });
    return removed;
  }

  async list(team: string): Promise<PlacedEntry[]> {
    const records = await this.records.list(`${team}/`);
    return records.flatMap(({ key, value }) =>
      value.map((entry) => ({ ...entry, team, name: key.slice(team.length + 1) })),
    );
  }

  /** `edit` gives undefined to leave the entries as they are. */
  async change(team: string, name: string, edit: (entries: IndexEntry[]) => IndexEntry[] | undefined) {
    const key = `${team}/${name}`;
    for (let stored = await this.records.get(key); stored; stored = await this.records.get(key)) {
      const entries = edit(stored.value);
      if (!entries) return;
      const { revision } = stored;
      if (
        await (entries.length > 0 ? this.records.update(key, entries, revision) : this.records.delete(key, revision))
      ) {
        return;
      }
    }
  }
}

import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { hashesInName } from "../../store/relative-path.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import { isRestorable, meantFor } from "./artifact-files.ts";
import { type FileIndex, IMPORTED, type IndexEntry, type Origin, type PlacedEntry } from "./file-index.ts";
import type { Holds } from "./holds.ts";
import { inParallel } from "./in-parallel.ts";

export interface ArtifactKey {
  readonly unihash: string;
  readonly task: string;
  /** `PN`. Recipes can have equal hashes. */
  readonly recipe: string;
}

export interface Artifact extends ArtifactKey {
  /** Relative to `SSTATE_DIR`. */
  readonly files: File[];
  /** Names the run that made it. */
  readonly version: string;
  readonly origin?: Origin;
}

/** One without files has been withdrawn. It stays, so that what was made from it is known to be void too. */
export interface FoundArtifact extends PlacedEntry {
  readonly version: string;
}

const isHash = (text: string) => /^[\w-]{1,128}$/.test(text);

/** Entries from before artifacts had a recipe and a version lack those two. Imported ones say nothing at all. */
function partsOf({ variant }: IndexEntry): [platform?: string, task?: string, recipe?: string, version?: string] {
  return variant === IMPORTED ? [] : JSON.parse(variant);
}

function serves(entry: IndexEntry, platform: string, { task, recipe }: ArtifactKey): boolean {
  const wanted = [platform, task, recipe];
  return partsOf(entry).every((part, at) => at >= wanted.length || part === wanted[at]);
}

/** (team, platform, unihash, task, recipe) → the files that the task left in `SSTATE_DIR`, in one version for each run. */
export class ArtifactIndex {
  constructor(
    readonly index: FileIndex,
    private readonly holds: Holds,
  ) {}

  /** For each key, the latest first, from the first team that has it. Pruning leaves them until `build` is released. */
  async versions(readable: readonly string[], platform: string, keys: readonly ArtifactKey[], build?: string) {
    const holds = readable.flatMap((team) => keys.map((key) => this.index.hold(team, key.unihash)));
    await this.holds.take(holds, build);
    return inParallel(keys, async (key): Promise<FoundArtifact[]> => {
      const found: FoundArtifact[] = [];
      for (const team of isHash(key.unihash) ? readable : []) {
        const entries = (await this.index.entries(team, key.unihash)).filter((entry) => serves(entry, platform, key));
        for (const entry of entries.sort((a, b) => partsOf(b).length - partsOf(a).length)) {
          const [, , recipe, version = ""] = partsOf(entry);
          const files = recipe ? entry.files : meantFor(key.recipe, key.task, entry.files);
          const isShadowed = !version && found.some((other) => !other.version);
          if (isShadowed || (!isRestorable(files) && !entry.origin)) continue;
          found.push({ ...entry, files, team, name: key.unihash, version });
        }
        if (found.some(({ files }) => files.length > 0)) break;
      }
      return found;
    });
  }

  /** Counts as a use, which keeps it from being pruned. */
  touch(artifact: FoundArtifact): Promise<void> {
    return this.index.touch(artifact);
  }

  /** The blobs must be among the team's own. A lone signature file is kept only for the mirror. */
  async publish(team: string, platform: string, artifact: Artifact, build?: string): Promise<void> {
    const { unihash, task, recipe, files, version, origin } = artifact;
    if (files.length === 0 || !isHash(unihash)) return;
    await this.holds.take([this.index.hold(team, unihash)], build);
    const isWhole = isRestorable(files);
    const variant = JSON.stringify([platform, task, recipe, isWhole ? version : ""]);
    const isRival = (other: IndexEntry) => partsOf(other)[2] === recipe && serves(other, platform, artifact);
    await this.index.add(team, unihash, variant, files, isWhole ? origin : undefined, isRival);
  }

  async withdraw(team: string, { unihash, version }: Pick<Artifact, "unihash" | "version">): Promise<void> {
    const isIt = (entry: IndexEntry) => partsOf(entry)[3] === version && entry.files.length > 0;
    const emptied = (entry: IndexEntry) => (isIt(entry) ? { ...entry, files: [] } : entry);
    if (!isHash(unihash)) return;
    await this.index.change(team, unihash, (entries) => (entries.some(isIt) ? entries.map(emptied) : undefined));
  }

  /** Forgets the team's own artifact, as `cleansstate` asks; with `version`, only that one. */
  async drop(team: string, platform: string, key: ArtifactKey, version?: string): Promise<void> {
    const isIt = (entry: IndexEntry) =>
      serves(entry, platform, key) && (version === undefined || partsOf(entry)[3] === version);
    if (isHash(key.unihash)) await this.index.remove(team, key.unihash, isIt);
  }

  /** For files of a team's own `SSTATE_DIR`. They serve every platform: whoever imports them vouches for that. */
  async import(team: string, files: readonly File[]): Promise<void> {
    const groups = new Map<string, File[]>();
    for (const file of files) {
      const hashes = hashesInName(file.path);
      if (hashes.length === 0) throw new InvalidRequestError(`${JSON.stringify(file.path)} has no hash in its name`);
      for (const hash of hashes) groups.set(hash, [...(groups.get(hash) ?? []), file]);
    }
    await inParallel([...groups], ([hash, group]) =>
      this.index.add(team, hash, IMPORTED, group, undefined, () => false),
    );
  }

  /** For the mirror, which knows only the file's path under `SSTATE_DIR`. */
  async findFile(readable: readonly string[], path: string): Promise<{ team: string; file: File } | undefined> {
    const isWanted = (file: File) => file.path === path;
    // Of builds that raced, the same one wins for every file.
    const rank = ({ origin }: IndexEntry) => origin?.submitTime ?? 0;
    const choose = (entries: IndexEntry[]) =>
      entries.toSorted((a, b) => rank(b) - rank(a)).find((entry) => entry.files.some(isWanted));
    for (const hash of hashesInName(path)) {
      const entry = await this.index.use(readable, hash, choose);
      const file = entry?.files.find(isWanted);
      if (entry && file) return { team: entry.team, file };
    }
    return undefined;
  }
}
